"""Heston's stochastic volatility model: prices, the spot's distribution, and exact sampling."""

# A float is also an ArrayLike, so each pair of overloads overlaps: the first that fits is the right one.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sabrnet import _arguments as check
from sabrnet._draws import Sample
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
    "kappa": check.NOT_NEGATIVE,
    "theta": check.NOT_NEGATIVE,
    "sigma": check.NOT_NEGATIVE,
    "rho": check.CORRELATION,
}


@dataclass(frozen=True, kw_only=True)
class Heston:
    """Heston's model of a spot S and its variance v.

        dS = (rate - dividend) S dt + sqrt(v) S dW,    dv = kappa (theta - v) dt + sigma sqrt(v) dZ

    Feller's condition, 2 kappa theta >= sigma^2, need not hold. In every method, strikes or spots broadcast
    with expiries, and numbers give a float.

    Attributes:
        spot: Today's price; positive.
        rate: The interest rate, continuously compounded, as a decimal.
        dividend: The dividend yield, likewise.
        v0: Today's variance, a year; 0 or more. A vol of 20% is 0.04.
        kappa: The variance's speed of reversion, a year; 0 or more.
        theta: The level that it reverts to; 0 or more. If this or `kappa` is 0, zero absorbs the variance.
        sigma: The vol of the variance; 0 or more. At 0 the model is Black's, with a vol that follows time.
        rho: The correlation of W and Z, from -1 to 1.

    Raises:
        InputError: A parameter is outside its range.

    Example:
        >>> from sabrnet.heston import Heston
        >>> heston = Heston(spot=100, rate=0.02, v0=0.04, kappa=1.0, theta=0.04, sigma=0.5, rho=-0.7)
        >>> heston.vol([80.0, 100.0, 120.0], 1.0).round(4)
        array([0.2395, 0.1766, 0.1356])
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

    @overload
    def forward(self, expiry: float) -> float: ...
    @overload
    def forward(self, expiry: ArrayLike) -> NDArray[np.float64]: ...
    def forward(self, expiry: ArrayLike) -> float | NDArray[np.float64]:
        """The spot's mean at the expiry.

        Args:
            expiry: In years; 0 or more.

        Returns:
            The forward, in the spot's unit.

        Raises:
            InputError: The expiry is negative or not finite.

        Example:
            >>> from sabrnet.heston import Heston
            >>> heston = Heston(spot=100, rate=0.02, v0=0.04, kappa=1.0, theta=0.04, sigma=0.5, rho=-0.7)
            >>> round(heston.forward(1.0), 2)
            102.02
        """
        return check.unwrap(self._forward(check.numbers("expiry", expiry, check.NOT_NEGATIVE)))

    @overload
    def price(self, strike: float, expiry: float, option: Literal["call", "put"] = ...) -> float: ...
    @overload
    def price(
        self, strike: ArrayLike, expiry: ArrayLike, option: Literal["call", "put"] = ...
    ) -> NDArray[np.float64]: ...
    def price(
        self, strike: ArrayLike, expiry: ArrayLike, option: Literal["call", "put"] = "call"
    ) -> float | NDArray[np.float64]:
        """The price of a European option.

        Args:
            strike: In the spot's unit; positive.
            expiry: In years; positive.
            option: "call" or "put".

        Returns:
            The discounted price, in the spot's unit.

        Raises:
            InputError: An argument is outside its range.
            DomainError: The Fourier integral did not converge.

        Example:
            >>> from sabrnet.heston import Heston
            >>> heston = Heston(spot=100, rate=0.02, v0=0.04, kappa=1.0, theta=0.04, sigma=0.5, rho=-0.7)
            >>> round(heston.price(90.0, 1.0, "put"), 4)
            3.2707
        """
        sign = float(payoff_sign(option))
        if isinstance(strike, float) and isinstance(expiry, float):
            price = self._one_price(strike, expiry, sign)
            if not math.isnan(price):  # otherwise the general path names the failure
                return price
        expiries, log_strikes, found = self._invert("strike", strike, expiry)
        undiscounted = np.exp(found.log_price) + np.maximum(-sign * np.expm1(log_strikes), 0.0)
        return check.unwrap(self.spot * np.exp(-self.dividend * expiries) * undiscounted)

    @overload
    def vol(self, strike: float, expiry: float) -> float: ...
    @overload
    def vol(self, strike: ArrayLike, expiry: ArrayLike) -> NDArray[np.float64]: ...
    def vol(self, strike: ArrayLike, expiry: ArrayLike) -> float | NDArray[np.float64]:
        """The Black implied vol.

        Args:
            strike: In the spot's unit; positive.
            expiry: In years; positive.

        Returns:
            The annual vol, as a decimal; 0 at a strike that the spot cannot reach, as when abs(rho) = 1.

        Raises:
            InputError: An argument is outside its range.
            DomainError: The Fourier integral did not converge, or the price is too near its bound.

        Example:
            >>> from sabrnet.heston import Heston
            >>> heston = Heston(spot=100, rate=0.02, v0=0.04, kappa=1.0, theta=0.04, sigma=0.5, rho=-0.7)
            >>> round(heston.vol(90.0, 1.0), 4)
            0.208
        """
        expiries, log_strikes, found = self._invert("strike", strike, expiry)
        total = np.where(found.log_price == -np.inf, 0.0, black.total_vols(log_strikes, found.log_price))
        self._require(
            total, "the price is too close to its bound to imply a vol", strike=strike, expiry=expiry
        )
        return check.unwrap(total / np.sqrt(expiries))

    @overload
    def density(self, spot: float, expiry: float) -> float: ...
    @overload
    def density(self, spot: ArrayLike, expiry: ArrayLike) -> NDArray[np.float64]: ...
    def density(self, spot: ArrayLike, expiry: ArrayLike) -> float | NDArray[np.float64]:
        """The probability density of the spot at the expiry, whatever the variance is then.

        Args:
            spot: The level at the expiry; positive.
            expiry: In years; positive.

        Returns:
            The probability for each unit of the spot. With no variance at all, it is infinite at the forward.

        Raises:
            InputError: An argument is outside its range.
            DomainError: The Fourier integral did not converge.

        Example:
            >>> from sabrnet.heston import Heston
            >>> heston = Heston(spot=100, rate=0.02, v0=0.04, kappa=1.0, theta=0.04, sigma=0.5, rho=-0.7)
            >>> round(heston.density(100.0, 1.0), 4)
            0.0211
        """
        return check.unwrap(self._invert("spot", spot, expiry)[2].density / np.asarray(spot, dtype=float))

    @overload
    def cdf(self, spot: float, expiry: float) -> float: ...
    @overload
    def cdf(self, spot: ArrayLike, expiry: ArrayLike) -> NDArray[np.float64]: ...
    def cdf(self, spot: ArrayLike, expiry: ArrayLike) -> float | NDArray[np.float64]:
        """The spot's distribution function at the expiry.

        Args:
            spot: The level at the expiry; positive.
            expiry: In years; positive.

        Returns:
            The probability of ending at or below that level.

        Raises:
            InputError: An argument is outside its range.
            DomainError: The Fourier integral did not converge.

        Example:
            >>> from sabrnet.heston import Heston
            >>> heston = Heston(spot=100, rate=0.02, v0=0.04, kappa=1.0, theta=0.04, sigma=0.5, rho=-0.7)
            >>> round(heston.cdf(100.0, 1.0), 4)
            0.3681
        """
        _, log_spots, found = self._invert("spot", spot, expiry)
        return check.unwrap(np.where(log_spots < 0, found.tail, 1 - found.tail))

    def price_payoff(
        self, payoff: Callable[[NDArray[np.float64]], ArrayLike], expiry: float, *, breaks: ArrayLike = ()
    ) -> float:
        """The price of any European payoff, as its integral against the density.

        Args:
            payoff: A function from an array of spots to an array of finite amounts. Where the tails reach
                beyond exp(150) times the forward, or its inverse, it is continued as a power of the spot.
            expiry: In years; positive.
            breaks: Positive spots at which the payoff jumps or bends. The integrator looks for them, but can
                miss a narrow feature.

        Returns:
            The discounted mean of the payoff.

        Raises:
            InputError: An argument is outside its range, or the payoff returns the wrong shape or no number.
            DomainError: The mean is infinite, as a high power's can be, or the integral did not converge.

        Example:
            >>> from sabrnet.heston import Heston
            >>> heston = Heston(spot=100, rate=0.02, v0=0.04, kappa=1.0, theta=0.04, sigma=0.5, rho=-0.7)
            >>> round(heston.price_payoff(lambda spot: (spot > 90) & (spot < 110), 1.0, breaks=[90, 110]), 4)
            0.4198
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
            return np.broadcast_to(values, spots.shape)

        mean = payoffs.expectation(self._parameters, expiry, checked, log_breaks)
        if math.isinf(mean):
            raise DomainError(f"the payoff's mean is infinite at expiry = {expiry:.10g}, in {self}")
        problem = "the payoff needs its jumps listed in breaks, or outgrows the tails: its integral failed"
        self._require(mean, problem, expiry=expiry)
        return float(np.exp(-self.rate * expiry) * mean)

    def sample(self, expiry: float, *, paths: int, seed: int | None = None) -> Sample:
        """Draw the spot and the variance at the expiry exactly, in one step of Broadie and Kaya's scheme.

        Args:
            expiry: In years; positive.
            paths: How many draws; 1 or more.
            seed: A whole number, 0 or more, that repeats the draws. By default they are new each time.

        Returns:
            The spots and the variances.

        Raises:
            InputError: An argument is outside its range.
            DomainError: The search for a draw of the variance's integral failed.

        Example:
            >>> from sabrnet.heston import Heston
            >>> heston = Heston(spot=100, rate=0.02, v0=0.04, kappa=1.0, theta=0.04, sigma=0.5, rho=-0.7)
            >>> round(heston.sample(1.0, paths=20_000, seed=1).spot.mean())
            102
        """
        expiry = check.number("expiry", expiry, check.POSITIVE)
        generator = np.random.default_rng(None if seed is None else check.count("seed", seed, 0))
        log_spots, variances = sampling.sample(
            self._parameters, expiry, check.count("paths", paths), generator
        )
        self._require(log_spots, "the variance's integral could not be drawn", expiry=expiry)
        return Sample(self.forward(expiry) * np.exp(log_spots), variances)

    @property
    def _parameters(self) -> moments.Parameters:
        return moments.parameters(self.v0, self.kappa, self.theta, self.sigma, self.rho)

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
