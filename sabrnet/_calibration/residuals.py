"""What a fit minimises, and its Jacobian, in the scaled parameters (a, beta, n, rho):

    r_i = sqrt(w_i) (s(a, beta, n, rho, k_i) - quote_i)

A floor counts only where the smile lies below it. Two more residuals draw ln(n) and atanh(rho) to a prior.
`a` is a variable of the search unless it follows from the others: through the vol at the money, or through
beta where alpha is fixed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sabrnet._calibration.records import Records
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.conversion import convert
from sabrnet_solvers.routines import routine
from sabrnet_solvers.sabr.evaluator import (
    ALPHA,
    BETA,
    NO_DERIVATIVES,
    NU,
    OPTION_COLUMNS,
    PARAMETERS,
    RESULT_COLUMNS,
    RHO,
    STRIKE,
    VOL,
    Evaluator,
    evaluate,
)
from sabrnet_solvers.sabr.money import match_alphas

PRIORS = 2
# These keep the priors' scales finite at n = 0 and abs(rho) = 1.
_NU_OFFSET, _RHO_SHRINKAGE = 0.05, 0.999


class Prior(NamedTuple):
    """As in a request."""

    nu: float
    rho: float
    nu_pull: float
    rho_pull: float


class Problem(NamedTuple):
    """One smile's quotes, for one engine."""

    evaluator: Evaluator
    quotes: Records  # the usable ones, and then the floors
    floors: int
    prior: Prior
    unbounded: bool  # normal SABR
    engine_level: float  # the kinds of the engine's vols and of the targets, as `conversion` has them
    quote_level: float
    lower: FloatArray  # the box to search; equal bounds fix a parameter
    upper: FloatArray
    money_vol: float  # the engine's total vol at the money, if `a` is to match it; otherwise NaN
    log_level: float  # if alpha is fixed and beta is not, a = point[ALPHA] level^(beta - 1); otherwise zero
    largest_alpha: float  # a limit on `a` in those two cases, where the box does not bind it
    last_step: float  # of the match at the money
    reach: float  # how far a point may move before the Jacobian is taken again


class Evaluation(NamedTuple):
    """A `least_squares.Linearisation`, with what the fit reports and the next evaluation reuses."""

    point: FloatArray
    residuals: FloatArray
    jacobian: FloatArray
    jacobian_point: FloatArray
    scaled_alpha: float
    vols: FloatArray  # total, and of the targets' kind


@routine
def nu_scale(scaled_nu: Any) -> Any:
    return np.log(scaled_nu + _NU_OFFSET)


@routine
def rho_scale(rho: Any) -> Any:
    return 0.5 * np.log((1 + _RHO_SHRINKAGE * rho) / (1 - _RHO_SHRINKAGE * rho))


@routine
def nothing_yet() -> Evaluation:
    """What precedes a descent's first evaluation."""
    empty = np.empty(0)
    return Evaluation(empty, empty, np.empty((0, PARAMETERS)), empty, math.nan, empty)


@routine
def _is_near(problem: Problem, point: FloatArray, previous: Evaluation) -> bool:
    """Whether the previous Jacobian will do.

    A small `a` or `n` is judged relatively: n's column vanishes with it.
    """
    near = len(previous.point) > 0
    for j in range(len(previous.point)):
        size = min(point[j], 1.0) if j in (ALPHA, NU) else 1.0
        near &= abs(point[j] - previous.jacobian_point[j]) <= problem.reach * size
    return near


@routine
def linearise(problem: Problem, trial: FloatArray, previous: Evaluation) -> Evaluation:
    """The residuals at a point of the box, NaN where the engine has no vol, and their Jacobian."""
    prior, quotes, count = problem.prior, problem.quotes, len(problem.quotes)
    matched = not math.isnan(problem.money_vol)
    point, options = np.empty(PARAMETERS), np.empty((count + matched, OPTION_COLUMNS))
    wanted = 1 << ALPHA if matched or problem.log_level != 0 else NO_DERIVATIVES
    for j in range(PARAMETERS):
        point[j] = trial[j]
        wanted |= (problem.lower[j] < problem.upper[j]) << j
    for row in range(len(options)):  # a last row, at the money, tells how a matched `a` follows the others
        options[row, BETA], options[row, NU], options[row, RHO] = point[BETA], point[NU], point[RHO]
        options[row, STRIKE] = quotes[row].strike if row < count else 0.0

    scaled_alpha = point[ALPHA]
    if matched:
        from_below = min(problem.money_vol, problem.largest_alpha / 2)
        options[count, ALPHA] = previous.scaled_alpha if previous.scaled_alpha > 0 else from_below
        target = np.empty(1)
        target[0] = problem.money_vol
        match_alphas(problem.evaluator, options[count:], target, problem.largest_alpha, problem.last_step)
        scaled_alpha = options[count, ALPHA]
    elif problem.log_level != 0:
        scaled_alpha *= math.exp((point[BETA] - 1) * problem.log_level)
        scaled_alpha = scaled_alpha if scaled_alpha <= problem.largest_alpha else math.nan
    for row in range(len(options)):
        options[row, ALPHA] = scaled_alpha

    reused = not problem.floors and _is_near(problem, point, previous)
    results = np.empty((len(options), RESULT_COLUMNS))
    evaluate(problem.evaluator, options, results, NO_DERIVATIVES if reused else wanted)

    vols, residuals = np.empty(count), np.empty(count + PRIORS)
    jacobian = previous.jacobian if reused else np.empty((count + PRIORS, PARAMETERS))
    for row in range(count):
        quote, vol = quotes[row], results[row, VOL] if results[row, VOL] > 0 else math.nan
        vols[row], derivative = convert(quote.offset, vol, problem.engine_level, problem.quote_level)
        slack = row >= count - problem.floors and vols[row] > quote.target
        weight = 0.0 if slack else quote.root_weight
        residuals[row] = weight * (vols[row] - quote.target)
        for j in range(0 if reused else PARAMETERS):
            entry = results[row, j]
            if matched:
                entry -= results[row, ALPHA] * results[count, j] / results[count, ALPHA]
            elif j == BETA and problem.log_level != 0:
                entry += results[row, ALPHA] * scaled_alpha * problem.log_level
            jacobian[row, j] = weight * derivative * entry if problem.lower[j] < problem.upper[j] else 0.0

    residuals[count] = prior.nu_pull * (nu_scale(point[NU]) - prior.nu)
    residuals[count + 1] = prior.rho_pull * (rho_scale(point[RHO]) - prior.rho)
    if not reused:
        for j in range(PARAMETERS):
            jacobian[count, j] = jacobian[count + 1, j] = 0.0
        shrunk = _RHO_SHRINKAGE * point[RHO]
        jacobian[count, NU] = prior.nu_pull / (point[NU] + _NU_OFFSET)
        jacobian[count + 1, RHO] = prior.rho_pull * _RHO_SHRINKAGE / (1 - shrunk * shrunk)
    return Evaluation(
        point, residuals, jacobian, previous.jacobian_point if reused else point, scaled_alpha, vols
    )
