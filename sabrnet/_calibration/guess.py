"""A first guess from the leading-order smile, read backwards.

With q = (K^(1-beta) - 1) / (1 - beta), a quote s lies d = k / s deviations from the money, and

    s q / k = a (sinh(n d) + rho (cosh(n d) - 1)) / (n d) = a (1 + rho n d / 2 + (n d)^2 / 6 + ...)

so a parabola in d through the quotes gives a, n and rho. In normal SABR, q and k are both the offset.
"""

import math

import numpy as np

from sabrnet._calibration.residuals import Problem
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.conversion import NORMAL
from sabrnet_solvers.routines import routine
from sabrnet_solvers.sabr.evaluator import ALPHA, BETA, NU, PARAMETERS, RHO

_USUAL_BETA = 0.5
_LEAST_NU = 0.05  # at n = 0 the smile does not depend on rho, and a search could not turn it
_MOST_RHO = 0.9
_SINGULAR = 1e-10


@routine
def _growth(x: float) -> float:
    return math.expm1(x) / x if x != 0 else 1.0


@routine
def _parabola(problem: Problem, beta: float) -> tuple[float, float, float]:
    """Level, slope and curvature of s q / k in d, by least squares that favours the money."""
    unbounded = problem.unbounded
    sums, moments = np.empty(5), np.empty(5)
    for power in range(5):
        sums[power] = moments[power] = 0.0
    for row in range(len(problem.quotes) - problem.floors):
        strike, vol = problem.quotes[row].strike, problem.quotes[row].target
        if problem.quote_level == NORMAL and not unbounded:
            vol /= _growth(strike)
        distance, level = strike / vol, vol if unbounded else vol * _growth((1 - beta) * strike)
        term = 1 / (level * (4 + distance * distance))
        term *= term
        for power in range(5):
            sums[power] += term
            moments[power] += term * level
            term *= distance
    # Gaussian elimination; a term that too few strikes cannot determine stays zero.
    mean, square = sums[1] / sums[0], sums[2] / sums[0]
    spread, skew = sums[2] - mean * sums[1], sums[3] - mean * sums[2]
    tilt, slope, curvature = moments[1] - mean * moments[0], 0.0, 0.0
    if spread > _SINGULAR * sums[2]:
        pivot = sums[4] - square * sums[2] - skew * skew / spread
        if pivot > _SINGULAR * sums[4]:
            curvature = (moments[2] - square * moments[0] - skew * tilt / spread) / pivot
        slope = (tilt - skew * curvature) / spread
    average = moments[0] / sums[0]
    return max(average - slope * mean - curvature * square, average / 4), slope, curvature


@routine
def first_guess(problem: Problem, start: FloatArray) -> FloatArray:
    """`start`, with its NaNs replaced by values near the best fit. The problem is a guide's."""
    beta = _USUAL_BETA if math.isnan(start[BETA]) else start[BETA]
    beta = min(max(beta, problem.lower[BETA]), problem.upper[BETA])
    level, slope, curvature = _parabola(problem, beta)
    if problem.log_level != 0:  # with alpha held, it is beta that sets the level
        beta = 1 + math.log(level / problem.lower[ALPHA]) / problem.log_level
    skew = 2 * slope / level
    nu = max(math.sqrt(max(6 * curvature / level, 0.0)), abs(skew) / _MOST_RHO, _LEAST_NU)
    point = np.empty(PARAMETERS)
    point[ALPHA], point[BETA], point[NU], point[RHO] = level, beta, nu, skew / nu
    for j in range(PARAMETERS):
        value = point[j] if math.isnan(start[j]) else start[j]
        point[j] = min(max(value, problem.lower[j]), problem.upper[j])
    return point
