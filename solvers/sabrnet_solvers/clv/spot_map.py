"""The rising map from a score z to the spot at one date.

A mass m at zero takes the lowest scores. The rest are ranked among the survivors, Phi(w) = (Phi(z) - m) /
(1 - m), and ln S is a cubic spline in w, kept monotone by Hyman's (1983) limit on its slopes. For Black's
model that is a straight line, where Grzelak's (2016) Lagrange polynomial in S is neither exact nor
monotone. Beyond the outer knots the tails are power laws: S is proportional to Phi(w)^e below and to
Phi(-w)^-e above.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.gaussian import PEAK_DENSITY

_ABSCISSAE, _WEIGHTS = leggauss(8)
_PANELS = 32  # at least, so that a few far-apart knots are integrated as well as many
_BISECTIONS = 36


class Tails(NamedTuple):
    """The distribution beyond the knots."""

    mass: float  # at zero
    lower_power: float
    upper_power: float  # below 1, or the mean would be infinite


def monotone_spline(knots: FloatArray, values: FloatArray) -> CubicHermiteSpline:
    """The cubic spline through rising values, with its slopes limited where it would overshoot."""
    secants = np.diff(values) / np.diff(knots)
    limits = 3 * np.minimum(np.append(secants, np.inf), np.append(np.inf, secants))
    return CubicHermiteSpline(knots, values, np.clip(CubicSpline(knots, values)(knots, 1), 0.0, limits))


def survivor_scores(below: FloatArray, above: FloatArray, mass: float) -> FloatArray:
    """w, from the probabilities on both sides, of which the smaller has the more digits."""
    alive_below = np.maximum(below - mass, 0.0)
    return np.copysign(ndtri(np.minimum(alive_below, above) / (1 - mass)), alive_below - above)


class SpotMap:
    """Spots here include the market's shift. They are scaled so that their mean is exactly the forward."""

    def __init__(self, forward: float, knots: FloatArray, log_spots: FloatArray, tails: Tails) -> None:
        self.forward, self.knots, self.tails = forward, knots, tails
        self._curve = monotone_spline(knots, log_spots)
        self._edges = np.union1d(knots, np.linspace(knots[0], knots[-1], _PANELS + 1))
        self._edge_values = self._curve(self._edges)
        lowest, highest = self._tail_means(self._edges[:1], self._edges[-1:])
        pieces = np.concatenate([lowest, self._integral(self._edges[:-1], self._edges[1:]), highest])
        self._scale = forward / ((1 - tails.mass) * pieces.sum())
        self._sums_below, self._sums_above = np.cumsum(pieces)[:-1], np.cumsum(pieces[::-1])[::-1][1:]

    def spots(self, scores: FloatArray) -> FloatArray:
        """The map itself."""
        ranks = self._ranks(scores)
        first, last = self.knots[0], self.knots[-1]
        lower = (ndtr(np.minimum(ranks, first)) / ndtr(first)) ** self.tails.lower_power
        upper = np.exp(self.tails.upper_power * (log_ndtr(-last) - log_ndtr(-np.maximum(ranks, last))))
        return self._scale * np.exp(self._curve(np.clip(ranks, first, last))) * lower * upper

    def scores(self, spots: FloatArray) -> FloatArray:
        """The inverse. A spot of zero or less gives the top of the mass at zero."""
        with np.errstate(divide="ignore"):
            targets = np.log(np.maximum(spots, 0.0) / self._scale)
        panels = self._edge_values[1:-1].searchsorted(targets)
        ranks, width = self._edges[panels], np.diff(self._edges)[panels]
        for _ in range(_BISECTIONS):
            width = width / 2
            ranks = ranks + width * (self._curve(ranks + width) < targets)
        under, over = (
            np.minimum(targets - self._edge_values[0], 0),
            np.maximum(targets - self._edge_values[-1], 0),
        )
        ranks = np.where(
            under < 0, ndtri_exp(log_ndtr(self.knots[0]) + under / self.tails.lower_power), ranks
        )
        ranks = np.where(
            over > 0, -ndtri_exp(log_ndtr(-self.knots[-1]) - over / self.tails.upper_power), ranks
        )
        mass = self.tails.mass
        if mass == 0:
            return ranks
        return survivor_scores(mass + (1 - mass) * ndtr(ranks), (1 - mass) * ndtr(-ranks), 0.0)

    def partial_means(self, scores: FloatArray) -> tuple[FloatArray, FloatArray]:
        """E[S; Z < z] and E[S; Z > z], each summed from its own end."""
        ranks = self._ranks(scores)
        inside = np.clip(ranks, self.knots[0], self.knots[-1])
        panels = self._edges[1:-1].searchsorted(inside)
        part = self._integral(self._edges[panels], inside)
        below, above = self._sums_below[panels] + part, self._sums_above[panels] - part
        lowest, highest = self._tail_means(
            np.minimum(ranks, self.knots[0]), np.maximum(ranks, self.knots[-1])
        )
        total = self._sums_below[0] + self._sums_above[0]
        below = np.select([ranks < inside, ranks > inside], [lowest, total - highest], below)
        above = np.select([ranks < inside, ranks > inside], [total - lowest, highest], above)
        return self.forward * below / total, self.forward * above / total

    def prices(self, strikes: FloatArray, sign: FloatArray | float) -> FloatArray:
        """Undiscounted calls (sign 1) or puts (sign -1), at any strikes."""
        scores = np.where(strikes > 0, self.scores(strikes), -np.inf)
        below, above = self.partial_means(scores)
        return np.maximum(np.where(sign > 0, above, -below) - sign * strikes * ndtr(-sign * scores), 0.0)

    def _ranks(self, scores: FloatArray) -> FloatArray:
        return survivor_scores(ndtr(scores), ndtr(-scores), self.tails.mass) if self.tails.mass else scores

    def _integral(self, starts: FloatArray, ends: FloatArray) -> FloatArray:
        """Of the unscaled spot against the normal density, within one panel."""
        half = (ends - starts) / 2
        ranks = (starts + half)[..., np.newaxis] + half[..., np.newaxis] * _ABSCISSAE
        return PEAK_DENSITY * half * (np.exp(self._curve(ranks) - ranks**2 / 2) @ _WEIGHTS)

    def _tail_means(self, lows: FloatArray, highs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The same integral below ranks in the lower tail, and above ranks in the upper one."""
        _, lower, upper = self.tails
        first, last = log_ndtr(self.knots[0]), log_ndtr(-self.knots[-1])
        lowest = np.exp(self._edge_values[0] + first + (1 + lower) * (log_ndtr(lows) - first)) / (1 + lower)
        highest = np.exp(self._edge_values[-1] + last + (1 - upper) * (log_ndtr(-highs) - last)) / (1 - upper)
        return lowest, highest
