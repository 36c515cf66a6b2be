"""Stochastic collocation: at the kernel's Gauss nodes x, the spot is the market's quantile of the same rank,

    g(x) = F_S^-1(F_X(x))

Grzelak, Witteveen, Suarez-Taboada and Oosterlee (2019), Quantitative Finance 19, 339-356. As there, the
nodes are stretched, so that the outer ones sit where the market's distribution is still known. The tails
beyond them are given the market's probability and option price, which keeps every price between them and
the forward.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from sabrnet_solvers.arrays import BoolArray, FloatArray, IntArray
from sabrnet_solvers.clv.spot_map import SpotMap, Tails, monotone_spline, survivor_scores

_SURVEY_POINTS, _SCAN_POINTS = 41, 129
_SUBDIVISIONS = 7
_FEWEST_POINTS = 16
_FARTHEST_LOG_STRIKE = 60.0
_FARTHEST_DEVIATIONS = 500.0
_LEAST_TAIL = 1e-10
_ROUNDING_FALL = 1e-6  # a distribution function may fall by so much without being refused,
_ROUNDING_SHARE = 1e-3  # and by this share of the nearer tail
_SCORE_TOLERANCE = 2e-6
_SUBDIVISION_TOLERANCE = 1e-5  # of the spline's error at a midpoint, which adding it cuts about 16-fold
_LEAST_GAP = 1e-8  # between knots, in scores
_STEEPEST_MEAN = 2 / 3  # the most that E[S | 0 < S < K] / K can be at a small K: its value at beta = 0


class Marginal(NamedTuple):
    """The market at one date, on a forward of 1."""

    # From log strikes, the out-of-the-money prices and the probabilities that those options pay.
    evaluate: Callable[[FloatArray], tuple[FloatArray, FloatArray]]
    deviation: float  # roughly, of the log spot
    mass: float = 0.0  # at zero
    lowest: float = -math.inf  # the log strikes between which `evaluate` can be trusted
    highest: float = math.inf


class FallingDistribution(ValueError):
    """The market has a butterfly arbitrage."""

    def __init__(self, log_strike: float, before: float, after: float) -> None:
        super().__init__(
            f"the distribution function falls from {before} to {after} at log strike {log_strike}"
        )
        self.log_strike, self.before, self.after = log_strike, before, after


class UnresolvedDistribution(ValueError):
    """The market gave no number, or too few strikes at which its distribution function rises."""


class _Scan(NamedTuple):
    log_strikes: FloatArray
    prices: FloatArray
    below: FloatArray
    above: FloatArray

    @property
    def scores(self) -> FloatArray:
        return survivor_scores(self.below, self.above, 0.0)

    def where(self, kept: BoolArray | IntArray) -> "_Scan":
        return _Scan(*(column[kept] for column in self))


def collocate(market: Marginal, forward: float, gauss_scores: FloatArray, *, refine: bool) -> SpotMap:
    """The map through the stretched nodes and, if `refine`, more points wherever it misses the market."""
    scan = _usable(_subdivide(market, _usable(_scan(market))))
    tails = _tails(scan, market.mass)
    ranks = survivor_scores(scan.below, scan.above, tails.mass)
    knots = np.interp(gauss_scores, gauss_scores[[0, -1]], ranks[[0, -1]])
    values = monotone_spline(ranks, scan.log_strikes)(knots)
    if refine:
        knots, values = _refine(knots, values, ranks, scan.log_strikes)
    return SpotMap(forward, knots, values, tails)


def _read(market: Marginal, log_strikes: FloatArray) -> _Scan:
    prices, tails = market.evaluate(log_strikes)
    is_put = log_strikes < 0
    return _Scan(log_strikes, prices, np.where(is_put, tails, 1 - tails), np.where(is_put, 1 - tails, tails))


def _scan(market: Marginal) -> _Scan:
    """Survey where the distribution lies, then tabulate it there."""
    reach = min(_FARTHEST_LOG_STRIKE, _FARTHEST_DEVIATIONS * market.deviation)
    ends = np.array([max(market.lowest, -reach), min(market.highest, reach)])
    for points in (_SURVEY_POINTS, _SCAN_POINTS):
        first, last = np.arcsinh(ends / market.deviation)
        scan = _read(market, market.deviation * np.sinh(np.linspace(first, last, points)))
        known = np.flatnonzero(np.abs(np.minimum(scan.below, scan.above)) > _LEAST_TAIL)
        if not known.size:
            raise UnresolvedDistribution
        ends = scan.log_strikes[[max(known[0] - 1, 0), min(known[-1] + 1, points - 1)]]
    return scan.where(np.arange(known[0], known[-1] + 1))


def _subdivide(market: Marginal, scan: _Scan) -> _Scan:
    """Evaluate the market between the strikes, and subdivide again wherever a spline mispredicts it."""
    doubtful = np.arange(len(scan.log_strikes) - 1)
    for _ in range(_SUBDIVISIONS):
        middles = _read(market, (scan.log_strikes[doubtful] + scan.log_strikes[doubtful + 1]) / 2)
        misses = np.abs(CubicSpline(scan.log_strikes, scan.scores)(middles.log_strikes) - middles.scores)
        scan = _Scan(*np.insert(np.array(scan), doubtful + 1, np.array(middles), axis=1))
        first_halves = (doubtful + np.arange(len(doubtful)))[misses > _SUBDIVISION_TOLERANCE]
        doubtful = np.union1d(first_halves, first_halves + 1)
        if not doubtful.size or not np.isfinite(misses).all():
            break
    return scan


def _usable(scan: _Scan) -> _Scan:
    """Raise if the distribution function truly falls. Drop the points where it falls by numerical error."""
    if np.isnan(scan.below).any():
        raise UnresolvedDistribution
    # Below the first strike, the distribution function averages the put over its strike.
    floor = scan.prices[0] / math.exp(scan.log_strikes[0])
    levels = np.append(scan.below, 1.0)
    peaks = np.maximum.accumulate(np.append(floor, scan.below))
    excess = peaks - levels - _ROUNDING_FALL - _ROUNDING_SHARE * np.minimum(peaks, 1 - peaks)
    worst = int(np.argmax(excess))
    if excess[worst] > 0:
        raise FallingDistribution(scan.log_strikes[min(worst, len(excess) - 2)], peaks[worst], levels[worst])
    known = (np.minimum(scan.below, scan.above) > _LEAST_TAIL) & (scan.prices > 0)
    scan = scan.where(
        known & ((scan.log_strikes >= 0) | (scan.prices < scan.below * np.exp(scan.log_strikes)))
    )
    scores = scan.scores
    rising = scores > np.maximum.accumulate(np.append(-np.inf, scores[:-1])) + _LEAST_GAP
    if rising.sum() < _FEWEST_POINTS:
        raise UnresolvedDistribution
    return scan.where(rising)


def _tails(scan: _Scan, mass: float) -> Tails:
    """The powers that give the market's put at the first strike and its call at the last."""
    low, high = np.exp(scan.log_strikes[[0, -1]])
    put, call = scan.prices[0] + max(low - 1, 0.0), scan.prices[-1] + max(1 - high, 0.0)
    mean_below = scan.below[0] - put / low  # E[S; S < low] / low
    if mass >= put / low * (1 - _LEAST_TAIL):  # they come from different solvers: trust the put
        mass = max(scan.below[0] - mean_below / _STEEPEST_MEAN, 0.0)
    return Tails(mass, (put / low - mass) / mean_below, call / (call + high * scan.above[-1]))


def _refine(
    knots: FloatArray, values: FloatArray, ranks: FloatArray, log_strikes: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Between each pair of knots add the scan's worst-fitted point, until all are within tolerance."""
    allowed = _SCORE_TOLERANCE * np.gradient(log_strikes, ranks)
    while True:
        intervals = knots[1:-1].searchsorted(ranks)
        misses = np.abs(monotone_spline(knots, values)(ranks) - log_strikes) / allowed
        misses[np.minimum(ranks - knots[intervals], knots[intervals + 1] - ranks) < _LEAST_GAP] = 0.0
        worst = np.zeros(len(knots))
        np.maximum.at(worst, intervals, misses)
        added = (misses > 1) & (misses == worst[intervals])
        if not added.any():
            return knots, values
        places = intervals[added] + 1
        knots, values = np.insert(knots, places, ranks[added]), np.insert(values, places, log_strikes[added])
