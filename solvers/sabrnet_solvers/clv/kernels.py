"""Kernel processes. Each is expressed in the state y that has unit volatility: dy = drift dt + dW.

    Ornstein-Uhlenbeck    dX = kappa (theta - X) dt + sigma dW            y = (X - E[X]) / sigma
    square root           dX = kappa (theta - X) dt + sigma sqrt(X) dW    y = 2 sqrt(X) / sigma

The map to the spot absorbs any rising change of state, so of the first process only kappa matters.
"""

import functools
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import exprel, gammaln, ive, log_ndtr, ndtr, ndtri
from scipy.stats import ncx2

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.clv import gauss
from sabrnet_solvers.heston.variance import chi_squared_form

FEWEST_DEGREES = 0.05  # below this, much of the square-root process's distribution underflows to zero
_FREE_DEVIATIONS = 5.5
_BRIDGE_TABLE = np.linspace(-30.0, 2.5, 3000)  # of ln(y0 y1 / duration); beyond it the factor is 1
_NEARLY_NORMAL = 2e4  # degrees plus noncentrality, from where Sankaran's formula replaces ever longer series
_FIRST_TERM_ONLY = 1e-14  # so near zero the series is its first term; SciPy's inverse fails further down


class Kernel(Protocol):
    """What collocation, the PDE and Monte Carlo need of a process."""

    @property
    def origin(self) -> float:
        """The state at time zero."""

    @property
    def kappa(self) -> float:
        """The speed of mean reversion."""

    @property
    def free_time(self) -> float:
        """How long the state surely stays clear of a boundary, where its score would be infinite."""

    def gauss_scores(self, time: float, count: int) -> FloatArray:
        """The scores of the Gauss nodes of X's distribution."""

    def state(self, time: float, scores: FloatArray) -> FloatArray:
        """The quantiles at these scores."""

    def score(self, time: float, states: FloatArray) -> FloatArray:
        """The inverse of `state`."""

    def step(self, states: FloatArray, duration: float, generator: np.random.Generator) -> FloatArray:
        """An exact draw of each state after a while."""

    def bridge_factor(self, products: FloatArray) -> FloatArray | float:
        """The bridge's survival probability divided by a Brownian bridge's, given y0 y1 / duration."""


@dataclass(frozen=True)
class GaussianKernel:
    """The Ornstein-Uhlenbeck process, for kappa of either sign."""

    kappa: float
    origin = 0.0
    free_time = math.inf

    def gauss_scores(self, time: float, count: int) -> FloatArray:
        return hermegauss(count)[0]

    def state(self, time: float, scores: FloatArray) -> FloatArray:
        return scores * self._deviation(time)

    def score(self, time: float, states: FloatArray) -> FloatArray:
        return states / self._deviation(time)

    def step(self, states: FloatArray, duration: float, generator: np.random.Generator) -> FloatArray:
        noise = generator.standard_normal(states.size)
        return states * math.exp(-self.kappa * duration) + self._deviation(duration) * noise

    def bridge_factor(self, products: FloatArray) -> float:
        return 1.0

    def _deviation(self, time: float) -> float:
        return math.sqrt(time * exprel(-2 * self.kappa * time))


