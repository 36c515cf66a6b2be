"""Black's and Bachelier's formulas and their inverses, in the caller's units.

    price = discount * (max(w (F - K), 0) + time value)        w = 1 for a call, and -1 for a put

The time value is the price of the option that is out of the money. `sabrnet_solvers.black` and `.bachelier`
hold it in logarithms, so it keeps its relative accuracy far into the wings.
"""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as arguments
from sabrnet._arguments import Floats, VolType
from sabrnet._errors import InputError, SabrnetWarning
from sabrnet._options import element, payoff_signs
from sabrnet_solvers import bachelier, black
from sabrnet_solvers.arrays import BoolArray, FloatArray

# An intrinsic value is uncertain by this share of the larger of the forward and the strike.
_ROUNDING = 4 * float(np.finfo(float).eps)
_FEWEST_ROUNDINGS = 1000  # a time value of fewer has under three digits


class Formula(NamedTuple):
    """Black's or Bachelier's formula, for options in arrays of one shape. Vols are total vols."""

    forwards: FloatArray
    strikes: FloatArray
    shifts: FloatArray | float
    vol_type: arguments.VolType

    def time_values(self, total_vols: FloatArray) -> FloatArray:
        uncertain = total_vols > 0
        total_vols = np.where(uncertain, total_vols, 1.0)
        if self.vol_type == "normal":
            with np.errstate(over="ignore"):  # an infinite distance has the right price, zero
                distances = np.abs(self.strikes - self.forwards) / total_vols
            values = total_vols * np.exp(bachelier.log_prices(np.log1p(distances), 1.0))
        else:
            values = self._levels * np.exp(black.log_prices(self._log_strikes, total_vols))
        return np.where(uncertain, values, 0.0)

    def total_vols(self, time_values: FloatArray) -> FloatArray:
        """NaN where a time value is too high for any Black vol."""
        uncertain = time_values > 0
        time_values = np.where(uncertain, time_values, 1.0)
        if self.vol_type == "normal":
            gaps = np.abs(self.strikes - self.forwards)
            units = gaps + time_values  # the formula has no scale of its own
            vols = units * bachelier.total_vols(np.log1p(gaps / units), np.log(time_values / units))
        else:
            vols = black.total_vols(self._log_strikes, np.log(time_values) - np.log(self._levels))
        return np.where(uncertain, vols, 0.0)

    @property
    def _levels(self) -> FloatArray:
        return self.forwards + self.shifts

    @property
    def _log_strikes(self) -> FloatArray:
        return np.log((self.strikes + self.shifts) / self._levels)


def price_from_vol(
    vol: ArrayLike,
    strike: ArrayLike,
    *,
    forward: ArrayLike,
    expiry: ArrayLike,
    option: ArrayLike = "call",
    discount: ArrayLike = 1.0,
    shift: ArrayLike = 0.0,
    vol_type: VolType = "lognormal",
) -> Floats:
    """The price of a European option by Black's or Bachelier's formula. Arrays broadcast.

    Args:
        vol: a year, not negative: a decimal if "lognormal", and in the strike's unit if "normal".
        strike: a price, or a rate as a decimal, without the shift.
        forward: likewise.
        expiry: in years, not negative.
        option: "call", "C", "payer", "cap" or 1; "put", "P", "receiver", "floor" or -1; in any case.
        discount: the discount factor, or an annuity. Positive.
        shift: Black's formula takes the forward and the strike plus this. A normal vol does not depend on it.
        vol_type: "lognormal" (Black) or "normal" (Bachelier).

    Returns:
        Prices in the strike's unit: a float if every argument is a scalar.

    Raises:
        InputError: an argument breaks a rule, or a Black vol's shifted forward or strike is not positive.

    Example:
        >>> round(price_from_vol(0.2, 100, forward=100, expiry=1), 4)
        7.9656
    """
    vols = arguments.numbers("vol", vol, arguments.NOT_NEGATIVE)
    expiries = arguments.numbers("expiry", expiry, arguments.NOT_NEGATIVE)
    formula, intrinsic, discounts = _contracts(
        strike, forward, option, discount, shift, vol_type, vol=vols, expiry=expiries
    )
    return arguments.unwrap(discounts * (intrinsic + formula.time_values(vols * np.sqrt(expiries))))


