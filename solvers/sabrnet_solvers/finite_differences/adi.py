"""Alternating-direction time stepping for du/dt = L u + source on an even two-dimensional mesh.

L is split as A0 + A1 + A2. A1 and A2 are three-point operators along x and y, and only they are
inverted; A0 is the rest, with the mixed term and the five-point stencils' correction. With
P = (1 - theta dt A1)(1 - theta dt A2), f = L u + source and the Douglas step D = dt P^-1 f, a step adds

    Hundsdorfer-Verwer:  D + P^-1 (dt f + dt/2 L D - D)        Craig-Sneyd:  P^-1 (dt f + dt/2 A0 D)

in 't Hout and Foulon (2010), ADI Finite Difference Schemes for Option Pricing in the Heston Model
with Correlation. The first step is two fully implicit half steps (Rannacher 1984).
"""

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula, kernel
from sabrnet_solvers.finite_differences import tridiagonal
from sabrnet_solvers.finite_differences.plane import Operator, apply_into, scratch_for

HUNDSDORFER_VERWER, CRAIG_SNEYD = "hundsdorfer-verwer", "craig-sneyd"
# The usual 1/2 + sqrt(3)/6 for Hundsdorfer-Verwer doubles the error in a thin wing.
THETAS = {HUNDSDORFER_VERWER: 0.5, CRAIG_SNEYD: 0.5}
_DOUGLAS, _HUNDSDORFER_VERWER, _CRAIG_SNEYD = range(3)
_CORRECTORS = {HUNDSDORFER_VERWER: _HUNDSDORFER_VERWER, CRAIG_SNEYD: _CRAIG_SNEYD}

Pair = tuple[FloatArray, FloatArray]  # bands along x and along y


def march(
    operator: Operator,
    start: FloatArray,
    source: FloatArray,
    times: FloatArray,
    *,
    kept: int,
    substeps: int,
    scheme: str,
) -> FloatArray:
    """The solutions at the last `kept` times, taking even substeps between the times."""
    along_x = _three_point(operator.xx, operator.x, np.minimum(operator.reaction, 0))
    # A drift in y may be the mixed term's partner under a change of unknown; split apart, they blow up.
    along_y = _three_point(operator.yy, 0.0, 0.0)
    bands = along_x, along_y, np.ascontiguousarray(along_y.transpose(0, 2, 1))
    method, solutions = (_CORRECTORS[scheme], THETAS[scheme], substeps), np.empty((kept, *start.shape))
    _march(
        operator,
        source,
        bands,
        method,
        np.diff(times) / substeps,
        start.copy(),
        scratch_for(start),
        solutions,
    )
    return solutions


@kernel
def _march(
    operator: Operator,
    source: FloatArray,
    bands: tuple[FloatArray, FloatArray, FloatArray],
    method: tuple[int, float, int],
    steps: FloatArray,
    values: FloatArray,
    scratch: FloatArray,
    solutions: FloatArray,
) -> None:
    """One call for all the steps: threads that took the GIL at each would mostly wait for it."""
    along_x, along_y, turned_y = bands
    factors = np.empty_like(along_x), np.empty_like(turned_y)
    for index in range(-1, len(steps)):
        corrector, theta, count = method
        if index < 0:
            corrector, theta, count, step = _DOUGLAS, 1.0, 2, steps[0] / 2
        else:
            count, step = count - (index == 0), steps[index]
        _factor(along_x, theta * step, factors[0])
        _factor(turned_y, theta * step, factors[1])
        _advance(operator, source, (along_x, along_y), factors, corrector, count, step, values, scratch)
        slot = index - (len(steps) - len(solutions))
        if slot >= 0:
            _scale(values, 1.0, solutions[slot])


def _three_point(
    diffusion: FloatArray, drift: FloatArray | float, reaction: FloatArray | float
) -> FloatArray:
    return np.array([diffusion - drift / 2, reaction - 2 * diffusion, diffusion + drift / 2])


@formula
def _scale(source: FloatArray, weight: float, target: FloatArray, offset: float = 0.0) -> None:
    """numba compiles this loop far faster than an assignment to a slice."""
    for row in range(target.shape[0]):
        for column in range(target.shape[1]):
            target[row, column] = offset + weight * source[row, column]


@formula
def _factor(bands: FloatArray, weight: float, factored: FloatArray) -> None:
    """Factor 1 - weight A."""
    for band in range(3):
        _scale(bands[band], -weight, factored[band], 1.0 if band == 1 else 0.0)
    tridiagonal.factor(factored[0], factored[1], factored[2])


@formula
def _transpose(source: FloatArray, target: FloatArray) -> None:
    for row in range(target.shape[0]):
        for column in range(target.shape[1]):
            target[row, column] = source[column, row]


@formula
def _invert(factors: Pair, values: FloatArray, turned: FloatArray) -> None:
    """Overwrite values with P^-1 values."""
    along_x, along_y = factors
    tridiagonal.solve(along_x[0], along_x[1], along_x[2], values)
    _transpose(values, turned)
    tridiagonal.solve(along_y[0], along_y[1], along_y[2], turned)
    _transpose(turned, values)


@formula
def _subtract_bands(bands: FloatArray, stride: int, values: FloatArray, result: FloatArray) -> None:
    """Take a three-point operator's action off a flat result; `stride` is its direction."""
    lower, diagonal, upper = bands[0].reshape(-1), bands[1].reshape(-1), bands[2].reshape(-1)
    for node in range(stride, values.size - stride):
        neighbours = lower[node] * values[node - stride] + upper[node] * values[node + stride]
        result[node] -= neighbours + diagonal[node] * values[node]


@formula
def _advance(
    operator: Operator,
    source: FloatArray,
    three_point: Pair,
    factors: Pair,
    corrector: int,
    count: int,
    step: float,
    values: FloatArray,
    scratch: FloatArray,
) -> None:
    shape = values.shape
    solution, forcing = values.reshape(-1), source.reshape(-1)
    euler, douglas, second = np.zeros(values.size), np.zeros(values.size), np.zeros(values.size)
    turned = np.empty((shape[1], shape[0]))
    for _ in range(count):
        apply_into(operator, values, scratch, euler.reshape(shape))
        for node in range(values.size):
            douglas[node] = euler[node] = step * (euler[node] + forcing[node])
        _invert(factors, douglas.reshape(shape), turned)
        if corrector != _CRAIG_SNEYD:
            for node in range(values.size):
                solution[node] += douglas[node]
        if corrector == _DOUGLAS:
            continue
        apply_into(operator, douglas.reshape(shape), scratch, second.reshape(shape))
        if corrector == _CRAIG_SNEYD:
            _subtract_bands(three_point[0], shape[1], douglas, second)
            _subtract_bands(three_point[1], 1, douglas, second)
        applied = 0.0 if corrector == _CRAIG_SNEYD else 1.0
        for node in range(values.size):
            second[node] = euler[node] + 0.5 * step * second[node] - applied * douglas[node]
        _invert(factors, second.reshape(shape), turned)
        for node in range(values.size):
            solution[node] += second[node]
