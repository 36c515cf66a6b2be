"""The whole search: further starts where one descent is in doubt, and the PDE beyond a network's domain."""

import math
from typing import Any, NamedTuple

import numpy as np

from sabrnet._arguments import NO_BARRIER
from sabrnet._calibration.beyond import approach, finish
from sabrnet._calibration.descent import GUESS, Outcome, descend
from sabrnet._calibration.objective import ALPHA, BETA, NU, RHO, Problem
from sabrnet._calibration.request import Request, limits, pose
from sabrnet._engines.base import Engine
from sabrnet._engines.pde import PDE
from sabrnet._engines.selection import for_normal_sabr, resolve
from sabrnet._errors import DomainError, ModelError
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.least_squares import CONVERGED, NOT_FINITE

SCALED_LABELS = ("alpha F^(beta-1) sqrt(T)", "nu sqrt(T)", "beta", "rho")
FLAT_NU = 5e-3  # below this n, rho has no hold on the smile, and n creeps towards zero without arriving
_MODEL_BOUNDS = ((), (0.0,), (0.0, 1.0), (-1.0, 1.0))

_OTHER_STARTS = [np.array([math.nan, nu, math.nan, rho]) for nu in (0.5, 2.0) for rho in (-0.6, 0.6)]
_TAME_START = np.array([math.nan, FLAT_NU, math.nan, 0.0])  # no expansion breaks down here
# Within these, a smile is close to its expansion and has one minimum.
_PLAIN_ALPHA, _PLAIN_NU, _PLAIN_MISFIT = 0.5, 1.0, 0.02
_EXACT_MISFIT = 1e-5
_LEARNED_MISFIT = 2e-4  # a fit on the domain's edge that is this good has no reason to leave
_CLEARLY_BETTER = 1 - 1e-4


class Found(NamedTuple):
    engine: Engine
    problem: Problem
    outcome: Outcome
    departure: str  # why "auto" left the network, if it did


def find(request: Request, choice: Any, start: FloatArray | None, max_iterations: int) -> Found:
    """The best fit with the caller's choice of engine."""
    if request.shift == NO_BARRIER:
        normal = for_normal_sabr(choice, (request.held[NU] or 0.0) * math.sqrt(request.expiry))
        problem = pose(request, normal)
        return Found(normal, problem, _best_descent(normal, problem, start, max_iterations), "")
    automatic = isinstance(choice, str) and choice == "auto"
    engine = resolve("network" if automatic else choice)
    problem = pose(request, engine)
    if engine.name == "pde":
        start = _start_for_the_pde(request, problem, max_iterations) if start is None else start
        return Found(engine, problem, descend(engine, problem, start, max_iterations), "")
    outcome = _best_descent(engine, problem, start, max_iterations)
    departure = _departure(request, engine, outcome)
    if not departure:
        return Found(engine, problem, outcome, "")
    if not automatic:
        raise DomainError(f"the fit leaves the domain of {engine.name!r}: {departure}. Use engine='auto'")
    problem = pose(request, PDE)
    outcome = finish(problem, approach(problem, outcome, max_iterations), max_iterations)
    return Found(PDE, problem, outcome, departure)


def _start_for_the_pde(request: Request, problem: Problem, max_iterations: int) -> FloatArray:
    """The PDE is dear, so the network does the searching. Without it the PDE works all the same."""
    try:
        network = resolve("network")
    except ModelError:
        return GUESS
    outcome = _best_descent(network, pose(request, network), None, max_iterations)
    if _departure(request, network, outcome):
        return approach(problem, outcome, max_iterations)
    return outcome.parameters


def _best_descent(engine: Engine, problem: Problem, start: FloatArray | None, max_iterations: int) -> Outcome:
    learned = engine.domain is not None
    if start is None:
        best, others = descend(engine, problem, GUESS, max_iterations, scout=learned), _OTHER_STARTS
    else:
        best, others = descend(engine, problem, start, max_iterations), [GUESS, *_OTHER_STARTS]
    if _is_plain(best):
        return best
    for other in others:
        if best.misfit < _EXACT_MISFIT:
            break
        outcome = descend(engine, problem, other, max_iterations)
        if outcome.misfit < best.misfit * (_CLEARLY_BETTER if best.status == CONVERGED else 1.0):
            best = outcome
    if best.status == NOT_FINITE:
        best = descend(engine, problem, _TAME_START, max_iterations)
    return best


def _is_plain(outcome: Outcome) -> bool:
    alpha, nu, _, rho = outcome.parameters.tolist()
    near = alpha < _PLAIN_ALPHA and FLAT_NU < nu < _PLAIN_NU and abs(rho) < 1
    return near and outcome.status == CONVERGED and outcome.misfit < _PLAIN_MISFIT


def _departure(request: Request, engine: Engine, outcome: Outcome) -> str:
    """What lies beyond a learned model's domain, or presses on its edge; empty if nothing does."""
    if engine.domain is None:
        return ""
    held, found = request.scaled(request.held), outcome.parameters.tolist()
    for j in (BETA, NU, RHO, ALPHA):
        low, high = limits(engine)[j]
        if held[j] < low or held[j] > high:
            return f"{SCALED_LABELS[j]} is held at {held[j]:.6g}, outside [{low:g}, {high:g}]"
        if outcome.status == NOT_FINITE or outcome.misfit < _LEARNED_MISFIT or not math.isnan(held[j]):
            continue
        if not low < found[j] < high and (found[j] not in _MODEL_BOUNDS[j] or low == high):
            return f"{SCALED_LABELS[j]} runs out of [{low:g}, {high:g}]"
    if outcome.status == NOT_FINITE:
        low, high = limits(engine)[ALPHA]
        return f"no {SCALED_LABELS[ALPHA]} in [{low:g}, {high:g}] gives these vols"
    return ""
