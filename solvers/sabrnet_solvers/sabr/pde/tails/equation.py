"""SABR's backward equation, written for an implied vol."""

from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula, kernel
from sabrnet_solvers.elementary import Number, exp, relative_exp, where
from sabrnet_solvers.sabr.pde.tails.mesh import Mesh
from sabrnet_solvers.simd import transcendental  # noqa: F401 (gives lanes their exp and log)
from sabrnet_solvers.simd.lanes import LANES, load_at, spread, store_at

GHOSTS = 3
_DISSIPATION = 1 / 60  # makes the central difference an upwind one, of fifth order
_LARGEST_REFLECTION = 50.0


class Equation(NamedTuple):
    """Coefficients at the nodes. Each covariance is per unit of time."""

    rho: float
    column_vol: float
    column_drift: float
    distance: FloatArray
    distance_by_forward: FloatArray
    distance_by_vol: FloatArray
    leading_by_forward: FloatArray
    leading_by_vol: FloatArray
    leading_drift: FloatArray
    row_by_forward: FloatArray
    row_by_vol: FloatArray
    row_drift: FloatArray
    local_vol: FloatArray
    reflection: FloatArray


class Rates(NamedTuple):
    """The right side, and an approximation of its Jacobian."""

    change: FloatArray
    decay: FloatArray
    row_speed: FloatArray
    row_diffusion: FloatArray
    column_speed: FloatArray
    column_diffusion: FloatArray


def discretise(mesh: Mesh) -> Equation:
    distance, log_strike = mesh.position.distance, mesh.log_strike
    column_vol = mesh.nu / mesh.column_step
    return Equation(
        mesh.rho,
        column_vol,
        -0.5 * mesh.nu * column_vol,
        distance,
        *mesh.distance_jet()[:2],
        *mesh.leading_order_jet(),
        *mesh.row_jet(),
        mesh.local_vol,
        0.5 * (distance / np.sinh(log_strike / 2)) ** 2,
    )


@formula
def _differences(values: FloatArray, place: int, stride: int) -> tuple[Number, Number, Number]:
    """The first and second derivatives to sixth order, and the sixth difference."""
    centre = load_at(values, place)
    after, before = load_at(values, place + stride), load_at(values, place - stride)
    near_odd, near = after - before, after + before - 2.0 * centre
    after, before = load_at(values, place + 2 * stride), load_at(values, place - 2 * stride)
    middle_odd, middle = after - before, after + before - 2.0 * centre
    after, before = load_at(values, place + 3 * stride), load_at(values, place - 3 * stride)
    far_odd, far = after - before, after + before - 2.0 * centre
    return (
        0.75 * near_odd - 0.15 * middle_odd + (1 / 60) * far_odd,
        1.5 * near - 0.15 * middle + (1 / 90) * far,
        15.0 * near - 6.0 * middle + far,
    )


@formula
def _size(x: Number) -> Number:
    return where(x < 0.0, -x, x)


@formula
def _pad(values: FloatArray, padded: FloatArray) -> None:
    """Copy, and fill the ghost nodes with the parabola through the last three."""
    rows, columns = values.shape
    for row in range(rows):
        line = GHOSTS + row
        for column in range(0, columns, LANES):
            store_at(padded, line * padded.shape[1] + GHOSTS + column, load_at(values, row * columns + column))
        for ghost in range(GHOSTS):
            low, high = GHOSTS - 1 - ghost, GHOSTS + columns + ghost
            padded[line, low] = 3 * (padded[line, low + 1] - padded[line, low + 2]) + padded[line, low + 3]
            padded[line, high] = 3 * (padded[line, high - 1] - padded[line, high - 2]) + padded[line, high - 3]
    for ghost in range(GHOSTS):
        low, high = GHOSTS - 1 - ghost, GHOSTS + rows + ghost
        for column in range(padded.shape[1]):
            padded[low, column] = 3 * (padded[low + 1, column] - padded[low + 2, column]) + padded[low + 3, column]
            padded[high, column] = 3 * (padded[high - 1, column] - padded[high - 2, column]) + padded[high - 3, column]


