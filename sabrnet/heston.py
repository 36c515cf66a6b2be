"""Heston's stochastic volatility model: prices, the spot's distribution, and exact sampling."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as check
from sabrnet._errors import DomainError, InputError
from sabrnet._fields import check_fields
from sabrnet._options import payoff_sign
from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.heston import fourier, moments, payoffs, sampling

__all__ = ["Heston", "Sample"]

_RULES = {
    "spot": check.POSITIVE,
    "rate": check.FINITE,
    "dividend": check.FINITE,
    "v0": check.NOT_NEGATIVE,
    "kappa": check.POSITIVE,
    "theta": check.POSITIVE,
    "sigma": check.POSITIVE,
    "rho": check.CORRELATION,
}


class Sample(NamedTuple):
    """Draws at one expiry, one element a path."""

    spot: FloatArray
    variance: FloatArray


@dataclass(frozen=True, kw_only=True)
class Heston:
    """dS = (rate - dividend) S dt + sqrt(v) S dW and dv = kappa (theta - v) dt + sigma sqrt(v) dZ.

    The variance starts at `v0`, and `rho` correlates W and Z. Rates are continuously compounded. Feller's
    condition need not hold. Strikes, spots and expiries broadcast.
    """

    spot: float
    rate: float = 0.0
    dividend: float = 0.0
    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float

    def __post_init__(self) -> None:
        check_fields(self, **_RULES)

    def forward(self, expiry: ArrayLike) -> Any:
        """The spot's mean at the expiry."""
        return check.unwrap(self._forward(check.numbers("expiry", expiry, check.NOT_NEGATIVE)))

    def price(self, strike: ArrayLike, expiry: ArrayLike, option: str = "call") -> Any:
        """The discounted price of a European call or put."""
        sign = float(payoff_sign(option))
        if isinstance(strike, float) and isinstance(expiry, float):
            price = self._one_price(strike, expiry, sign)
            if not math.isnan(price):  # otherwise the general path names the failure
                return price
        expiries, log_strikes, found = self._invert("strike", strike, expiry)
        undiscounted = np.exp(found.log_price) + np.maximum(-sign * np.expm1(log_strikes), 0.0)
        return check.unwrap(self.spot * np.exp(-self.dividend * expiries) * undiscounted)

    def vol(self, strike: ArrayLike, expiry: ArrayLike) -> Any:
        """The Black implied vol; zero at a strike that the spot cannot reach, as happens if abs(rho) = 1."""
        expiries, log_strikes, found = self._invert("strike", strike, expiry)
        total = np.where(found.log_price == -np.inf, 0.0, black.total_vols(log_strikes, found.log_price))
        self._require(
            total, "the price is too close to its bound to imply a vol", strike=strike, expiry=expiry
        )
        return check.unwrap(total / np.sqrt(expiries))

    def density(self, spot: ArrayLike, expiry: ArrayLike) -> Any:
        """The probability density of the spot at the expiry, whatever the variance is then."""
        return check.unwrap(self._invert("spot", spot, expiry)[2].density / np.asarray(spot, dtype=float))

    def cdf(self, spot: ArrayLike, expiry: ArrayLike) -> Any:
        """The probability of ending at or below this spot."""
        _, log_spots, found = self._invert("spot", spot, expiry)
        return check.unwrap(np.where(log_spots < 0, found.tail, 1 - found.tail))

    def price_payoff(
        self, payoff: Callable[[FloatArray], ArrayLike], expiry: float, *, breaks: ArrayLike = ()
    ) -> float:
        """The discounted price of any European payoff, a function from an array of spots to an array.

        List in `breaks` the spots where it jumps or bends: the integrator looks for them, but can miss a
        narrow feature.
        """
        expiry = check.number("expiry", expiry, check.POSITIVE)
        forward = self.forward(expiry)
        log_breaks = np.log(check.numbers("breaks", breaks, check.POSITIVE).ravel() / forward)
        if not callable(payoff):
            raise InputError(f"payoff must be a function of an array of spots, but is {payoff!r:.80}")

        def checked(log_spots: FloatArray) -> FloatArray:
            spots = forward * np.exp(log_spots)
            values = check.floats("payoff(spots)", np.multiply(payoff(spots), 1.0))
            if values.shape not in (spots.shape, ()):
                raise InputError(
                    f"payoff must return shape {spots.shape}, as given, but returned {values.shape}"
                )
            if not np.isfinite(values).all():
                place = spots[np.argmin(np.isfinite(values))]
                raise InputError(f"payoff must be finite, but is not at spot = {place:.10g}")
            return values

        mean = payoffs.expectation(self._parameters, expiry, checked, log_breaks)
        self._require(
            mean, "the payoff's mean is infinite, or needs its jumps listed in breaks", expiry=expiry
        )
        return float(np.exp(-self.rate * expiry) * mean)

    def sample(self, expiry: float, *, paths: int, seed: int | None = None) -> Sample:
        """Draw the spot and the variance at the expiry exactly, in one step of Broadie and Kaya's scheme."""
        expiry = check.number("expiry", expiry, check.POSITIVE)
        generator = np.random.default_rng(None if seed is None else check.count("seed", seed, 0))
        log_spots, variances = sampling.sample(
            self._parameters, expiry, check.count("paths", paths), generator
        )
        self._require(log_spots, "the variance is too nearly certain to sample", expiry=expiry)
        return Sample(self.forward(expiry) * np.exp(log_spots), variances)

    @property
    def _parameters(self) -> moments.Parameters:
        return moments.Parameters(self.v0, self.kappa, self.theta, self.sigma, self.rho)

    def _forward(self, expiries: FloatArray) -> FloatArray:
        return self.spot * np.exp((self.rate - self.dividend) * expiries)

    def _one_price(self, strike: float, expiry: float, sign: float) -> float:
        """For one option, NumPy's overhead would be three times the integral's cost."""
        strike, expiry = (
            check.number("strike", strike, check.POSITIVE),
            check.number("expiry", expiry, check.POSITIVE),
        )
        log_strike = math.log(strike / self.spot) - (self.rate - self.dividend) * expiry
        time_value = math.exp(fourier.log_price(self._parameters, expiry, log_strike))
        return (
            self.spot
            * math.exp(-self.dividend * expiry)
            * (time_value + max(-sign * math.expm1(log_strike), 0))
        )

    def _invert(
        self, name: str, level: ArrayLike, expiry: ArrayLike
    ) -> tuple[FloatArray, FloatArray, fourier.Inversion]:
        levels = check.numbers(name, level, check.POSITIVE)
        expiries = check.numbers("expiry", expiry, check.POSITIVE)
        check.common_shape(**{name: levels, "expiry": expiries})
        log_strikes = np.log(levels / self._forward(expiries))
        found = fourier.invert(self._parameters, expiries, log_strikes)
        self._require(
            found.log_price, "the Fourier integral did not converge", **{name: levels}, expiry=expiries
        )
        return expiries, log_strikes, found

    def _require(self, results: FloatArray | float, problem: str, **places: ArrayLike) -> None:
        """Turn the solvers' NaN into an error that says where."""
        failed = np.isnan(results)
        if failed.any():
            first = {name: np.broadcast_to(value, failed.shape)[failed][0] for name, value in places.items()}
            where = " and ".join(f"{name} = {value:.10g}" for name, value in first.items())
            raise DomainError(f"{problem} at {where}, in {self}")