@dataclass(frozen=True)
class SquareRootKernel:
    """The square-root process, reflected at zero if it gets there."""

    kappa: float
    theta: float
    sigma: float
    start: float

    @property
    def origin(self) -> float:
        return 2 * math.sqrt(self.start) / self.sigma

    @property
    def free_time(self) -> float:
        return (self.origin / _FREE_DEVIATIONS) ** 2 if self._order < 1 else math.inf

    def gauss_scores(self, time: float, count: int) -> FloatArray:
        unit, degrees, noncentrality = self._distribution(time)
        return self.score(
            time, unit * np.sqrt(gauss.noncentral_chi_squared(count, degrees, noncentrality)[0])
        )

    def state(self, time: float, scores: FloatArray) -> FloatArray:
        unit, degrees, noncentrality = self._distribution(time)
        if degrees + noncentrality > _NEARLY_NORMAL:
            power, mean, deviation = _sankaran(degrees, noncentrality)
            return unit * math.sqrt(degrees + noncentrality) * (mean + deviation * scores) ** (0.5 / power)
        log_roots = (log_ndtr(scores) + noncentrality / 2 + gammaln(degrees / 2 + 1)) / degrees + math.log(
            2
        ) / 2
        tiny = 2 * log_roots < math.log(_FIRST_TERM_ONLY / (1 + noncentrality))
        lower, upper = ~tiny & (scores < 0), ~tiny & (scores >= 0)
        roots = np.exp(np.where(tiny, log_roots, 0.0))
        roots[lower] = np.sqrt(ncx2.ppf(ndtr(scores[lower]), degrees, noncentrality))
        roots[upper] = np.sqrt(ncx2.isf(ndtr(-scores[upper]), degrees, noncentrality))
        return unit * roots

    def score(self, time: float, states: FloatArray) -> FloatArray:
        unit, degrees, noncentrality = self._distribution(time)
        values = (states / unit) ** 2
        if degrees + noncentrality > _NEARLY_NORMAL:
            power, mean, deviation = _sankaran(degrees, noncentrality)
            return ((values / (degrees + noncentrality)) ** power - mean) / deviation
        lower = values < degrees + noncentrality
        scores = np.empty(values.shape)
        scores[lower] = ndtri(ncx2.cdf(values[lower], degrees, noncentrality))
        scores[~lower] = -ndtri(ncx2.sf(values[~lower], degrees, noncentrality))
        return scores

    def step(self, states: FloatArray, duration: float, generator: np.random.Generator) -> FloatArray:
        starts = (self.sigma * states / 2) ** 2
        scale, degrees, noncentralities = chi_squared_form(
            self.kappa, self.theta, self.sigma, starts, duration
        )
        return 2 * np.sqrt(scale * generator.noncentral_chisquare(degrees, noncentralities)) / self.sigma

    def bridge_factor(self, products: FloatArray) -> FloatArray:
        """Exact for a barrier at zero, which a Bessel bridge avoids with probability I(-order) / I(order)."""
        return np.exp(np.interp(np.log(products), _BRIDGE_TABLE, self._log_bridge_factors, right=0.0))

    @property
    def _order(self) -> float:
        """The order of the state as a Bessel process, mean reversion aside. Below 0 it reaches zero."""
        return 2 * self.kappa * self.theta / self.sigma**2 - 1

    @functools.cached_property
    def _log_bridge_factors(self) -> FloatArray:
        products = np.exp(_BRIDGE_TABLE)
        avoids = ive(-self._order, products) / ive(self._order, products) if self._order < 0 else 1.0
        return np.log(-avoids / np.expm1(-2 * products))

    def _distribution(self, time: float) -> tuple[float, float, float]:
        """Scale, degrees and noncentrality: the state is scale * sqrt(noncentral chi-squared)."""
        scale, degrees, noncentrality = chi_squared_form(self.kappa, self.theta, self.sigma, self.start, time)
        return 2 * math.sqrt(scale) / self.sigma, degrees, noncentrality


def _sankaran(degrees: float, noncentrality: float) -> tuple[float, float, float]:
    """The power of the variable over its mean that is nearly normal, with its mean and deviation.

    Sankaran (1963), Biometrika 50, 199-204.
    """
    mean, half_variance = degrees + noncentrality, degrees + 2 * noncentrality
    power = 1 - 2 / 3 * mean * (degrees + 3 * noncentrality) / half_variance**2
    spread, skew = half_variance / mean**2, (power - 1) * (1 - 3 * power)
    centre = 1 + power * spread * (power - 1 - (2 - power) * skew * spread / 2)
    return power, centre, power * math.sqrt(2 * spread) * (1 + skew * spread / 2)
