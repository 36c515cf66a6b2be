"""The theta scheme for du/dt = L u. Each step is one solve, and needs no product with L:

    (1 - theta dt L) w = u(t),    u(t + dt) = u(t) + (w - u(t)) / theta

theta = 1/2 is Crank-Nicolson. It does not damp a rough start, so the first steps can each be taken as two
implicit half steps: Rannacher (1984), Numerische Mathematik 43, 309-327.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet_solvers.arrays import BoolArray, FloatArray, IntArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.finite_differences import linear_solvers, tridiagonal

# The value of u at one end: a number, one a lane, or a function from times[m] to [m] or [m, lanes].
# None leaves that end to the operator's own row.
Boundary = float | FloatArray | Callable[[FloatArray], ArrayLike] | None

_SAME_STEP = 1e-12  # evenly spaced times differ by rounding, which is no reason to factor again
_VECTOR_LANES = 4  # with fewer, vector loops cost more than they save


class _Plan(NamedTuple):
    """The solves in order, with damped steps already halved."""

    times: FloatArray  # [solves + 1]
    thetas: FloatArray
    operators: IntArray  # which of the stacked operators
    fixed: BoolArray  # [2]: whether each end has given values
    ends: FloatArray  # [2, solves + 1, lanes]: those values


def march(
    operator: FloatArray,
    values: FloatArray,
    times: FloatArray,
    *,
    theta: float = 0.5,
    damping_steps: int = 1,
    lower: Boundary = None,
    upper: Boundary = None,
    preconditioner: FloatArray | None = None,
) -> FloatArray:
    """Carry values [size] or [size, lanes] from times[0] to times[-1], which rise, evenly or not.

    `operator` is bands [size, points], or [steps, size, points] taken at the middle of each step. Three
    points run in one compiled loop. More are solved by LAPACK, or by BiCGStab if the same operator on three
    points is given as `preconditioner`.
    """
    size, steps = len(values), len(times) - 1
    stack = np.array(operator, dtype=float, order="C", ndmin=3)
    if stack.shape[1] != size or len(stack) not in (1, steps):
        raise ValueError(
            f"an operator of shape {operator.shape} does not suit {size} nodes and {steps} steps"
        )
    if not 0.5 <= theta <= 1:
        raise ValueError(f"theta must be between 0.5 and 1 to be stable, but theta = {theta}")
    result = np.array(values, dtype=float, order="C")
    columns = result.reshape(size, -1)
    plan = _plan(times, theta, min(damping_steps, steps), len(stack), (lower, upper), columns.shape[1])
    if stack.shape[2] == 3:
        _march_tridiagonal(stack, columns, plan)
    else:
        guides = None if preconditioner is None else np.array(preconditioner, dtype=float, order="C", ndmin=3)
        _march_wide(stack, columns, plan, guides)
    return result


def _plan(
    times: FloatArray,
    theta: float,
    damped: int,
    operators: int,
    boundaries: tuple[Boundary, Boundary],
    lanes: int,
) -> _Plan:
    steps = len(times) - 1
    places = np.arange(-damped, steps + 1.0)
    places[: 2 * damped] = np.arange(2 * damped) / 2
    moments = np.interp(places, np.arange(steps + 1.0), times)
    thetas = np.full(steps + damped, float(theta))
    thetas[: 2 * damped] = 1.0
    ends = np.zeros((2, len(moments), lanes))
    for end, boundary in enumerate(boundaries):
        if callable(boundary):
            ends[end] = np.reshape(boundary(moments), (len(moments), -1))
        elif boundary is not None:
            ends[end] = boundary
    fixed = np.array([boundary is not None for boundary in boundaries])
    return _Plan(moments, thetas, np.minimum(places[:-1].astype(np.int64), operators - 1), fixed, ends)


@kernel
def _renew_matrix(stack: FloatArray, plan: _Plan, step: int, matrix: FloatArray) -> bool:
    """Write 1 - theta dt L, unless the step before had the same. Return whether it is new."""
    weight = plan.thetas[step] * (plan.times[step + 1] - plan.times[step])
    if step > 0 and plan.operators[step] == plan.operators[step - 1]:
        previous = plan.thetas[step - 1] * (plan.times[step] - plan.times[step - 1])
        if abs(weight - previous) <= _SAME_STEP * weight:
            return False
    size, points = matrix.shape
    for i in range(size):
        given = (i == 0 and plan.fixed[0]) or (i == size - 1 and plan.fixed[1])
        for j in range(points):
            matrix[i, j] = 0.0 if given else -weight * stack[plan.operators[step], i, j]
        matrix[i, points // 2] += 1.0
    return True


@kernel
def _prepare(values: FloatArray, plan: _Plan, step: int, work: FloatArray) -> None:
    """Write the right side of a step."""
    theta, flat_values, flat_work = plan.thetas[step], values.ravel(), work.ravel()
    for i in range(values.size):
        flat_work[i] = flat_values[i]
    for end in range(2):
        if plan.fixed[end]:
            for lane in range(values.shape[1]):
                before, after = plan.ends[end, step, lane], plan.ends[end, step + 1, lane]
                values[-end, lane], work[-end, lane] = before, before + theta * (after - before)


@kernel
def _march_tridiagonal(stack: FloatArray, values: FloatArray, plan: _Plan) -> None:
    size, lanes = values.shape
    matrix, factors, work = np.empty((size, 3)), np.empty((3, size, lanes)), np.empty((size, lanes))
    lower, diagonal, upper = factors[0], factors[1], factors[2]
    flat_values, flat_work = values.ravel(), work.ravel()
    for step in range(len(plan.thetas)):
        if _renew_matrix(stack, plan, step, matrix):
            for i in range(size):
                for lane in range(lanes):
                    lower[i, lane], diagonal[i, lane], upper[i, lane] = (
                        matrix[i, 0],
                        matrix[i, 1],
                        matrix[i, 2],
                    )
            tridiagonal.factor(lower, diagonal, upper)
        _prepare(values, plan, step, work)
        if lanes < _VECTOR_LANES:
            tridiagonal.solve_lane_by_lane(lower, diagonal, upper, work)
        else:
            tridiagonal.solve(lower, diagonal, upper, work)
        stretch = 1 / plan.thetas[step]
        for i in range(values.size):
            flat_values[i] += stretch * (flat_work[i] - flat_values[i])


def _march_wide(stack: FloatArray, values: FloatArray, plan: _Plan, guides: FloatArray | None) -> None:
    matrix, guide, work = np.empty(stack.shape[1:]), np.empty((len(values), 3)), np.empty(values.shape)
    for step, theta in enumerate(plan.thetas):
        if _renew_matrix(stack, plan, step, matrix):
            if guides is None:
                solve = linear_solvers.banded(matrix)
            else:
                _renew_matrix(guides, plan, step, guide)
                solve = linear_solvers.bicgstab(matrix, guide)
        _prepare(values, plan, step, work)
        values += (solve(work) - values) / theta
