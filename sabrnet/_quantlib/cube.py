"""A cube as QuantLib's swaption vols. All its smiles share one list of offsets from the index's forwards."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sabrnet._arguments import POSITIVE, VolType, numbers
from sabrnet._errors import InputError, SabrnetWarning
from sabrnet._quantlib import bridge
from sabrnet._quantlib.strikes import Curve, chosen_vol_type, sample
from sabrnet._smile import Smile
from sabrnet._surface.surface import Surface
from sabrnet_solvers.arrays import FloatArray

if TYPE_CHECKING:
    import QuantLib
    from numpy.typing import ArrayLike

# Of the shifted forward. Each smile's barrier lies at another offset, and needs its own crowd of points.
_LOWEST_SHARE = 0.01
_WHOLE_MONTH = 0.02  # months by which an expiry may miss a whole number, and still be labelled by it


class _Grid(NamedTuple):
    """A cube's frame. Its smiles are in the order of expiries, and within each in the order of tenors."""

    expiries: list[Any]  # QuantLib's periods
    tenors: list[Any]
    index: Any
    short_index: Any
    day_counter: Any

    def cube(
        self,
        money_vols: FloatArray,
        shifts: FloatArray,
        vol_type: str,
        offsets: FloatArray,
        spreads: FloatArray,
    ) -> Any:
        ql, shape = bridge.quantlib(), (len(self.expiries), len(self.tenors))
        flat_beyond_the_grid, weighted_by_vega = True, False
        at_the_money = ql.SwaptionVolatilityMatrix(
            self.index.fixingCalendar(),
            ql.ModifiedFollowing,
            self.expiries,
            self.tenors,
            ql.Matrix(money_vols.reshape(shape).tolist()),
            self.day_counter,
            flat_beyond_the_grid,
            bridge.volatility_type(vol_type),
            ql.Matrix(shifts.reshape(shape).tolist()),
        )
        return ql.InterpolatedSwaptionVolatilityCube(
            ql.SwaptionVolatilityStructureHandle(at_the_money),
            self.expiries,
            self.tenors,
            offsets.tolist(),
            bridge.handles(spreads),
            self.index,
            self.short_index,
            weighted_by_vega,
        )

    def blank(self) -> Any:
        """A cube with no vols, which tells the dates, times and forwards that QuantLib will use."""
        zeros = np.zeros(len(self.expiries) * len(self.tenors))
        return self.cube(zeros, zeros, "normal", np.array([0.0, 1.0]), np.column_stack([zeros, zeros]))


def swaption_cube(
    surface: Surface,
    index: QuantLib.SwapIndex,
    *,
    short_index: QuantLib.SwapIndex | None = None,
    dates: Iterable[QuantLib.Date | datetime.date] = (),
    tenors: ArrayLike = (),
    vol_type: VolType | None = None,
    day_counter: QuantLib.DayCounter | None = None,
    tolerance: float = 1e-5,
) -> QuantLib.SwaptionVolatilityCube:
    """The cube as vols for QuantLib's swaption engines and CMS pricers, as of its evaluation date.

    QuantLib takes forwards from the index, so each smile keeps its parameters and takes that forward. The
    tolerance holds at each pair of an expiry and a tenor, quoted or yours, from 0.01 to 1000 times the
    shifted forward, or for normal SABR within 1000 standard deviations. Between pairs QuantLib interpolates
    vols at a fixed offset. A tenor whose quotes stop early holds its last parameters, with a warning.

    Args:
        surface: a cube, with tenors that are whole months.
        index: a swap index of any tenor, with a forwarding curve. It gives the conventions and the calendar.
        short_index: for tenors up to its own, if their conventions differ.
        dates: further expiries at which to be exact, such as your swaptions' or your coupons' fixings.
        tenors: further tenors at which to be exact, in years.
        vol_type: "lognormal", with the smiles' shifts, or "normal". By default the first, if it exists.
        day_counter: which turns dates into the surface's years. By default Actual/365 (Fixed).
        tolerance: the largest relative error in the vol, from 1e-10 to 0.01.

    Returns:
        The vols, to put in a `SwaptionVolatilityStructureHandle`.

    Raises:
        ModuleNotFoundError: QuantLib is not installed.
        InputError: an argument breaks a rule, or a forward of the index is not above minus the shift.
        DomainError: as for `smile_section`.

    Example:
        >>> import pandas as pd, QuantLib as ql
        >>> marks = dict(forward=0.0, alpha=0.01, beta=0.0, nu=0.3, rho=0.0, shift=float("inf"))
        >>> cube = Surface(pd.DataFrame({"expiry": [1, 1, 5, 5], "tenor": [2, 10, 2, 10], **marks}))
        >>> curve = ql.YieldTermStructureHandle(ql.FlatForward(0, ql.TARGET(), 0.03, ql.Actual365Fixed()))
        >>> vols = swaption_cube(cube, ql.EuriborSwapIsdaFixA(ql.Period("10Y"), curve))
        >>> round(vols.volatility(5.0, 10.0, 0.03), 4)
        0.0104
    """
    ql, counter = bridge.quantlib(), bridge.day_counter_or_default(day_counter)
    if not len(bridge.instance("surface", surface, Surface).tenors):
        raise InputError("surface must be a cube, but has no tenors: give its table the column tenor")
    index = _with_term_rate("index", index)
    if short_index is None:
        short_index = index.clone(ql.Period(1, ql.Months))
    short_index = _with_term_rate("short_index", short_index)

    months = _tenor_months(surface, tenors)
    periods = [ql.Period(count, ql.Months).normalized() for count in months]
    grid = _Grid(
        _expiry_periods(surface, dates, index.fixingCalendar(), counter), periods, index, short_index, counter
    )
    smiles = _smiles(surface, grid)
    chosen = chosen_vol_type(vol_type, smiles[0].shift)
    curves = [Curve.of(smile, chosen, smile.forward, _LOWEST_SHARE) for smile in smiles]
    offsets, vols = sample(curves, "linear", tolerance)
    money_vols = vols[:, np.searchsorted(offsets, 0.0)]
    shifts = np.array([bridge.displacement(smile, chosen) for smile in smiles])
    return grid.cube(money_vols, shifts, chosen, offsets, vols - money_vols[:, None])


