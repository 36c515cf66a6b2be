"""A smile as QuantLib's smile section, and a surface as its Black vol structure."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from sabrnet._arguments import VolType
from sabrnet._errors import InputError
from sabrnet._quantlib import bridge
from sabrnet._quantlib.strikes import Curve, chosen_vol_type, sample
from sabrnet._sampling import checked_smile
from sabrnet._smile import Smile
from sabrnet._surface.surface import Surface

if TYPE_CHECKING:
    import QuantLib


def smile_section(
    smile: Smile, *, vol_type: VolType | None = None, tolerance: float = 1e-6
) -> QuantLib.SmileSection:
    """The smile in QuantLib: a cubic spline through as many strikes as the tolerance needs.

    The tolerance holds from 0.001 to 1000 times the shifted forward, or for normal SABR within 1000 standard
    deviations of the money. Beyond, the vol is flat.

    Args:
        smile: any, with a shift or of normal SABR.
        vol_type: "lognormal", with the smile's shift, or "normal". By default the first, if it exists.
        tolerance: the largest relative error in the vol, from 1e-10 to 0.01.

    Returns:
        A section with the smile's expiry as its exercise time, and its forward as its level at the money.

    Raises:
        ModuleNotFoundError: QuantLib is not installed.
        InputError: an argument breaks a rule.
        DomainError: the engine gives no vol at some strike, or no number of strikes meets the tolerance.

    Example:
        >>> smile = Smile(forward=350, expiry=30, alpha=100, beta=0, nu=0.5, rho=-0.6, shift=math.inf)
        >>> round(smile_section(smile).optionPrice(700.0), 2)
        144.45
    """
    ql = bridge.quantlib()
    chosen = chosen_vol_type(vol_type, checked_smile(smile).shift)
    strikes, (vols,) = sample([Curve.of(smile, chosen)], "spline", tolerance)
    flat_beyond_the_strikes = True
    return ql.SplineCubicInterpolatedSmileSection(
        smile.expiry,
        strikes.tolist(),
        (vols * math.sqrt(smile.expiry)).tolist(),
        smile.forward,
        ql.SplineCubic(),
        ql.Actual365Fixed(),
        bridge.volatility_type(chosen),
        bridge.displacement(smile, chosen),
        flat_beyond_the_strikes,
    )


def black_surface(
    surface: Surface,
    *,
    dates: Iterable[QuantLib.Date | datetime.date] = (),
    today: QuantLib.Date | datetime.date | None = None,
    day_counter: QuantLib.DayCounter | None = None,
    tolerance: float = 1e-6,
) -> QuantLib.BlackVolTermStructure:
    """The surface as Black vols for QuantLib's equity and FX engines: a `smile_section` at some dates.

    They are the dates nearest to the quoted expiries, and yours. The tolerance holds at each of them. Between
    them QuantLib interpolates the variance at a fixed strike, which is not how `Surface` interpolates.

    Args:
        surface: with no shift, which QuantLib's Black vols cannot carry.
        dates: further expiries at which to be exact, such as your options'.
        today: the date from which the surface's expiries count. By default QuantLib's evaluation date.
        day_counter: which turns dates into the surface's years. By default Actual/365 (Fixed).
        tolerance: the largest relative error in the vol, from 1e-10 to 0.01.

    Returns:
        The vols, to put in a `BlackVolTermStructureHandle`.

    Raises:
        ModuleNotFoundError: QuantLib is not installed.
        InputError: an argument breaks a rule.
        DomainError: as for `smile_section`.

    Example:
        >>> import pandas as pd
        >>> marks = dict(expiry=[1.0, 2.0], forward=100.0, alpha=0.2, beta=1.0, nu=0.5, rho=-0.5)
        >>> round(black_surface(Surface(pd.DataFrame(marks))).blackVol(1.0, 100.0), 2)
        0.2
    """
    ql, counter = bridge.quantlib(), bridge.day_counter_or_default(day_counter)
    today = ql.Settings.instance().evaluationDate if today is None else bridge.as_date("today", today)
    quoted = [bridge.nearest_date(today, expiry, counter) for expiry in bridge.one_tenor(surface).expiries]
    nodes = bridge.timed([*quoted, *bridge.checked_dates(dates, today, counter, surface)], today, counter)
    smiles = [bridge.smile_at(surface, time) for time in nodes]
    if shifts := [smile.shift for smile in smiles if smile.shift]:
        raise InputError(
            f"QuantLib's Black surface has no shift, but this surface has shift = {shifts[0]:g}: "
            "use caplet_vols, or a smile_section for each expiry"
        )
    sections = [smile_section(smile, tolerance=tolerance) for smile in smiles]
    return ql.PiecewiseBlackVarianceSurface(today, list(nodes.values()), sections, counter)
