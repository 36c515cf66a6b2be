"""A surface of caplet smiles as QuantLib's optionlet vols. All its smiles share one list of strikes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from sabrnet._arguments import VolType
from sabrnet._errors import InputError
from sabrnet._quantlib import bridge
from sabrnet._quantlib.strikes import Curve, chosen_vol_type, sample
from sabrnet._surface.surface import Surface

if TYPE_CHECKING:
    import QuantLib


def caplet_vols(
    surface: Surface,
    index: QuantLib.IborIndex,
    *,
    leg: Iterable[QuantLib.CashFlow] | None = None,
    vol_type: VolType | None = None,
    day_counter: QuantLib.DayCounter | None = None,
    tolerance: float = 1e-5,
) -> QuantLib.OptionletVolatilityStructure:
    """The surface as vols for QuantLib's cap engines and coupon pricers, as of its evaluation date.

    The tolerance holds over the strikes of `smile_section`, at the dates nearest to the surface's expiries or
    at a leg's fixings. Between dates QuantLib interpolates vols at a fixed strike. Smiles of overnight
    caplets must be damped, as `strip_caplets` leaves them: give QuantLib's pricer `effectiveVolatilityInput`.

    Args:
        surface: with a smile at each of some fixing times.
        index: the caplets' term or overnight index.
        leg: floating coupons with a curve, such as your longest cap's `floatingLeg()`. The smiles are then
            those at their fixings, and each keeps its parameters and takes its coupon's forward.
        vol_type: "lognormal", which needs one shift for all smiles, or "normal". By default "lognormal" if
            the model has one.
        day_counter: which turns dates into the surface's years. By default Actual/365 (Fixed).
        tolerance: the largest relative error in the vol, from 1e-10 to 0.01.

    Returns:
        The vols, to put in an `OptionletVolatilityStructureHandle`.

    Raises:
        ModuleNotFoundError: QuantLib is not installed.
        InputError: an argument breaks a rule, or a forward of the leg is not above minus the shift.
        DomainError: as for `smile_section`.

    Example:
        >>> import pandas as pd, QuantLib as ql
        >>> marks = dict(forward=0.03, alpha=0.01, beta=0.0, nu=0.3, rho=0.0, shift=float("inf"))
        >>> vols = caplet_vols(Surface(pd.DataFrame({"expiry": [1, 5], **marks})), ql.Euribor6M())
        >>> round(vols.volatility(1.0, 0.03), 4)
        0.0101
    """
    ql, counter = bridge.quantlib(), bridge.day_counter_or_default(day_counter)
    bridge.instance("index", index, ql.IborIndex)
    today = ql.Settings.instance().evaluationDate
    expiries = bridge.one_tenor(surface).expiries
    if leg is None:
        forwards = dict.fromkeys(bridge.nearest_date(today, expiry, counter) for expiry in expiries)
    else:
        forwards = _fixings(leg, today, counter, surface)
    nodes = bridge.timed(forwards, today, counter)
    smiles = [bridge.smile_at(surface, time, forward=forwards[date]) for time, date in nodes.items()]
    chosen = chosen_vol_type(vol_type, smiles[0].shift)
    shifts = [bridge.displacement(smile, chosen) for smile in smiles]
    if max(shifts) != min(shifts):
        raise InputError(
            f"QuantLib's caplet vols have one shift, but these run from {min(shifts):g} to {max(shifts):g}: "
            "pass vol_type='normal'"
        )
    strikes, vols = sample([Curve.of(smile, chosen) for smile in smiles], "linear", tolerance)
    node_dates, rows = list(nodes.values()), bridge.handles(vols)
    if counter.yearFraction(today, today + 1) < min(nodes):  # QuantLib would extend the first slope in time
        node_dates, rows = [today + 1, *node_dates], [rows[0], *rows]
    if len(rows) == 1:  # QuantLib interpolates between two dates
        node_dates, rows = [*node_dates, node_dates[0] + ql.Period(1, ql.Weeks)], rows * 2
    settlement_days = 0
    stripped = ql.StrippedOptionlet(
        settlement_days,
        ql.NullCalendar(),  # the index's would move today past a holiday
        index.businessDayConvention(),
        index,
        node_dates,
        strikes.tolist(),
        rows,
        counter,
        bridge.volatility_type(chosen),
        shifts[0],
    )
    return ql.StrippedOptionletAdapter(stripped)


def _fixings(leg: Iterable[Any], today: Any, day_counter: Any, surface: Surface) -> dict[Any, float | None]:
    """The forward of each coupon that is yet to fix, by its last fixing date."""
    ql, forwards = bridge.quantlib(), {}
    for flow in leg if isinstance(leg, Iterable) else [leg]:
        coupon = ql.as_floating_rate_coupon(bridge.instance("each of leg", flow, ql.CashFlow))
        if coupon is not None and coupon.fixingDate() > today:
            compounded = ql.as_overnight_indexed_coupon(flow)
            forwards[coupon.fixingDate()] = (
                compounded.effectiveIndexFixing() if compounded else coupon.indexFixing()
            )
    if not forwards:
        raise InputError("leg must have a floating coupon that fixes after today")
    bridge.checked_dates(forwards, today, day_counter, surface)
    return forwards
