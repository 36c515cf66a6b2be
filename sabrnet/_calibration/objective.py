"""What a fit minimises: r_i = sqrt(w_i) (s(a, n, beta, rho, k_i) - quote_i), in scaled variables.

Nothing here calls an engine. A `Probe` asks for a Black smile and `absorb` takes in the answer, so the same
kernels serve every engine, and the network's large kernel is compiled into one caller only.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet_solvers import bachelier
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.compilation import formula, kernel

NAMES = ("alpha", "nu", "beta", "rho")  # the order of every vector of scaled parameters
ALPHA, NU, BETA, RHO = range(4)

_LAST_ATM_STEP = 1e-7  # from this close, one more Newton step leaves only the engine's rounding
_MOST_ATM_STEPS = 40
_LOW, _HIGH, _STEPS, _CLOSE = range(4)


class Problem(NamedTuple):
    """One smile's quotes, and the box to search. Equal bounds hold a parameter."""

    log_strikes: FloatArray
    targets: FloatArray  # total vols; over the forward if they are normal
    root_weights: FloatArray  # scaled so that |r| is a relative RMS error
    lower: FloatArray
    upper: FloatArray
    normal: bool  # the engine's Black vols must become normal ones
    unbounded: bool  # normal SABR: `log_strikes` are offsets from the forward, and the engine's vols normal
    matched: bool  # the last quote is at the money, and `a` is whatever reproduces it
    log_forward: float  # if alpha is held and beta is not, a = point[ALPHA] F^(beta - 1); otherwise zero
    largest_alpha: float  # a limit on `a` for those two cases, where the box does not bind it


class Probe(NamedTuple):
    """An engine reads `parameters` and `wanted`, and fills `vols` and `slopes`."""

    parameters: FloatArray
    wanted: BoolArray
    vols: FloatArray  # `absorb` leaves them in the quotes' type
    slopes: FloatArray  # [4, quotes]; `absorb` leaves those of the residuals, with `a` following if it must
    residuals: FloatArray
    sloped_at: FloatArray  # the point at which the slopes were taken
    bracket: FloatArray  # the state of the search for the `a` that matches the money


@kernel
def new_probe(problem: Problem) -> Probe:
    count = len(problem.targets)
    vols, slopes, residuals = np.zeros(count), np.zeros((4, count)), np.zeros(count)
    return Probe(np.zeros(4), np.zeros(4, np.bool_), vols, slopes, residuals, np.zeros(4), np.zeros(4))


@formula
def _want(problem: Problem, probe: Probe, every_slope: bool) -> None:
    for j in range(4):
        probe.wanted[j] = every_slope and problem.lower[j] < problem.upper[j]
    probe.wanted[ALPHA] |= problem.matched or problem.log_forward != 0


@kernel
def aim(problem: Problem, probe: Probe, point: FloatArray, best: Probe, reach: float) -> None:
    """Ask for the smile at a point of the box. Within `reach` of the best probe's slopes, those will do.

    It is relative for a small `a` or `n`, as the slope in `n` can vanish with it. A reach of zero says that
    nothing is to be taken from the best probe.
    """
    near = not problem.matched
    for j in range(4):
        probe.parameters[j] = point[j]
        near &= abs(point[j] - best.sloped_at[j]) < reach * (min(point[j], 1.0) if j <= NU else 1.0)
    if problem.matched:
        from_below = min(problem.targets[-1], problem.largest_alpha / 2)
        probe.parameters[ALPHA] = best.parameters[ALPHA] if reach > 0 else from_below
        for slot in range(len(probe.bracket)):
            probe.bracket[slot] = problem.largest_alpha if slot == _HIGH else 0.0
    elif problem.log_forward != 0:
        alpha = point[ALPHA] * math.exp((point[BETA] - 1) * problem.log_forward)
        probe.parameters[ALPHA] = alpha if alpha <= problem.largest_alpha else math.nan
    _want(problem, probe, not problem.matched)
    for j in range(4):
        probe.wanted[j] &= not near
        probe.sloped_at[j] = best.sloped_at[j] if near else point[j]


@formula
def _step_towards_the_money(problem: Problem, probe: Probe) -> bool:
    """Newton's method for `a`, kept where the vol still rises with it: the smaller root. True once there."""
    alpha, slope, bracket = probe.parameters[ALPHA], probe.slopes[ALPHA, -1], probe.bracket
    miss = probe.vols[-1] / problem.targets[-1] - 1
    close = abs(miss) < _LAST_ATM_STEP
    if close and bracket[_CLOSE]:
        return True
    bracket[_CLOSE] = close
    _want(problem, probe, close)
    bracket[_LOW if miss < 0 and slope > 0 else _HIGH] = alpha
    alpha -= miss * problem.targets[-1] / slope
    usable = slope > 0 and (close or bracket[_LOW] < alpha < bracket[_HIGH])
    probe.parameters[ALPHA] = alpha if usable else (bracket[_LOW] + bracket[_HIGH]) / 2
    return False


@kernel
def absorb(problem: Problem, probe: Probe, best: Probe) -> bool:
    """Turn an engine's answer into residuals, NaN where there are none. False asks for another answer."""
    vols, slopes = probe.vols, probe.slopes
    for i in range(len(vols)):
        if not vols[i] > 0:  # an expansion has broken down
            vols[i] = math.nan
        elif problem.normal:
            vols[i], factor = bachelier.from_black(problem.log_strikes[i], vols[i])
            for j in range(4):
                slopes[j, i] *= factor
    if problem.matched and not _step_towards_the_money(problem, probe):
        probe.bracket[_STEPS] += 1
        if probe.bracket[_STEPS] < _MOST_ATM_STEPS:
            return False
        vols[-1] = math.nan
    for i in range(len(vols)):
        probe.residuals[i] = (vols[i] - problem.targets[i]) * problem.root_weights[i]
    fresh = probe.wanted[ALPHA] or probe.wanted[NU] or probe.wanted[BETA] or probe.wanted[RHO]
    for j in range(3, -1, -1):  # the slopes in `a` come last, because the others need them
        alpha_follows = probe.parameters[ALPHA] * problem.log_forward if j == BETA else 0.0
        if problem.matched:
            alpha_follows = -slopes[j, -1] / slopes[ALPHA, -1]
        for i in range(len(vols)):
            slope = (slopes[j, i] + alpha_follows * slopes[ALPHA, i]) * problem.root_weights[i]
            slope = slope if fresh else best.slopes[j, i]
            slopes[j, i] = slope if problem.lower[j] < problem.upper[j] else 0.0
    return True