@kernel
def evaluate(equation: Equation, time: float, values: FloatArray, rates: Rates, work: FloatArray, knobs: FloatArray) -> None:
    """d phi / dt at each node."""
    rows, columns = values.shape
    padded, column_slopes = work[0], work[1]
    stride = padded.shape[1]
    _pad(values, padded)
    for line in range(rows + 2 * GHOSTS):
        for place in range(line * stride + GHOSTS, line * stride + GHOSTS + columns, LANES):
            store_at(column_slopes, place, _differences(padded, place, 1)[0])
    rho, column_vol, pace = equation.rho, equation.column_vol, 1.0 / time
    numbers = np.arange(float(columns))
    for row in range(rows):
        outward = -1.0 if row == 0 else 1.0 if row == rows - 1 else 0.0
        for column in range(0, columns, LANES):
            node, place = row * columns + column, (row + GHOSTS) * stride + GHOSTS + column
            by_row, by_row_twice, row_ripple = _differences(padded, place, stride)
            by_column, by_column_twice, column_ripple = _differences(padded, place, 1)
            by_both = _differences(column_slopes, place, stride)[0]

            distance = load_at(equation.distance, node)
            distance_by_forward = load_at(equation.distance_by_forward, node)
            distance_by_vol = load_at(equation.distance_by_vol, node)
            row_by_forward, row_by_vol = load_at(equation.row_by_forward, node), load_at(equation.row_by_vol, node)
            row_drift, local_vol = load_at(equation.row_drift, node), load_at(equation.local_vol, node)
            shrink = exp(-2.0 * load_at(padded, place)) * pace
            reflection = load_at(equation.reflection, node) * shrink
            image = 1.0 / relative_exp(where(reflection < _LARGEST_REFLECTION, reflection, _LARGEST_REFLECTION))

            column_speed = column_vol * (-shrink * distance * (distance_by_vol + rho * distance_by_forward)) - equation.column_drift
            number = load_at(numbers, column)
            side = where(number < 0.5, -1.0, where(number > columns - 1.5, 1.0, 0.0))
            inner = 1.0 - side * side
            open_column = where(side > 0.5, 0.0, where(side * column_speed > 0.0, 0.0, 1.0))
            by_column, column_speed = open_column * by_column, open_column * column_speed

            by_forward = by_row * row_by_forward
            by_vol = by_row * row_by_vol + by_column * column_vol
            front_by_forward = distance_by_forward - distance * by_forward
            front_by_vol = distance_by_vol - distance * by_vol
            vol_by_forward = load_at(equation.leading_by_forward, node) + by_forward
            vol_by_vol = load_at(equation.leading_by_vol, node) + by_vol
            row_with_forward, row_with_vol = row_by_forward + rho * row_by_vol, row_by_vol + rho * row_by_forward
            row_variance = row_with_forward * row_by_forward + row_with_vol * row_by_vol
            front_variance = front_by_forward * (front_by_forward + 2.0 * rho * front_by_vol) + front_by_vol * front_by_vol
            vol_variance = vol_by_forward * (vol_by_forward + 2.0 * rho * vol_by_vol) + vol_by_vol * vol_by_vol

            change = (
                0.5 * (shrink * front_variance - pace)
                + load_at(equation.leading_drift, node)
                + by_row * row_drift
                + by_column * equation.column_drift
                + (0.5 - image) * vol_variance
                + image * local_vol * (vol_by_forward + rho * vol_by_vol)
            )
            row_speed = (
                row_drift
                - shrink * distance * (row_with_forward * front_by_forward + row_with_vol * front_by_vol)
                + (1.0 - 2.0 * image) * (row_with_forward * vol_by_forward + row_with_vol * vol_by_vol)
                + image * local_vol * row_with_forward
            )
            gap = shrink * distance * distance * column_vol * _size(by_vol + rho * by_forward)
            convexity = shrink * distance * distance
            column_range = convexity * column_vol * column_vol * _size(by_column_twice)
            row_range = convexity * row_variance * _size(by_row_twice)
            store_at(rates.column_diffusion, node, inner * (0.5 * column_vol * column_vol + knobs[0] * gap + knobs[1] * column_range))
            change = change + inner * (0.5 * column_vol * column_vol * by_column_twice + _DISSIPATION * (_size(column_speed) + knobs[2] * gap+ knobs[3] * column_range) * column_ripple)
            if outward == 0.0:
                row_diffusion = 0.5 * row_variance
                change = change + row_diffusion * by_row_twice + inner * column_vol * row_with_vol * by_both + _DISSIPATION * (_size(row_speed) + knobs[3] * row_range) * row_ripple
                row_diffusion = row_diffusion + knobs[1] * row_range
            else:
                row_diffusion = spread(0.0)
                inflow = where(outward * row_speed > 0.0, row_speed, 0.0)
                convexity = row_variance * (shrink * distance * distance + _size(1.0 - 2.0 * image))
                change = change - 0.5 * inflow * inflow / convexity
                row_speed = row_speed - inflow
            store_at(rates.change, node, change)
            store_at(rates.decay, node, shrink * front_variance)
            store_at(rates.row_speed, node, row_speed)
            store_at(rates.row_diffusion, node, row_diffusion)
            store_at(rates.column_speed, node, column_speed)
