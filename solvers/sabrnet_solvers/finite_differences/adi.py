"""Alternating-direction time stepping for du/dt = L u + source on an even two-dimensional mesh.

L is split as A0 + A1 + A2. A1 and A2 are three-point operators along x and y, and only they are
inverted; A0 is the rest, with the mixed term and the five-point stencils' correction. With
P = (1 - theta dt A1)(1 - theta dt A2), f = L u + source and the Douglas step D = dt P^-1 f, a step adds

    Hundsdorfer-Verwer:  D + P^-1 (dt f + dt/2 L D - D)        Craig-Sneyd:  P^-1 (dt f + dt/2 A0 D)

in 't Hout and Foulon (2010), ADI Finite Difference Schemes for Option Pricing in the Heston Model
with Correlation. The first step is two fully implicit half steps (Rannacher 1984).
"""

from collections.abc import Iterator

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
    substeps: int,
    scheme: str,
) -> Iterator[FloatArray]:
    """Yield the solution at each of times[1:], taking even substeps between them. The array is reused."""
    along_x = _three_point(operator.xx, operator.x, np.minimum(operator.reaction, 0))
    # A drift in y may be the mixed term's partner under a change of unknown; split apart, they blow up.
    along_y = _three_point(operator.yy, 0.0, 0.0)
    three_point = along_x, np.ascontiguousarray(along_y.transpose(0, 2, 1))
    factors = np.empty_like(three_point[0]), np.empty_like(three_point[1])
    values, scratch = start.copy(), scratch_for(start)

    def advance(corrector: int, theta: float, count: int, step: float) -> None:
        for bands, factored in zip(three_point, factors, strict=True):
            _factor(bands, theta * step, factored)
        _advance(operator, source, (along_x, along_y), factors, corrector, count, step, values, scratch)

    for index, step in enumerate(np.diff(times) / substeps):
        if index == 0:
            advance(_DOUGLAS, 1.0, 2, step / 2)
        advance(_CORRECTORS[scheme], THETAS[scheme], substeps - (index == 0), step)
        yield values


def _three_point(
    diffusion: FloatArray, drift: FloatArray | float, reaction: FloatArray | float
) -> FloatArray:
    return np.array([diffusion - drift / 2, reaction - 2 * diffusion, diffusion + drift / 2])


def _factor(bands: FloatArray, weight: float, factored: FloatArray) -> None:
    """Factor 1 - weight A."""
    np.multiply(bands, -weight, out=factored)
    factored[1] += 1
    tridiagonal.factor(*factored)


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


@kernel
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
