"""Linearly implicit time steps for d phi / dt = f(t, phi), with W an approximation of the Jacobian of f:

    (1 - theta h W) first  = h f(t, phi) + theta h^2 df/dt
    (1 - theta h W) second = h (f(t, phi) + f(t + h, phi + first)) / 2 - first

The order is two whatever W is, so it is a product of two upwind tridiagonal operators, one down the rows
and one across the columns. Hundsdorfer and Verwer (2003), Numerical Solution of Time-Dependent
Advection-Diffusion-Reaction Equations, section IV.5.
"""

from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula, kernel
from sabrnet_solvers.elementary import where
from sabrnet_solvers.sabr.pde.tails.equation import Equation, empty_rates, evaluate, workspace
from sabrnet_solvers.simd.lanes import LANES, load_at, store_at

_THETA = 0.7
# A stage that moves phi further has left the range of its linearisation.
_LARGEST_CHANGE = 0.3


class Factors(NamedTuple):
    """The LU factors of tridiagonal systems that run down the first axis, one for each column."""

    lower: FloatArray
    reciprocal_pivot: FloatArray
    upper: FloatArray


@formula
def _empty_factors(shape: tuple[int, int]) -> Factors:
    return Factors(np.empty(shape), np.empty(shape), np.empty(shape))


@formula
def _factorise(
    step: float, speed: FloatArray, diffusion: FloatArray, decay: FloatArray, factors: Factors
) -> None:
    """1 - step (diffusion d2/dx2 + speed d/dx - decay), with upwind differences."""
    width = speed.shape[1]
    for node in range(0, speed.size, LANES):
        drift, spreading = load_at(speed, node), load_at(diffusion, node)
        lower = step * (spreading + where(drift < 0.0, -drift, 0.0))
        upper = step * (spreading + where(drift > 0.0, drift, 0.0))
        pivot = 1.0 + lower + upper + step * load_at(decay, node)
        if node >= width:
            pivot = pivot - lower * load_at(factors.upper, node - width)
        reciprocal = 1.0 / pivot
        store_at(factors.lower, node, lower)
        store_at(factors.reciprocal_pivot, node, reciprocal)
        store_at(factors.upper, node, upper * reciprocal)


@formula
def _solve(factors: Factors, values: FloatArray) -> None:
    width = values.shape[1]
    for node in range(0, values.size, LANES):
        total = load_at(values, node)
        if node >= width:
            total = total + load_at(factors.lower, node) * load_at(values, node - width)
        store_at(values, node, total * load_at(factors.reciprocal_pivot, node))
    for node in range(values.size - width - LANES, -1, -LANES):
        following = load_at(factors.upper, node) * load_at(values, node + width)
        store_at(values, node, load_at(values, node) + following)


@formula
def _transpose(source: FloatArray, target: FloatArray) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[column, row] = source[row, column]


@kernel
def march(
    equation: Equation, start: FloatArray, times: FloatArray, substeps: int, damped: bool
) -> FloatArray:
    """phi after each `substeps` of the steps. Damped steps are fully implicit, and of the first order."""
    shape = rows, columns = start.shape
    turned = columns, rows
    rates, work = empty_rates(shape), workspace(shape)
    down, across = _empty_factors(shape), _empty_factors(turned)
    column_speed, column_diffusion, no_decay = np.empty(turned), np.empty(turned), np.zeros(turned)
    values, change, remainder, turned_change = (
        start.copy(),
        np.empty(shape),
        np.empty(shape),
        np.empty(turned),
    )
    result = np.empty(((len(times) - 1) // substeps, rows, columns))
    for index in range(len(times) - 1):
        time, step = times[index], times[index + 1] - times[index]
        implicit_step = step if damped else _THETA * step
        for stage in range(1 if damped else 2):
            evaluate(equation, times[index + stage], values, rates, work)
            if stage == 0:
                _factorise(implicit_step, rates.row_speed, rates.row_diffusion, rates.decay, down)
                _transpose(rates.column_speed, column_speed)
                _transpose(rates.column_diffusion, column_diffusion)
                _factorise(implicit_step, column_speed, column_diffusion, no_decay, across)
            for node in range(0, values.size, LANES):
                half = 0.5 * step * load_at(rates.change, node)
                if stage == 0:
                    # Of df/dt only the singular term's matters, and that term is (decay - 1/t) / 2.
                    ageing = (1.0 / time - load_at(rates.decay, node)) * (0.0 if damped else 0.5 / time)
                    store_at(change, node, 2.0 * half + implicit_step * step * ageing)
                    store_at(remainder, node, half)
                else:
                    store_at(change, node, load_at(remainder, node) + half)
            _solve(down, change)
            _transpose(change, turned_change)
            _solve(across, turned_change)
            _transpose(turned_change, change)
            for node in range(0, values.size, LANES):
                taken = load_at(change, node)
                taken = where(taken > _LARGEST_CHANGE, _LARGEST_CHANGE, taken)
                taken = where(taken < -_LARGEST_CHANGE, -_LARGEST_CHANGE, taken)
                store_at(values, node, load_at(values, node) + taken)
                store_at(remainder, node, load_at(remainder, node) - taken)
        if (index + 1) % substeps == 0:
            for node in range(0, values.size, LANES):
                store_at(result[index // substeps], node, load_at(values, node))
    return result
