"""The choice of starts. Most smiles have one minimum, and get one descent from their guide's best fit.

Where a fit is in doubt, others follow from spread-out starts. They go by way of the guide where that is a
fair likeness of the engine, and are skipped if it leads them to a place already tried.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sabrnet._calibration.guess import first_guess
from sabrnet._calibration.outcome import record_outcome
from sabrnet._calibration.problem import for_guide, pose, scaled
from sabrnet._calibration.records import Records
from sabrnet._calibration.residuals import Evaluation, Problem, linearise, nothing_yet
from sabrnet._calibration.verdict import CAVEATS, FLAT_NU, find
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.least_squares import (
    CONVERGED,
    NOT_FINITE,
    USUAL_DAMPING,
    Stopping,
    damped_step,
    minimise,
    new_model,
    norm,
    update,
)
from sabrnet_solvers.routines import routine
from sabrnet_solvers.sabr.evaluator import ALPHA, BETA, NU, PARAMETERS, RHO, Evaluator

# NaN stands for the first guess. At the last start, no expansion breaks down.
_NAN = math.nan
_STARTS = np.array(
    [
        [_NAN, _NAN, _NAN, _NAN],
        [_NAN, 0.9, 2.0, -0.6],
        [_NAN, 0.1, 2.0, 0.6],
        [_NAN, 0.1, 0.5, -0.6],
        [_NAN, 0.9, 0.5, 0.6],
        [_NAN, _NAN, FLAT_NU, 0.0],
    ]
)
# Within these a and n, the guide is a fair likeness.
_GUIDED_ALPHA, _GUIDED_NU = 0.8, 2.0
_CLOSELY_GUIDED = 0.65  # and within this, its optimum is one step from the engine's
_SMALL_NU = 0.5
_PLAIN_MISFIT, _EXACT_MISFIT = 0.1, 1e-5
_CLEARLY_BETTER = 1 - 1e-4
_ANOTHER_MINIMUM = 0.97  # a warm start must beat the best one so far by this factor

# A warm start only has to come as close to its optimum as that is to the engine's.
_WARM = Stopping(tolerance=2e-4, resolution=1e-4, max_iterations=20)
_DAMPING_WHEN_CLOSE = 1e-6
# At a large n the misfit is so flat that a closer search than this would follow the engine's errors.
_VALLEY_TOLERANCE = 3e-5
# At n = rho = 0 both columns vanish but for an engine's errors, and would go undamped without this.
_LEAST_SCALE = 1e-4


class Descent(NamedTuple):
    evaluation: Evaluation  # at its end
    status: int
    iterations: int
    misfit: float  # infinite if the start had no value


@routine
def descend(problem: Problem, start: FloatArray, stopping: Stopping, damping: float) -> Descent:
    first = linearise(problem, start, nothing_yet())
    best, status, iterations = minimise(
        linearise,
        problem,
        first,
        problem.lower,
        problem.upper,
        stopping,
        damping,
        new_model(PARAMETERS, _LEAST_SCALE),
    )
    return Descent(best, status, iterations, math.inf if status == NOT_FINITE else norm(best.residuals))


@routine
def _corrected(problem: Problem, warm: Evaluation) -> FloatArray:
    """One step on the engine's vols and the guide's Jacobian closes most of the gap between their optima."""
    there, model = linearise(problem, warm.point, warm), new_model(PARAMETERS, _LEAST_SCALE)
    if not update(model, there.jacobian, there.residuals):
        return warm.point
    damped_step(model, warm.point, problem.lower, problem.upper, _DAMPING_WHEN_CLOSE)
    return model.trial


@routine
def _is_guided(descent: Descent) -> bool:
    return descent.evaluation.scaled_alpha < _GUIDED_ALPHA and descent.evaluation.point[NU] < _GUIDED_NU


@routine
def _is_settled(problem: Problem, descent: Descent, exact: bool) -> bool:
    """Whether no other start is worth a try.

    An expansion, which is not `exact`, folds over at long expiries.
    """
    point, lower, upper = descent.evaluation.point, problem.lower, problem.upper
    flat = point[NU] < FLAT_NU and lower[NU] < upper[NU]
    on_bound = lower[RHO] < upper[RHO] and not lower[RHO] < point[RHO] < upper[RHO]
    guided = _is_guided(descent)
    # A small n has little hold on the smile, less still under heavy absorption, and can mislead rho.
    numb = point[NU] < _SMALL_NU and lower[NU] < upper[NU] and (on_bound or not guided)
    cornered = on_bound and (lower[BETA] < upper[BETA] or not guided)
    plain = (exact or guided) and descent.misfit < _PLAIN_MISFIT and not (flat or numb or cornered)
    return descent.misfit < _EXACT_MISFIT or (plain and descent.status == CONVERGED)


@routine
def _best_descent(
    problem: Problem, guide: Problem, given: FloatArray, stopping: Stopping, exact: bool, alone: bool
) -> Descent:
    """`given` is the caller's start, with NaN where there is none. If `alone`, no other is tried."""
    has_start = False
    for j in range(PARAMETERS):
        has_start |= problem.lower[j] < problem.upper[j] and not math.isnan(given[j])
    best, warmest = Descent(nothing_yet(), NOT_FINITE, 0, math.inf), math.inf
    for attempt in range(-1 if has_start else 0, len(_STARTS)):
        if attempt == len(_STARTS) - 1 and best.status != NOT_FINITE:
            break
        template = np.empty(PARAMETERS)
        for j in range(PARAMETERS):
            template[j] = given[j] if attempt < 0 else _STARTS[attempt, j]
        start, damping, warm_steps = first_guess(guide, template), USUAL_DAMPING, 0
        tolerance = stopping.tolerance
        # Near n = 0 the guide's own errors can decide where it leads.
        may_lead = best.status != NOT_FINITE and _is_guided(best) and best.evaluation.point[NU] >= _SMALL_NU
        if attempt == 0 or (attempt > 0 and may_lead):
            limit = min(_WARM.max_iterations, stopping.max_iterations)
            warm = descend(guide, start, Stopping(_WARM.tolerance, _WARM.resolution, limit), damping)
            if attempt > 0 and not warm.misfit < warmest * _ANOTHER_MINIMUM:
                continue
            warmest = warm.misfit
            if warm.status == CONVERGED and _is_guided(warm):
                start, damping, warm_steps = warm.evaluation.point, _DAMPING_WHEN_CLOSE, warm.iterations
                if max(warm.evaluation.scaled_alpha, start[NU]) > _CLOSELY_GUIDED:
                    start, warm_steps = _corrected(problem, warm.evaluation), warm_steps + 1
            elif exact and warm.evaluation.point[NU] > _GUIDED_NU:
                tolerance = max(tolerance, _VALLEY_TOLERANCE)
        own = Stopping(tolerance, stopping.resolution, stopping.max_iterations - warm_steps)
        found = descend(problem, start, own, _DAMPING_WHEN_CLOSE if alone else damping)
        to_beat = best.misfit * (_CLEARLY_BETTER if best.status == CONVERGED else 1.0)
        if found.misfit < to_beat or best.status == NOT_FINITE:
            best = Descent(found.evaluation, found.status, found.iterations + warm_steps, found.misfit)
        if (alone and best.status != NOT_FINITE) or _is_settled(problem, best, exact):
            break
    return best


