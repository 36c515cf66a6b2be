"""Alternating-direction time stepping for du/dt = L u + source on a uniform two-dimensional mesh.

L is split as A0 + A1 + A2. A1 and A2 are three-point operators along x and y, and only they are
inverted; A0 is the rest, with the mixed term and the five-point stencils' correction. With
P = (1 - theta dt A1)(1 - theta dt A2), f = L u + source and the Douglas step D = dt P^-1 f, a step adds

    Hundsdorfer-Verwer:  D + P^-1 (dt f + dt/2 L D - D)        Craig-Sneyd:  P^-1 (dt f + dt/2 A0 D)

in 't Hout and Foulon (2010), ADI Finite Difference Schemes for Option Pricing in the Heston Model
with Correlation. The first step is two fully implicit half steps (Rannacher 1984).
"""

from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.compilation import formula, kernel
from sabrnet_solvers.finite_differences import tridiagonal
from sabrnet_solvers.finite_differences.plane import Operator, apply_into, scratch_for

HUNDSDORFER_VERWER, CRAIG_SNEYD = "hundsdorfer-verwer", "craig-sneyd"
# Hundsdorfer-Verwer's usual theta, 1/2 + sqrt(3)/6, doubles the error of SABR's far out-of-the-money prices.
THETAS = {HUNDSDORFER_VERWER: 0.5, CRAIG_SNEYD: 0.5}
_DOUGLAS, _HUNDSDORFER_VERWER, _CRAIG_SNEYD = range(3)
_CORRECTORS = {HUNDSDORFER_VERWER: _HUNDSDORFER_VERWER, CRAIG_SNEYD: _CRAIG_SNEYD}

Pair = tuple[FloatArray, FloatArray]  # bands along x and along y


class _Schedule(NamedTuple):
    """One entry for each step."""

    steps: FloatArray  # dt
    weights: FloatArray  # theta dt
    correctors: IntArray
    slots: IntArray  # the step's index in the output; negative if it is not kept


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
    """The solutions at the last `kept` times, taking equal substeps between the times."""
    along_x = _three_point(operator.xx, operator.x, np.minimum(operator.reaction, 0))
    # The drift in y stays explicit, with the mixed term. A change of unknown can make the two nearly cancel,
    # and the scheme is then unstable if only one of them is implicit.
    along_y = _three_point(operator.yy, 0.0, 0.0)
    bands = along_x, along_y, np.ascontiguousarray(along_y.transpose(0, 2, 1))
    solutions, schedule = np.empty((kept, *start.shape)), _schedule(times, kept, substeps, scheme)
    _march(operator, source, bands, schedule, start.copy(), scratch_for(start), solutions)
    return solutions


def _schedule(times: FloatArray, kept: int, substeps: int, scheme: str) -> _Schedule:
    equal = np.repeat(np.diff(times) / substeps, substeps)
    steps = np.concatenate([[equal[0] / 2] * 2, equal[1:]])
    damped = np.arange(len(steps)) < 2
    slots = np.full(len(steps), -1)
    slots[::-substeps][:kept] = np.arange(kept)[::-1]
    correctors = np.where(damped, _DOUGLAS, _CORRECTORS[scheme])
    return _Schedule(steps, steps * np.where(damped, 1.0, THETAS[scheme]), correctors, slots)


def _three_point(
    diffusion: FloatArray, drift: FloatArray | float, reaction: FloatArray | float
) -> FloatArray:
    return np.array([diffusion - drift / 2, reaction - 2 * diffusion, diffusion + drift / 2])


@formula
def _scale(source: FloatArray, weight: float, offset: float, target: FloatArray) -> None:
    """target = offset + weight source, as a loop: an array expression is slow to compile."""
    for row in range(target.shape[0]):
        for column in range(target.shape[1]):
            target[row, column] = offset + weight * source[row, column]


@formula
def _factor(bands: FloatArray, weight: float, factored: FloatArray) -> None:
    """Factor 1 - weight A."""
    for band in range(3):
        _scale(bands[band], -weight, 1.0 if band == 1 else 0.0, factored[band])
    tridiagonal.factor(factored[0], factored[1], factored[2])


@formula
def _transpose(source: FloatArray, target: FloatArray) -> None:
    for row in range(target.shape[0]):
        for column in range(target.shape[1]):
            target[row, column] = source[column, row]


@formula
def _invert(factors: Pair, values: FloatArray, transposed: FloatArray) -> None:
    """Overwrite values with P^-1 values."""
    along_x, along_y = factors
    tridiagonal.solve(along_x[0], along_x[1], along_x[2], values)
    _transpose(values, transposed)
    tridiagonal.solve(along_y[0], along_y[1], along_y[2], transposed)
    _transpose(transposed, values)


@formula
def _subtract_bands(bands: FloatArray, stride: int, values: FloatArray, result: FloatArray) -> None:
    """result -= A values, on flat arrays in which A's neighbours lie `stride` apart."""
    lower, diagonal, upper = bands[0].reshape(-1), bands[1].reshape(-1), bands[2].reshape(-1)
    for node in range(stride, values.size - stride):
        neighbours = lower[node] * values[node - stride] + upper[node] * values[node + stride]
        result[node] -= neighbours + diagonal[node] * values[node]


@kernel
def _march(
    operator: Operator,
    source: FloatArray,
    bands: tuple[FloatArray, FloatArray, FloatArray],
    schedule: _Schedule,
    values: FloatArray,
    scratch: FloatArray,
    solutions: FloatArray,
) -> None:
    """All steps in one compiled call, so that threads do not queue for the GIL between steps."""
    along_x, along_y, transposed_y = bands
    factors, factored_weight = (np.zeros(along_x.shape), np.zeros(transposed_y.shape)), 0.0
    shape = values.shape
    solution, forcing = values.reshape(-1), source.reshape(-1)
    euler, douglas, second = np.zeros(values.size), np.zeros(values.size), np.zeros(values.size)
    transposed = np.empty((shape[1], shape[0]))
    for index in range(len(schedule.steps)):
        step, corrector = schedule.steps[index], schedule.correctors[index]
        if schedule.weights[index] != factored_weight:
            factored_weight = schedule.weights[index]
            _factor(along_x, factored_weight, factors[0])
            _factor(transposed_y, factored_weight, factors[1])
        apply_into(operator, values, scratch, euler.reshape(shape))
        for node in range(values.size):
            douglas[node] = euler[node] = step * (euler[node] + forcing[node])
        _invert(factors, douglas.reshape(shape), transposed)
        if corrector != _CRAIG_SNEYD:
            for node in range(values.size):
                solution[node] += douglas[node]
        if corrector != _DOUGLAS:
            apply_into(operator, douglas.reshape(shape), scratch, second.reshape(shape))
            if corrector == _CRAIG_SNEYD:
                _subtract_bands(along_x, shape[1], douglas, second)
                _subtract_bands(along_y, 1, douglas, second)
            douglas_weight = 0.0 if corrector == _CRAIG_SNEYD else 1.0
            for node in range(values.size):
                second[node] = euler[node] + 0.5 * step * second[node] - douglas_weight * douglas[node]
            _invert(factors, second.reshape(shape), transposed)
            for node in range(values.size):
                solution[node] += second[node]
        if schedule.slots[index] >= 0:
            _scale(values, 1.0, 0.0, solutions[schedule.slots[index]])
