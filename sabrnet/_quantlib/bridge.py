"""The package itself, and the way between its dates and a surface's expiries."""

import dataclasses
import datetime
from collections.abc import Iterable
from typing import Any

from sabrnet._errors import InputError
from sabrnet._smile import Smile
from sabrnet._surface.surface import Surface
from sabrnet_solvers.arrays import FloatArray

# Years by which a date may pass the expiry that labels it: holidays, and half a century's leap days.
DATE_SLACK = 0.06
_DAYS_A_YEAR = 365.25


def quantlib() -> Any:
    """Imported on each call, so that `sabrnet.quantlib` loads, and can be read, without it."""
    try:
        import QuantLib
    except ImportError as error:
        message = "sabrnet.quantlib needs the package QuantLib: pip install QuantLib"
        raise ModuleNotFoundError(message, name="QuantLib") from error
    if not hasattr(QuantLib, "PiecewiseBlackVarianceSurface"):
        raise ImportError(
            f"QuantLib {QuantLib.__version__} is too old for sabrnet.quantlib: pip install --upgrade QuantLib"
        )
    return QuantLib


def instance(name: str, value: Any, kind: Any) -> Any:
    """A wrong type is named here, since QuantLib's own message lists C++ overloads."""
    if not isinstance(value, kind):
        package = kind.__module__.partition(".")[0]
        raise InputError(f"{name} must be a {package}.{kind.__name__}, but is {value!r:.80}")
    return value


def day_counter_or_default(day_counter: Any) -> Any:
    ql = quantlib()
    return ql.Actual365Fixed() if day_counter is None else instance("day_counter", day_counter, ql.DayCounter)


def as_date(name: str, value: Any) -> Any:
    """QuantLib's date from its own or from Python's."""
    ql = quantlib()
    if isinstance(value, datetime.date):
        return ql.Date(value.day, value.month, value.year)
    return instance(name, value, ql.Date)


def nearest_date(today: Any, years: float, day_counter: Any) -> Any:
    """After today, and `years` from it as nearly as the day counter allows."""
    guess = max(round(years * _DAYS_A_YEAR), 1)
    if counted := day_counter.yearFraction(today, today + guess):
        guess = round(guess * years / counted)
    week_around = (today + days for days in range(max(guess - 4, 1), guess + 5))
    later = [date for date in week_around if day_counter.yearFraction(today, date) > 0]
    return min(later, key=lambda date: abs(day_counter.yearFraction(today, date) - years))


def checked_dates(dates: Iterable[Any], today: Any, day_counter: Any, surface: Surface) -> list[Any]:
    """A caller's dates, checked to lie after today and within the surface."""
    if isinstance(dates, str) or not isinstance(dates, Iterable):
        raise InputError(f"dates must be a list of dates, but is {dates!r:.80}")
    checked, last = [as_date("each of dates", date) for date in dates], surface.expiries[-1]
    for date in checked:
        if not 0 < day_counter.yearFraction(today, date) <= last + DATE_SLACK:
            raise InputError(
                f"dates must be after {today.ISO()} and within the surface's {last:.6g} years, "
                f"but one is {date.ISO()}"
            )
    return checked


def timed(dates: Iterable[Any], today: Any, day_counter: Any) -> dict[float, Any]:
    """Dates by their times, in order. Of two that the day counter cannot tell apart, one is kept."""
    return dict(sorted({day_counter.yearFraction(today, date): date for date in dates}.items()))


def last_expiry(surface: Surface, tenor: float | None) -> float:
    """A cube's long tenors may stop short of its last expiry."""
    for expiry in surface.expiries[:0:-1]:
        try:
            surface.smile(expiry, tenor)
        except InputError:
            continue
        return float(expiry)
    return float(surface.expiries[0])


def smile_at(
    surface: Surface, expiry: float, tenor: float | None = None, forward: float | None = None
) -> Smile:
    """The surface's smile. Its parameters are held past the last expiry, where QuantLib's dates may fall."""
    last = last_expiry(surface, tenor)
    smile = surface.smile(min(expiry, last), tenor)
    return dataclasses.replace(smile, expiry=expiry, forward=smile.forward if forward is None else forward)


def one_tenor(surface: Surface) -> Surface:
    if len(instance("surface", surface, Surface).tenors) > 1:
        raise InputError("surface must have one smile an expiry, but is a cube: use swaption_cube")
    return surface


def volatility_type(vol_type: str) -> int:
    return quantlib().Normal if vol_type == "normal" else quantlib().ShiftedLognormal


def displacement(smile: Smile, vol_type: str) -> float:
    return 0.0 if vol_type == "normal" else smile.shift


def handles(rows: FloatArray) -> list[list[Any]]:
    return [list(map(quantlib().makeQuoteHandle, row)) for row in rows.tolist()]