def vol_from_price(
    price: ArrayLike,
    strike: ArrayLike,
    *,
    forward: ArrayLike,
    expiry: ArrayLike,
    option: ArrayLike = "call",
    discount: ArrayLike = 1.0,
    shift: ArrayLike = 0.0,
    vol_type: VolType = "lognormal",
) -> Floats:
    """The vol at which Black's or Bachelier's formula gives a European option's price. Arrays broadcast.

    A `SabrnetWarning` tells of prices so deep in the money that rounding has taken their time value.

    Args:
        price: in the strike's unit, and at least the discounted intrinsic value, whose vol is 0.
        strike: a price, or a rate as a decimal, without the shift.
        forward: likewise.
        expiry: in years, positive.
        option: "call", "C", "payer", "cap" or 1; "put", "P", "receiver", "floor" or -1; in any case.
        discount: the discount factor, or an annuity. Positive.
        shift: Black's formula takes the forward and the strike plus this. A normal vol does not depend on it.
        vol_type: "lognormal" (Black) or "normal" (Bachelier).

    Returns:
        Vols a year, as `price_from_vol` takes them: a float if every argument is a scalar.

    Raises:
        InputError: an argument breaks a rule, or no vol gives a price. The message names the first such.

    Example:
        >>> swaption = dict(forward=-0.002, expiry=4, option="receiver", discount=4.5, vol_type="normal")
        >>> round(vol_from_price(0.0359, -0.002, **swaption), 5)
        0.01
    """
    prices = arguments.numbers("price", price, arguments.NOT_NEGATIVE)
    expiries = arguments.numbers("expiry", expiry, arguments.POSITIVE)
    formula, intrinsic, discounts = _contracts(
        strike, forward, option, discount, shift, vol_type, price=prices, expiry=expiries
    )
    time_values = prices / discounts - intrinsic
    rounding = _ROUNDING * np.maximum(np.abs(formula.forwards), np.abs(formula.strikes)) * (intrinsic > 0)
    _refuse(time_values < -rounding, prices, "at least the intrinsic value", discounts * intrinsic)
    total_vols = formula.total_vols(time_values)
    if vol_type == "lognormal":
        highest = np.minimum(formula.forwards, formula.strikes) + formula.shifts
        beyond = np.isnan(total_vols) | (time_values >= highest)
        _refuse(beyond, prices, "below that of an infinite Black vol", discounts * (intrinsic + highest))
    if blurred := np.count_nonzero(time_values < _FEWEST_ROUNDINGS * rounding):
        warnings.warn(
            f"{blurred} of {total_vols.size} prices are so deep in the money that rounding has taken their "
            "time value, so they do not fix a vol: pass the price of the option that is out of the money",
            SabrnetWarning,
            stacklevel=2,
        )
    return arguments.unwrap(total_vols / np.sqrt(expiries))


def _contracts(
    strike: ArrayLike,
    forward: ArrayLike,
    option: ArrayLike,
    discount: ArrayLike,
    shift: ArrayLike,
    vol_type: arguments.VolType,
    **others: FloatArray,
) -> tuple[Formula, FloatArray, FloatArray]:
    """The formula, the intrinsic values and the discounts, checked to broadcast with the other arguments."""
    strikes, forwards = arguments.numbers("strike", strike), arguments.numbers("forward", forward)
    discounts = arguments.numbers("discount", discount, arguments.POSITIVE)
    shifts = arguments.numbers("shift", shift, arguments.SHIFT_OR_NO_BARRIER)
    signs: Any = payoff_signs(option)
    shape = arguments.common_shape(
        **others, strike=strikes, forward=forwards, option=signs, discount=discounts, shift=shifts
    )
    if arguments.choice("vol_type", vol_type, arguments.VOL_TYPES) == "lognormal":
        if np.any(shifts == arguments.NO_BARRIER):
            arguments.normal_sabr(None, vol_type)
        arguments.shifted("forward", forwards, shifts)
        arguments.shifted("strike", strikes, shifts)
    strikes = np.broadcast_to(strikes, shape)
    intrinsic = np.maximum(signs * (forwards - strikes), 0.0)
    return Formula(forwards, strikes, shifts, vol_type), intrinsic, discounts


def _refuse(faulty: BoolArray, prices: FloatArray, rule: str, limits: FloatArray) -> None:
    if faulty.any():
        first = np.argmax(faulty)
        price, limit = (np.broadcast_to(part, faulty.shape).flat[first] for part in (prices, limits))
        others = f", and {count - 1} more break this rule" if (count := np.count_nonzero(faulty)) > 1 else ""
        raise InputError(
            f"price must be {rule}, {limit:.10g}, but {element('price', faulty.shape, first)} = {price:.10g}"
            f"{others}: check option, forward and discount"
        )