@kernel
def search(
    evaluator: Evaluator,
    guide: Evaluator,
    settings: Records,
    requests: Records,
    screenings: Records,
    quotes: Records,
    outcomes: Records,
    max_iterations: int,
    alone: bool,
) -> int:
    """Fill the outcomes, and the quotes' errors, of the smiles that this kind of engine can fit.

    Returns how many need a closer look: those with no fit, with a caveat, or outside the domain.
    """
    engine, remarkable = settings[0], 0
    stopping = Stopping(engine.tolerance, engine.resolution, max_iterations)
    for smile in range(len(requests)):
        request, screening = requests[smile], screenings[smile]
        if screening.fault or (request.shift == math.inf) != engine.unbounded:
            remarkable += 1
            continue
        problem = pose(evaluator, engine, request, screening, quotes)
        start = _scaled_start(request, screening)
        descent = _best_descent(problem, for_guide(problem, guide), start, stopping, engine.exact, alone)
        record_outcome(problem, request, screening, descent.evaluation, outcomes[smile])
        outcomes[smile].status, outcomes[smile].iterations = descent.status, descent.iterations
        found = find(request, screening, outcomes[smile], engine.upper[ALPHA], engine.upper[NU])
        has_caveat = outcomes[smile].outside or outcomes[smile].scaled_nu > engine.upper[NU]
        for place in range(CAVEATS):
            has_caveat |= found[place]
        remarkable += has_caveat
    return remarkable


@routine
def _scaled_start(request: Any, screening: Any) -> FloatArray:
    beta = request.beta if math.isnan(request.start_beta) else request.start_beta
    # An alpha of another model is in another unit.
    alpha = math.nan if request.shift == math.inf and beta != 0 else request.start_alpha
    return scaled(request, screening.level, alpha, beta, request.start_nu, request.start_rho)
