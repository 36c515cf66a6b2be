"""Carry a fit on from the edge of a network's domain, with as few fine solves of the PDE as will do."""

import numpy as np

from sabrnet._calibration.descent import GUESS, Outcome, descend
from sabrnet._calibration.objective import NU, Problem
from sabrnet._engines.pde import DRAFT_PDE, GUIDED_PDE, PDE
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.least_squares import CONVERGED, NOT_FINITE

# In n. Near the largest n the coarse grid flattens the valley: a fit that overshoots may not come back.
_SHORTEST_STRIDE, _LONGEST_STRIDE = 0.25, 1.25
_GUIDED_STEPS = 3


def approach(problem: Problem, edge: Outcome, max_iterations: int) -> FloatArray:
    """A point near the best fit, found on a coarse grid."""
    start = GUESS if edge.status == NOT_FINITE else _stride_up_the_valley(problem, edge).parameters
    draft = descend(DRAFT_PDE, problem, start, max_iterations)
    return start if draft.status == NOT_FINITE else draft.parameters


def _stride_up_the_valley(problem: Problem, here: Outcome) -> Outcome:
    """Gauss-Newton steps in n, judged by the misfit that the other parameters could reach from there.

    At a large n, the misfit has a narrow, bent valley along which a and n grow together. A descent, which
    must gain at every step, would crawl.
    """
    while True:
        wanted = np.linalg.lstsq(here.slopes.T, -here.residuals, rcond=None)[0][NU]
        rise = min(wanted, _LONGEST_STRIDE, problem.upper[NU] - here.point[NU])
        if rise < _SHORTEST_STRIDE:
            return here
        there = descend(DRAFT_PDE, problem, _floor(here, rise)[0], max_iterations=0)
        if there.status == NOT_FINITE or _floor(there, 0.0)[1] >= _floor(here, 0.0)[1]:
            return here
        here = there


def _floor(here: Outcome, rise: float) -> tuple[FloatArray, float]:
    """The best point with n higher by `rise`, and its misfit, as the slopes foresee them."""
    residuals, others = here.residuals + rise * here.slopes[NU], here.slopes.copy()
    others[NU] = 0.0
    step = np.linalg.lstsq(others.T, -residuals, rcond=None)[0]
    step[NU] = rise
    return here.point + step, float(np.linalg.norm(residuals + step @ others))


def finish(problem: Problem, start: FloatArray, max_iterations: int) -> Outcome:
    """Descend on the fine grid. The coarse one's slopes do, unless they fail to settle it in a few steps."""
    guided = descend(GUIDED_PDE, problem, start, min(_GUIDED_STEPS, max_iterations))
    if guided.status == CONVERGED:
        return guided
    start = start if guided.status == NOT_FINITE else guided.parameters
    exact = descend(PDE, problem, start, max_iterations - guided.iterations)
    return exact._replace(iterations=guided.iterations + exact.iterations)
