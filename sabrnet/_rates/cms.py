"""Constant maturity swap coupons, replicated by swaptions in the linear terminal swap rate model.

At the fixing, the payment's discount factor over the annuity is taken to be today's ratio times
w(x) = 1 + c (x - S), where x is the swap rate and S its forward. With V(x) the swaption that is out of the
money, on an annuity of 1, and L and U the bounds,

    rate = S + 2 c * integral from L to U of V
    caplet   = max(S - K, 0) + w(K) V(K) + 2 c * integral from K to U of V
    floorlet = max(K - S, 0) + w(K) V(K) - 2 c * integral from L to K of V

The slope c is that of a Gaussian short rate, in which a discount factor's logarithm moves with the duration
G(t) = (1 - exp(-mean reversion * (t - fixing))) / mean reversion. Andersen and Piterbarg (2010), Interest
Rate Modeling, chapter 16; QuantLib's LinearTsrPricer is the same model.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as arguments
from sabrnet._arguments import Floats
from sabrnet._errors import InputError, SabrnetWarning
from sabrnet._options import payoff_signs
from sabrnet._rates.schedules import Schedule, read_schedule
from sabrnet._sampling import checked_smile, ladder
from sabrnet._smile import Smile
from sabrnet_solvers.arrays import FloatArray

_PANEL_WIDTH = 0.125  # in the ladder's coordinate
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_FIRST_PANEL = 1e-4  # of the shifted forward: puts below that are worth too little to need more panels
_RATE = arguments.Rule(-1.0, 1.0, "a decimal between -1 and 1")
_TENOR = arguments.Rule(1 / 365, 200.0, "in years, from a day to 200")


class Cms:
    """A coupon that pays a swap rate, and the caplets and floorlets on it.

    Args:
        smile: of the swap rate, as a decimal. Its expiry is the fixing.
        upper_bound: the highest strike of the replicating swaptions, as a decimal above the forward. The
            result depends on it, and may grow with it without limit.
        tenor: of the swap, in years. The curve is then taken to be flat at the forward swap rate.
        frequency: with `tenor`, the fixed payments a year.
        fixed_leg: in place of `tenor`, the swap's fixed payments on your curve: a table with the columns
            end (years from today), accrual (the year fraction) and discount.
        payment: when the coupon is paid, in years from today. By default at the fixing.
        mean_reversion: of the short rate, a year, from -1 to 1.
        lower_bound: the lowest strike. By default minus the shift, or for normal SABR as far below the
            forward as `upper_bound` is above it.

    Attributes:
        smile: as given.
        rate: the swap rate's mean as the payment sees it. The coupon is worth this times its accrual and
            its discount factor.
        convexity: `rate` less the forward.
        slope: of the payment's discount factor over the annuity, in the swap rate, relative to today's ratio.
        lower_bound, upper_bound: the strikes between which the swaptions lie.

    Raises:
        InputError: an argument breaks a rule.

    Example:
        >>> smile = Smile(forward=0.03, expiry=10, alpha=0.008, beta=0, nu=0.2, rho=0, shift=float("inf"))
        >>> cms = Cms(smile, tenor=10, payment=11, upper_bound=0.5)
        >>> round(cms.convexity * 1e4, 1)
        32.5
    """

    def __init__(
        self,
        smile: Smile,
        *,
        upper_bound: float,
        tenor: float | None = None,
        frequency: int = 1,
        fixed_leg: Schedule | None = None,
        payment: float | None = None,
        mean_reversion: float = 0.0,
        lower_bound: float | None = None,
    ) -> None:
        self.smile = checked_smile(smile)
        arguments.number("the smile's forward", smile.forward, _RATE)
        self.lower_bound, self.upper_bound = _bounds(smile, lower_bound, upper_bound)
        payment = smile.expiry if payment is None else _not_before_fixing("payment", payment, smile)
        reversion = arguments.number("mean_reversion", mean_reversion, _RATE)
        self.slope = _slope(smile, _fixed_leg(smile, tenor, frequency, fixed_leg), payment, reversion)

        self._edges = _panel_edges(smile, self.lower_bound, self.upper_bound)
        self._areas = self._integrals(self._edges[:-1], self._edges[1:])
        self.convexity = 2 * self.slope * float(self._areas.sum())
        self.rate = smile.forward + self.convexity

    def price(self, strike: ArrayLike, option: ArrayLike = "caplet", discount: ArrayLike = 1.0) -> Floats:
        """The price of a caplet or a floorlet on the coupon's rate. Arrays broadcast.

        Far from the money the linear model can give a negative price, which draws a `SabrnetWarning`.

        Args:
            strike: a decimal between the bounds, or any below a barrier that is the lower bound.
            option: "caplet", "cap" or "call"; "floorlet", "floor" or "put"; in any case.
            discount: the payment's discount factor times the coupon's accrual. Positive.

        Returns:
            Prices on a notional of 1: a float if every argument is a scalar.

        Raises:
            InputError: an argument breaks a rule.

        Example:
            >>> smile = Smile(forward=0.03, expiry=10, alpha=0.008, beta=0, nu=0.2, rho=0, shift=float("inf"))
            >>> cms = Cms(smile, tenor=10, payment=11, upper_bound=0.5)
            >>> round(cms.price(0.04, "caplet", discount=0.72) * 1e4, 1)
            53.8
        """
        lowest = arguments.FINITE.lowest if self.lower_bound == -self.smile.shift else self.lower_bound
        within = f"between the bounds, {self.lower_bound:.6g} and {self.upper_bound:.6g}"
        strikes = arguments.numbers("strike", strike, arguments.Rule(lowest, self.upper_bound, within))
        discounts = arguments.numbers("discount", discount, arguments.POSITIVE)
        signs: Any = payoff_signs(option)
        arguments.common_shape(strike=strikes, option=signs, discount=discounts)

        below, above = self._areas_around(np.maximum(strikes, self.lower_bound))
        offsets = strikes - self.smile.forward
        prices = np.maximum(-signs * offsets, 0.0) + (1 + self.slope * offsets) * self._swaptions(strikes)
        prices += 2 * self.slope * np.where(signs > 0, above, -below)
        if negative := np.count_nonzero(prices < 0):
            warnings.warn(
                f"{negative} of {np.size(prices)} prices are negative, since the linear model's weight is "
                f"negative beyond a swap rate of {self.smile.forward - 1 / self.slope:.3g}: "
                "set the bounds within that",
                SabrnetWarning,
                stacklevel=2,
            )
        return arguments.unwrap(prices * discounts)

    def __repr__(self) -> str:
        bounds = f"from {self.lower_bound:.6g} to {self.upper_bound:.6g}"
        return f"<Cms rate {self.rate:.6g}: convexity {self.convexity * 1e4:.2f} bp, by swaptions {bounds}>"

    def _swaptions(self, strikes: FloatArray) -> FloatArray:
        """Receivers below the forward, and payers above it."""
        prices, low = np.empty(strikes.shape), strikes < self.smile.forward
        for part, side in ((low, "put"), (~low, "call")):
            if part.any():
                prices[part] = self.smile.price(strikes[part], side)
        return prices

    def _integrals(self, lows: FloatArray, highs: FloatArray) -> FloatArray:
        """Of `_swaptions`, over intervals that each lie within one panel."""
        half_widths = (highs - lows) / 2
        strikes = lows[..., None] + half_widths[..., None] * (1 + _NODES)
        return half_widths * (self._swaptions(strikes) @ _WEIGHTS)

    def _areas_around(self, strikes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The integrals below and above each strike. Each is summed from its own end, to keep a small one."""
        panels = np.searchsorted(self._edges[1:-1], strikes)
        before = np.append(0.0, np.cumsum(self._areas[:-1]))
        after = np.append(np.cumsum(self._areas[:0:-1])[::-1], 0.0)
        return (
            before[panels] + self._integrals(self._edges[panels], strikes),
            after[panels] + self._integrals(strikes, self._edges[panels + 1]),
        )


