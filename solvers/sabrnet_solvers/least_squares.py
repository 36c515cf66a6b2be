"""Levenberg-Marquardt with bounds: minimise |r(x)| for lower <= x <= upper.

Each step s minimises |r + J s|^2 + damping |D s|^2 inside the box, where D holds the largest norm that each
column of the Jacobian J has had (More 1978). The damping follows the gain ratio, which is the actual
reduction in |r|^2 over the predicted one (Nielsen 1999).

Kernels compile `minimise` together with their residuals. `solve` runs the same lines on Python functions.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.routines import routine, shared_routine

CONVERGED, OUT_OF_ITERATIONS, STALLED, NOT_FINITE = range(4)

USUAL_DAMPING = 1e-3
LEAST_DAMPING = 1e-13  # keeps the Cholesky factor real when columns of J are parallel
_VALLEY_DAMPING = 1e-8  # more than this can hide the reduction along a flat valley
_MOST_DAMPING = 1e10
_FASTEST_SHRINKAGE = 0.1  # multiplies the damping after a step whose gain ratio is near 1


class Stopping(NamedTuple):
    """Converged once the predicted reduction in |r| is less than tolerance |r| + resolution."""

    tolerance: float = 1e-10
    resolution: float = 1e-14
    max_iterations: int = 200


class Linearisation(NamedTuple):
    """The least that `minimise` needs of a point. NaN residuals mark it as infeasible."""

    point: FloatArray
    residuals: FloatArray
    jacobian: FloatArray  # [residuals, parameters]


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


class Model(NamedTuple):
    """The Gauss-Newton model of |r|^2 about a point, and room to find its minimum."""

    gradient: FloatArray  # J'r
    hessian: FloatArray  # J'J
    scale: FloatArray  # D^2
    free: BoolArray  # the parameters that a step may move
    factor: FloatArray  # Cholesky's, of J'J + damping D^2 among those
    direction: FloatArray
    trial: FloatArray


@routine
def new_model(size: int, least_scale: float) -> Model:
    """`least_scale` is a floor for D^2."""
    vectors, matrices = np.empty((4, size)), np.empty((2, size, size))
    for i in range(size):
        vectors[1, i] = least_scale
    return Model(
        vectors[0], matrices[0], vectors[1], np.empty(size, np.bool_), matrices[1], vectors[2], vectors[3]
    )


@routine
def minimise(
    linearise: Callable[[Any, FloatArray, Any], Any],
    problem: Any,
    best: Any,
    lower: FloatArray,
    upper: FloatArray,
    stopping: Stopping,
    damping: float,
    model: Model,
) -> tuple[Any, int, int]:
    """The best linearisation that a descent from `best` finds, a status, and the number of steps.

    `linearise(problem, point, best)` gives anything with the fields of `Linearisation`. Equal bounds fix a
    parameter.
    """
    misfit, growth, improved, iterations = norm(best.residuals), 2.0, True, 0
    while True:
        if improved and not update(model, best.jacobian, best.residuals):
            status = NOT_FINITE
            break
        predicted = damped_step(model, best.point, lower, upper, damping)
        # Heavy damping shrinks the predicted reduction in proportion, which must not pass for convergence.
        reduction = misfit - math.sqrt(max(misfit * misfit - predicted * max(1.0, damping), 0.0))
        if reduction <= stopping.tolerance * misfit + stopping.resolution:
            if improved and damping > _VALLEY_DAMPING:
                damping *= _FASTEST_SHRINKAGE**3
                continue
            status = CONVERGED
            break
        if damping > _MOST_DAMPING or iterations >= stopping.max_iterations:
            status = STALLED if damping > _MOST_DAMPING else OUT_OF_ITERATIONS
            break

        iterations += 1
        candidate = linearise(problem, model.trial, best)
        new_misfit = norm(candidate.residuals)
        improved = new_misfit < misfit
        if improved:
            gain_ratio = (misfit * misfit - new_misfit * new_misfit) / predicted
            surprise = 2 * gain_ratio - 1
            damping = max(
                damping * max(_FASTEST_SHRINKAGE, 1 - surprise * surprise * surprise), LEAST_DAMPING
            )
            best, misfit, growth = candidate, new_misfit, 2.0
        else:
            damping, growth = max(damping * growth, USUAL_DAMPING), 2 * growth
    return best, status, iterations


@routine
def norm(vector: FloatArray) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += vector[i] * vector[i]
    return math.sqrt(total)


@shared_routine
def update(model: Model, jacobian: FloatArray, residuals: FloatArray) -> bool:
    """Fill the gradient and the Hessian, and raise D^2 to its diagonal. False if they are not finite."""
    gradient, hessian, scale, finite = model.gradient, model.hessian, model.scale, True
    for i in range(len(gradient)):
        along = square = 0.0
        for row in range(len(residuals)):
            along += jacobian[row, i] * residuals[row]
            square += jacobian[row, i] * jacobian[row, i]
        gradient[i], hessian[i, i], scale[i] = along, square, max(scale[i], square)
        finite &= abs(along + square) < math.inf
        for j in range(i):
            product = 0.0
            for row in range(len(residuals) if square > 0 and hessian[j, j] > 0 else 0):
                product += jacobian[row, i] * jacobian[row, j]
            hessian[i, j] = hessian[j, i] = product
    return finite


@shared_routine
def damped_step(
    model: Model, point: FloatArray, lower: FloatArray, upper: FloatArray, damping: float
) -> float:
    """Fill the trial with the damped minimum, fixing parameters at the bounds that they meet on the way.

    Returns the predicted reduction in |r|^2.
    """
    gradient, hessian, scale, free, _, direction, trial = model
    size = len(point)
    for i in range(size):
        room = point[i] > lower[i] if gradient[i] > 0 else point[i] < upper[i]
        free[i], trial[i] = room and scale[i] > 0, point[i]
    blocking = 0
    while blocking >= 0:
        for i in range(size):
            downhill = -gradient[i] - damping * scale[i] * (trial[i] - point[i])
            for j in range(size):
                downhill -= hessian[i, j] * (trial[j] - point[j])
            direction[i] = downhill if free[i] else 0.0
        factorise(model, damping)
        substitute(model.factor, direction)
        length, blocking, bound = 1.0, -1, 0.0
        for i in range(size):
            ahead = upper[i] if direction[i] > 0 else lower[i]
            if abs(ahead - trial[i]) < length * abs(direction[i]):
                length, blocking, bound = (ahead - trial[i]) / direction[i], i, ahead
        for i in range(size):
            trial[i] = min(max(trial[i] + length * direction[i], lower[i]), upper[i])
        if blocking >= 0:
            trial[blocking], free[blocking] = bound, False
    reduction = 0.0
    for i in range(size):
        rise = 2 * gradient[i]
        for j in range(size):
            rise += hessian[i, j] * (trial[j] - point[j])
        reduction -= (trial[i] - point[i]) * rise
    return reduction


@routine
def factorise(model: Model, damping: float) -> None:
    """Cholesky's factor of J'J + damping D^2 over the free parameters; the identity over the others."""
    _, hessian, scale, free, factor, _, _ = model
    for i in range(len(free)):
        for j in range(i + 1):
            entry = hessian[i, j] if free[i] and free[j] else 0.0
            for inner in range(j):
                entry -= factor[i, inner] * factor[j, inner]
            if j < i:
                factor[i, j] = entry / factor[j, j]
            else:
                factor[i, i] = math.sqrt(max(entry, 0.0) + damping * scale[i]) if free[i] else 1.0


@routine
def substitute(factor: FloatArray, vector: FloatArray) -> None:
    """Overwrite a vector with the solution of L L' x = vector."""
    size = len(vector)
    for i in range(size):
        for j in range(i):
            vector[i] -= factor[i, j] * vector[j]
        vector[i] /= factor[i, i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= factor[j, i] * vector[j]
        vector[i] /= factor[i, i]


def _forward_differences(
    function: Callable[[FloatArray], FloatArray],
    point: FloatArray,
    values: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
) -> FloatArray:
    """The Jacobian, with steps that suit parameters of order one, and go down at an upper bound."""
    steps = np.minimum(math.sqrt(math.ulp(1.0)) * np.maximum(1.0, np.abs(point)), (upper - lower) / 2)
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

    Without it, forward differences stand in.
    """
    first, low, high = (np.array(part, dtype=float) for part in np.broadcast_arrays(start, lower, upper))

    def linearise(_: None, trial: FloatArray, best: Linearisation | None) -> Linearisation:
        point = trial.copy()
        values = np.array(residuals(point), dtype=float)
        if not norm(values) < (
            norm(best.residuals) if best else math.inf
        ):  # so the Jacobian will not be read
            return Linearisation(point, values, np.zeros((len(values), len(point))))
        matrix = jacobian(point) if jacobian else _forward_differences(residuals, point, values, low, high)
        return Linearisation(point, values, np.array(matrix, dtype=float, order="C"))

    begun = linearise(None, np.clip(first, low, high), None)
    best, status, iterations = minimise(
        linearise, None, begun, low, high, stopping or Stopping(), damping, new_model(len(first), 0.0)
    )
    return Minimum(best.point, best.residuals, best.jacobian, status, iterations)
