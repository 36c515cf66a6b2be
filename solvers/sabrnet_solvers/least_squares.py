"""Levenberg-Marquardt with bounds: minimise |r(x)| for lower <= x <= upper.

Each step s minimises |r + J s|^2 + damping |D s|^2 inside the box, where D holds the largest norm that each
column of J has had (More 1978). The damping follows the gain ratio, which is the actual reduction in
|r|^2 over the predicted one (Nielsen 1999).

The search never calls the function. The caller evaluates `search.trial` and hands the result to `advance`,
so one algorithm serves compiled loops and, through `solve`, Python functions.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.compilation import formula, kernel

# What `advance` returns.
RUNNING, CONVERGED, OUT_OF_ITERATIONS, STALLED, NOT_FINITE = range(5)

# The slots of `Search.progress`.
NORM, ITERATIONS, _DAMPING, _GROWTH, _PREDICTED_REDUCTION = range(5)

USUAL_DAMPING = 1e-3
_LEAST_DAMPING = 1e-13  # keeps the Cholesky factor real when columns of J are parallel
_VALLEY_DAMPING = 1e-8  # more than this can hide the reduction along a flat valley
_MOST_DAMPING = 1e10
_FASTEST_SHRINKAGE = 0.1  # multiplies the damping after a step whose gain ratio is near 1


class Search(NamedTuple):
    """The state between evaluations. `point` is the best so far, and `trial` the one to evaluate next."""

    point: FloatArray
    trial: FloatArray
    lower: FloatArray
    upper: FloatArray
    gradient: FloatArray  # J' r at `point`
    hessian: FloatArray  # the Gauss-Newton Hessian J' J at `point`
    scale: FloatArray  # D^2
    progress: FloatArray


class Stopping(NamedTuple):
    """Converged once the predicted reduction in |r| is less than tolerance |r| + resolution."""

    tolerance: float = 1e-10
    resolution: float = 1e-14
    max_iterations: int = 200


class Minimum(NamedTuple):
    """The best point found. The Jacobian is [residuals, parameters]."""

    point: FloatArray
    residuals: FloatArray
    jacobian: FloatArray
    status: int
    iterations: int

    @property
    def converged(self) -> bool:
        return self.status == CONVERGED


@kernel
def begin(start: FloatArray, lower: FloatArray, upper: FloatArray, damping: float) -> Search:
    """A search from `start`, moved into the box. Equal bounds fix a parameter."""
    size = len(start)
    point, trial, progress = np.zeros(size), np.zeros(size), np.zeros(5)
    for i in range(size):
        point[i] = trial[i] = min(max(start[i], lower[i]), upper[i])
    progress[NORM] = math.inf
    progress[ITERATIONS] = -1  # evaluating the start is no step
    progress[_DAMPING] = damping
    return Search(
        point, trial, lower, upper, np.zeros(size), np.zeros((size, size)), np.zeros(size), progress
    )


@formula
def _dot(left: FloatArray, right: FloatArray) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def improves(search: Search, residuals: FloatArray) -> bool:
    """Whether the trial with these residuals becomes the best point. Only then is its Jacobian needed."""
    return math.sqrt(_dot(residuals, residuals)) < search.progress[NORM]


@kernel
def advance(search: Search, residuals: FloatArray, jacobian_rows: FloatArray, stopping: Stopping) -> int:
    """Take r and the transposed Jacobian [parameters, residuals] at the trial, and choose the next trial.

    Returns a status. NaN residuals mark a trial as infeasible: the search retreats from it.
    """
    progress = search.progress
    progress[ITERATIONS] += 1
    improved = improves(search, residuals)
    if improved:
        norm = math.sqrt(_dot(residuals, residuals))
        if progress[ITERATIONS] > 0:
            gain_ratio = (progress[NORM] ** 2 - norm**2) / progress[_PREDICTED_REDUCTION]
            shrinkage = max(_FASTEST_SHRINKAGE, 1 - (2 * gain_ratio - 1) ** 3)
            progress[_DAMPING] = max(progress[_DAMPING] * shrinkage, _LEAST_DAMPING)
        progress[NORM], progress[_GROWTH] = norm, 2.0
        for i in range(len(search.point)):
            search.point[i] = search.trial[i]
            search.gradient[i] = _dot(jacobian_rows[i], residuals)
            for j in range(i + 1):
                search.hessian[i, j] = search.hessian[j, i] = _dot(jacobian_rows[i], jacobian_rows[j])
            search.scale[i] = max(search.scale[i], search.hessian[i, i])
            if not math.isfinite(search.gradient[i]):
                return NOT_FINITE
    elif progress[ITERATIONS] == 0:
        return NOT_FINITE
    else:
        progress[_DAMPING] = max(progress[_DAMPING] * progress[_GROWTH], USUAL_DAMPING)
        progress[_GROWTH] *= 2

    while True:
        progress[_PREDICTED_REDUCTION] = _choose_trial(search, progress[_DAMPING])
        # Heavy damping shrinks the predicted reduction in proportion, which must not pass for convergence.
        undamped = progress[_PREDICTED_REDUCTION] * max(1.0, progress[_DAMPING])
        reduction = progress[NORM] - math.sqrt(max(progress[NORM] ** 2 - undamped, 0.0))
        if not reduction <= stopping.tolerance * progress[NORM] + stopping.resolution:
            break
        if not improved or progress[_DAMPING] <= _VALLEY_DAMPING:
            return CONVERGED
        progress[_DAMPING] *= _FASTEST_SHRINKAGE
    if progress[_DAMPING] > _MOST_DAMPING:
        return STALLED
    return OUT_OF_ITERATIONS if progress[ITERATIONS] >= stopping.max_iterations else RUNNING


@kernel
def _choose_trial(search: Search, damping: float) -> float:
    """Step to the damped minimum, fixing parameters at bounds. Return the predicted reduction in |r|^2."""
    point, trial, lower, upper = search.point, search.trial, search.lower, search.upper
    size = len(point)
    free, step, direction = np.zeros(size, np.bool_), np.zeros(size), np.zeros(size)
    for i in range(size):
        room = point[i] > lower[i] if search.gradient[i] > 0 else point[i] < upper[i]
        free[i] = room and search.scale[i] > 0
        trial[i] = point[i]
    blocking = 0
    while blocking >= 0:
        for i in range(size):
            downhill = -search.gradient[i] - _dot(search.hessian[i], step)
            direction[i] = downhill - damping * search.scale[i] * step[i] if free[i] else 0.0
        _solve_damped(search, damping, free, direction)
        length, blocking, bound = 1.0, -1, 0.0
        for i in range(size):
            ahead = upper[i] if direction[i] > 0 else lower[i]
            if abs(ahead - trial[i]) < length * abs(direction[i]):
                length, blocking, bound = (ahead - trial[i]) / direction[i], i, ahead
        for i in range(size):
            step[i] += length * direction[i]
            trial[i] = min(max(trial[i] + length * direction[i], lower[i]), upper[i])
        if blocking >= 0:
            trial[blocking], free[blocking] = bound, False
    reduction = 0.0
    for i in range(size):
        reduction -= step[i] * (2 * search.gradient[i] + _dot(search.hessian[i], step))
    return reduction


@formula
def _solve_damped(search: Search, damping: float, free: BoolArray, vector: FloatArray) -> None:
    """Overwrite `vector` with (J'J + damping D^2)^-1 vector over the free parameters, by Cholesky."""
    size = len(vector)
    factor = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            entry = search.hessian[i, j] if free[i] and free[j] else 0.0
            for inner in range(j):
                entry -= factor[i, inner] * factor[j, inner]
            if j < i:
                factor[i, j] = entry / factor[j, j]
                vector[i] -= factor[i, j] * vector[j]
            else:
                factor[i, i] = math.sqrt(max(entry, 0.0) + damping * search.scale[i]) if free[i] else 1.0
        vector[i] /= factor[i, i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= factor[j, i] * vector[j]
        vector[i] /= factor[i, i]


def forward_differences(
    function: Callable[[FloatArray], FloatArray],
    point: FloatArray,
    values: FloatArray,
    steps: FloatArray,
    upper: FloatArray,
) -> FloatArray:
    """The Jacobian [values, parameters], stepping down at an upper bound. A zero step gives a zero column."""
    jacobian = np.zeros((len(values), len(point)))
    for i in np.flatnonzero(steps):
        bumped = point.copy()
        bumped[i] += steps[i] if point[i] + steps[i] <= upper[i] else -steps[i]
        jacobian[:, i] = (function(bumped) - values) / (bumped[i] - point[i])
    return jacobian


def solve(
    residuals: Callable[[FloatArray], FloatArray],
    start: ArrayLike,
    *,
    jacobian: Callable[[FloatArray], FloatArray] | None = None,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
    stopping: Stopping | None = None,
    damping: float = USUAL_DAMPING,
) -> Minimum:
    """Minimise a Python function. `jacobian(x)` is called only straight after `residuals(x)`.

    Without it, forward differences stand in, with steps that suit parameters of order one.
    """
    first, low, high = (np.array(part, dtype=float) for part in np.broadcast_arrays(start, lower, upper))
    search = begin(first, low, high, damping)
    status, best, jacobian_rows = RUNNING, np.zeros(0), np.zeros((len(first), 0))
    while status == RUNNING:
        point = search.trial.copy()
        values = np.array(residuals(point), dtype=float)
        if improves(search, values):
            if jacobian is None:
                steps = np.minimum(
                    math.sqrt(math.ulp(1.0)) * np.maximum(1.0, np.abs(point)), (high - low) / 2
                )
                matrix = forward_differences(residuals, point, values, steps, high)
            else:
                matrix = jacobian(point)
            best, jacobian_rows = values, np.array(matrix.T, dtype=float, order="C")
        status = advance(search, values, jacobian_rows, stopping or Stopping())
    return Minimum(
        search.point, best if len(best) else values, jacobian_rows.T, status, int(search.progress[ITERATIONS])
    )