def _bounds(smile: Smile, lower: float | None, upper: float) -> tuple[float, float]:
    upper = arguments.number("upper_bound", upper)
    if upper <= smile.forward:
        raise InputError(f"upper_bound must be above the forward, {smile.forward:.10g}, but is {upper:.10g}")
    if lower is None:
        return 2 * smile.forward - upper if smile.shift == arguments.NO_BARRIER else 0.0 - smile.shift, upper
    lower = arguments.number("lower_bound", lower)
    if lower >= smile.forward:
        raise InputError(f"lower_bound must be below the forward, {smile.forward:.10g}, but is {lower:.10g}")
    return max(lower, 0.0 - smile.shift), upper


def _panel_edges(smile: Smile, lower: float, upper: float) -> FloatArray:
    if lower > -smile.shift:
        return ladder(smile, lower, upper, _PANEL_WIDTH)
    first = lower + _FIRST_PANEL * (smile.forward - lower)
    return np.append(lower, ladder(smile, first, upper, _PANEL_WIDTH))


def _not_before_fixing(name: str, time: float, smile: Smile) -> float:
    after = f"in years from today, and not before the fixing at {smile.expiry:.10g}"
    return arguments.number(name, time, arguments.Rule(smile.expiry, arguments.FINITE.highest, after))


def _fixed_leg(
    smile: Smile, tenor: float | None, frequency: int, given: Schedule | None
) -> dict[str, FloatArray]:
    if given is not None and tenor is None:
        leg = read_schedule("fixed_leg", given, ("end", "accrual", "discount"))
        _not_before_fixing("fixed_leg.end", leg["end"][0], smile)
        return leg
    if given is not None or tenor is None:
        raise InputError("pass one of tenor, for a flat curve, and fixed_leg, for your own")
    tenor, period = arguments.number("tenor", tenor, _TENOR), 1 / arguments.count("frequency", frequency)
    ends = np.arange(tenor, _TENOR.lowest / 2, -period)[::-1]  # a broken period comes first
    accruals = np.diff(ends, prepend=0.0)
    discounts = 1 / np.cumprod(1 + smile.forward * accruals)
    return {"end": smile.expiry + ends, "accrual": accruals, "discount": discounts}


def _slope(smile: Smile, leg: dict[str, FloatArray], payment: float, mean_reversion: float) -> float:
    """The move in ln(discount factor / annuity) over that in the swap rate, as the short rate rises."""

    def duration(time: Any) -> Any:
        years = time - smile.expiry
        return -np.expm1(-mean_reversion * years) / mean_reversion if mean_reversion else years

    weights = leg["accrual"] * leg["discount"]
    annuity_duration = np.average(duration(leg["end"]), weights=weights)
    last_duration = leg["discount"][-1] * duration(leg["end"][-1]) / weights.sum()
    return float((annuity_duration - duration(payment)) / (last_duration + smile.forward * annuity_duration))
