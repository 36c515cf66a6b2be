"""Time steps."""

from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula, kernel
from sabrnet_solvers.elementary import Number, where
from sabrnet_solvers.sabr.pde.tails.equation import GHOSTS, Equation, Rates, evaluate
from sabrnet_solvers.simd.lanes import LANES, load_at, spread, store_at

_LARGEST_CHANGE = 0.3


class Factors(NamedTuple):
    """The LU factors of tridiagonal systems that run down the first axis, one for each column."""

    lower: FloatArray
    pivot: FloatArray  # reciprocal
    upper: FloatArray


@formula
def _factors(shape: tuple[int, int]) -> Factors:
    return Factors(np.empty(shape), np.empty(shape), np.empty(shape))


@kernel
def _factorise(step: float, speed: FloatArray, diffusion: FloatArray, decay: FloatArray, factors: Factors, boost: float) -> None:
    """1 - step (diffusion d2/dx2 + speed d/dx - decay), with upwind differences."""
    length, width = speed.shape
    for row in range(length):
        for node in range(row * width, (row + 1) * width, LANES):
            drift, spreading = load_at(speed, node), load_at(diffusion, node)
            courant = step * step * drift * drift
            drift = drift * (1.0 + boost * courant / (courant + 4.0))
            lower = step * (spreading + where(drift < 0.0, -drift, 0.0))
            upper = step * (spreading + where(drift > 0.0, drift, 0.0))
            diagonal = 1.0 + lower + upper + step * load_at(decay, node)
            if row:
                diagonal = diagonal - lower * load_at(factors.upper, node - width)
            pivot = 1.0 / diagonal
            store_at(factors.lower, node, lower)
            store_at(factors.pivot, node, pivot)
            store_at(factors.upper, node, upper * pivot)


@kernel
def _solve(factors: Factors, values: FloatArray) -> None:
    width = values.shape[1]
    for node in range(0, values.size, LANES):
        total = load_at(values, node)
        if node >= width:
            total = total + load_at(factors.lower, node) * load_at(values, node - width)
        store_at(values, node, total * load_at(factors.pivot, node))
    for node in range(values.size - width - LANES, -1, -LANES):
        store_at(values, node, load_at(values, node) + load_at(factors.upper, node) * load_at(values, node + width))


@kernel
def _transpose(source: FloatArray, target: FloatArray) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[column, row] = source[row, column]


@formula
def _limited(change: Number) -> Number:
    return where(change > _LARGEST_CHANGE, _LARGEST_CHANGE, where(change < -_LARGEST_CHANGE, -_LARGEST_CHANGE, change))


@kernel
def march(equation: Equation, start: FloatArray, times: FloatArray, kept_every: int, theta: float, second: bool, lead: float, boost: float, knobs: FloatArray) -> FloatArray:
    """phi at every few of the times."""
    shape = rows, columns = start.shape
    rates = Rates(np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape))
    work = np.empty((2, rows + 2 * GHOSTS, columns + 2 * GHOSTS))
    down, across = _factors(shape), _factors((columns, rows))
    turned, no_decay = np.empty((columns, rows)), np.zeros((columns, rows))
    column_diffusion = np.zeros((columns, rows))
    column_diffusion[1:-1] = 0.5 * equation.column_vol**2
    values, change, remainder = start.copy(), np.empty(shape), np.empty(shape)
    result = np.empty(((len(times) - 1) // kept_every, rows, columns))
    for index in range(len(times) - 1):
        step = times[index + 1] - times[index]
        evaluate(equation, times[index], values, rates, work, knobs)
        _factorise(theta * step, rates.row_speed, rates.row_diffusion, rates.decay, down, boost)
        _transpose(rates.column_speed, turned)
        _transpose(rates.column_diffusion, column_diffusion)
        _factorise(theta * step, turned, column_diffusion, no_decay, across, boost)
        for node in range(0, values.size, LANES):
            explicit = step * load_at(rates.change, node)
            store_at(change, node, explicit)
            store_at(remainder, node, 0.5 * explicit)
        for stage in range(2 if second else 1):
            if stage:
                evaluate(equation, times[index + 1], values, rates, work, knobs)
                for node in range(0, values.size, LANES):
                    store_at(change, node, load_at(remainder, node) + 0.5 * step * load_at(rates.change, node))
            if lead:
                for node in range(0, values.size, LANES):
                    if stage == 0:
                        t = lead * theta * step * step * 0.5 * (1.0 / times[index] - load_at(rates.decay, node)) / times[index]
                        store_at(change, node, load_at(change, node) + t)
            _solve(down, change)
            _transpose(change, turned)
            _solve(across, turned)
            _transpose(turned, change)
            for node in range(0, values.size, LANES):
                taken = _limited(load_at(change, node))
                store_at(values, node, load_at(values, node) + taken)
                store_at(remainder, node, load_at(remainder, node) - taken)
        if (index + 1) % kept_every == 0:
            result[index // kept_every] = values
    return result