def _with_term_rate(name: str, index: Any) -> Any:
    """The swap index, with an overnight rate replaced by a term rate over the fixed periods, on its curve.

    The forwards are the same. QuantLib's cube would build a coupon a day, for each vol that it serves.
    """
    ql = bridge.quantlib()
    if not bridge.instance(name, index, ql.SwapIndex).forwardingTermStructure():
        raise InputError(f"{name} must have a forwarding curve, from which QuantLib takes the forwards")
    floating = index.iborIndex()
    if floating.tenor().units() != ql.Days:
        return index
    shared = index.fixingDays(), index.currency(), index.fixingCalendar()
    period, convention, end_of_month = index.fixedLegTenor(), index.fixedLegConvention(), False
    term_rate = ql.IborIndex(
        floating.familyName(),
        period,
        *shared,
        convention,
        end_of_month,
        floating.dayCounter(),
        index.forwardingTermStructure(),
    )
    discounting = [curve] if (curve := index.discountingTermStructure()) else []
    return ql.SwapIndex(
        index.familyName(),
        index.tenor(),
        *shared,
        period,
        convention,
        index.dayCounter(),
        term_rate,
        *discounting,
    )


def _tenor_months(surface: Surface, extra: ArrayLike) -> list[int]:
    """QuantLib interpolates between two tenors, so a lone one is repeated a month later."""
    given = numbers("tenors", extra, POSITIVE).ravel()
    for tenor in given:
        surface.smile(surface.expiries[0], tenor)  # raises for one that the cube does not reach
    months = 12 * np.union1d(surface.tenors, given)
    if np.abs(months - months.round()).max() > _WHOLE_MONTH:
        raise InputError(f"QuantLib's tenors are whole months, but these are {', '.join(map(str, months))}")
    whole = sorted(set(map(round, months.tolist())))
    return whole if len(whole) > 1 else [*whole, whole[0] + 1]


def _expiry_periods(surface: Surface, dates: Iterable[Any], calendar: Any, day_counter: Any) -> list[Any]:
    """Months if all expiries are such. Otherwise business days, since QuantLib cannot order a mixture."""
    ql = bridge.quantlib()
    today = calendar.adjust(ql.Settings.instance().evaluationDate)
    extra = bridge.checked_dates(dates, today, day_counter, surface)
    labels = [_label(expiry) for expiry in surface.expiries]
    if not extra and len(labels) > 1 and all(label is not None for label in labels):
        return labels
    quoted = [
        calendar.advance(today, label, ql.ModifiedFollowing)
        if label is not None
        else bridge.nearest_date(today, expiry, day_counter)
        for label, expiry in zip(labels, surface.expiries, strict=True)
    ]
    days = {max(calendar.businessDaysBetween(today, date), 1) for date in (*quoted, *extra)}
    if len(days) == 1:  # QuantLib interpolates between two expiries
        days.add(max(days) + 1)
    return [ql.Period(count, ql.Days) for count in sorted(days)]


def _label(expiry: float) -> Any:
    """The period that an expiry of whole months stands for, or None."""
    months = round(12 * expiry)
    ql = bridge.quantlib()
    return (
        ql.Period(months, ql.Months).normalized()
        if months and abs(12 * expiry - months) <= _WHOLE_MONTH
        else None
    )


def _smiles(surface: Surface, grid: _Grid) -> list[Smile]:
    blank, smiles = grid.blank(), []
    tenors = np.clip(blank.swapLengths(), surface.tenors[0], surface.tenors[-1]).tolist()
    for date, time in zip(blank.optionDates(), blank.optionTimes(), strict=True):
        for period, tenor in zip(grid.tenors, tenors, strict=True):
            smiles.append(bridge.smile_at(surface, time, tenor, forward=blank.atmStrike(date, period)))
    if short := [
        f"{tenor:g}" for tenor in tenors if bridge.last_expiry(surface, tenor) < surface.expiries[-1]
    ]:
        warnings.warn(
            f"the quotes of the tenor {', '.join(short)} stop before the last expiry, and QuantLib's cube "
            "has no gaps: their last parameters are held",
            SabrnetWarning,
            stacklevel=3,
        )
    return smiles
