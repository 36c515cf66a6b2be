"""SABR's backward equation, written for an implied vol. See docs/wings.md for the derivation.

The vol v is that of Bachelier's model with absorption at zero. With y = ln v = ln((1 - F)/u) + phi,

    d phi/dt = (e^(-2 phi) |Du - u D phi|^2 - 1) / (2 t) + L y + (1/2 - e) |Dy|^2 + e <D ln F, Dy>

L is the model's generator, D a function's response to the two Brownian motions, and < , > their covariance.
The image's weight is e = z / (e^z - 1), with z = 2 F / (v^2 t). Without it this is the equation of
Berestycki, Busca and Florent (2004), Computing the Implied Volatility in Stochastic Volatility Models.
"""

from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number, exp, relative_exp, where
from sabrnet_solvers.sabr.pde.tails.differences import DISSIPATION, GHOSTS, differences, pad
from sabrnet_solvers.sabr.pde.tails.mesh import Jet, Mesh
from sabrnet_solvers.simd import transcendental  # noqa: F401 (gives lanes their exp and log)
from sabrnet_solvers.simd.lanes import LANES, load_at, spread, store_at

_LARGEST_REFLECTION = 50.0  # of z: beyond it the image has no weight


class Equation(NamedTuple):
    """Coefficients at the nodes."""

    rho: float
    column_vol: float  # of the column number
    column_drift: float
    column_side: FloatArray  # -1 on the first column, 1 on the last, and otherwise 0
    distance: FloatArray
    distance_jet: Jet
    leading_order_jet: Jet
    row_jet: Jet
    local_vol: FloatArray
    reflection: FloatArray  # z, but for the factor e^(-2 phi) / t


class Rates(NamedTuple):
    """The right side, and the terms of an approximation of its Jacobian."""

    change: FloatArray
    decay: FloatArray
    row_speed: FloatArray
    row_diffusion: FloatArray
    column_speed: FloatArray
    column_diffusion: FloatArray


class Response(NamedTuple):
    """D of a function, at some lanes."""

    by_forward: Number
    by_vol: Number


def discretise(mesh: Mesh) -> Equation:
    distance, column_vol = mesh.position.distance, mesh.nu / mesh.column_step
    column_side = np.zeros_like(mesh.log_alphas)
    column_side[[0, -1]] = -1, 1
    return Equation(
        rho=float(mesh.rho),
        column_vol=column_vol,
        column_drift=-0.5 * mesh.nu * column_vol,
        column_side=column_side,
        distance=distance,
        distance_jet=mesh.distance_jet(),
        leading_order_jet=mesh.leading_order_jet(),
        row_jet=mesh.row_jet(),
        local_vol=mesh.local_vol,
        reflection=0.5 * (distance / np.sinh(mesh.log_strike / 2)) ** 2,
    )


@formula
def empty_rates(shape: tuple[int, int]) -> Rates:
    return Rates(
        np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape)
    )


@formula
def workspace(shape: tuple[int, int]) -> FloatArray:
    """Room for phi with its ghosts, and for its slopes across the columns."""
    return np.empty((2, shape[0] + 2 * GHOSTS, shape[1] + 2 * GHOSTS))


@formula
def _size(x: Number) -> Number:
    return where(x < 0.0, -x, x)


@formula
def _response(jet: Jet, node: int) -> Response:
    return Response(load_at(jet.by_forward, node), load_at(jet.by_vol, node))


@formula
def _plus(first: Response, factor: Number, second: Response) -> Response:
    return Response(first.by_forward + factor * second.by_forward, first.by_vol + factor * second.by_vol)


@formula
def _covariance(rho: float, first: Response, second: Response) -> Number:
    with_forward, with_vol = first.by_forward + rho * first.by_vol, first.by_vol + rho * first.by_forward
    return with_forward * second.by_forward + with_vol * second.by_vol


@formula
def evaluate(equation: Equation, time: float, values: FloatArray, rates: Rates, work: FloatArray) -> None:
    """Fill the rates for phi = values."""
    rows, columns = values.shape
    padded, column_slopes = work[0], work[1]
    stride = padded.shape[1]
    pad(values, padded)
    for first in range(GHOSTS, padded.size, stride):
        for place in range(first, first + columns, LANES):
            store_at(column_slopes, place, differences(padded, place, 1).first)

    rho, column_vol = equation.rho, equation.column_vol
    column_response = Response(spread(0.0), spread(column_vol))
    for row in range(rows):
        row_side = -1.0 if row == 0 else 1.0 if row == rows - 1 else 0.0
        for column in range(0, columns, LANES):
            node, place = row * columns + column, (row + GHOSTS) * stride + GHOSTS + column
            down, across = differences(padded, place, stride), differences(padded, place, 1)
            distance = load_at(equation.distance, node)
            distance_response = _response(equation.distance_jet, node)
            row_response, row_drift = _response(equation.row_jet, node), load_at(equation.row_jet.drift, node)
            forward_response = Response(load_at(equation.local_vol, node), spread(0.0))
            pace = exp(-2.0 * load_at(padded, place)) * (1.0 / time)
            reflection = load_at(equation.reflection, node) * pace
            image = 1.0 / relative_exp(
                where(reflection < _LARGEST_REFLECTION, reflection, _LARGEST_REFLECTION)
            )

            # This speed leaves out D phi, whose noise u^2 / t would magnify. phi is level across the top
            # column, and across the bottom one where values would flow in.
            column_speed = -pace * distance * _covariance(rho, column_response, distance_response)
            column_speed = column_speed - equation.column_drift
            column_side = load_at(equation.column_side, column)
            interior = 1.0 - column_side * column_side
            sloping = where(column_side > 0.5, 0.0, where(column_side * column_speed > 0.0, 0.0, 1.0))
            column_slope, column_speed = sloping * across.first, sloping * column_speed

            phi = Response(
                down.first * row_response.by_forward,
                down.first * row_response.by_vol + column_slope * column_vol,
            )
            front = _plus(distance_response, -distance, phi)
            log_vol = _plus(_response(equation.leading_order_jet, node), 1.0, phi)
            decay = pace * _covariance(rho, front, front)
            change = (
                0.5 * (decay - 1.0 / time)
                + load_at(equation.leading_order_jet.drift, node)
                + down.first * row_drift
                + column_slope * equation.column_drift
                + (0.5 - image) * _covariance(rho, log_vol, log_vol)
                + image * _covariance(rho, log_vol, forward_response)
            )
            row_speed = (
                row_drift
                - pace * distance * _covariance(rho, row_response, front)
                + (1.0 - 2.0 * image) * _covariance(rho, row_response, log_vol)
                + image * _covariance(rho, row_response, forward_response)
            )

            # The speeds depend on phi's slope. As in Lax and Friedrichs' scheme, their range over a cell
            # adds to the dissipation, which holds the kinks where two shortest paths meet.
            convexity = pace * distance * distance
            row_variance = _covariance(rho, row_response, row_response)
            row_range = convexity * row_variance * _size(down.second)
            column_range = convexity * column_vol**2 * _size(across.second)
            change = change + interior * (
                0.5 * column_vol**2 * across.second
                + DISSIPATION * (_size(column_speed) + column_range) * across.sixth
            )
            if row_side == 0.0:
                mixed = interior * differences(column_slopes, place, stride).first
                change = (
                    change
                    + 0.5 * row_variance * down.second
                    + _covariance(rho, row_response, column_response) * mixed
                    + DISSIPATION * (_size(row_speed) + row_range) * down.sixth
                )
                row_diffusion = 0.5 * row_variance + row_range
            else:
                # Nothing flows in through an end row: take the slope at which the speed is zero.
                inflow = where(row_side * row_speed > 0.0, row_speed, 0.0)
                change = change - 0.5 * inflow * inflow / (
                    row_variance * (convexity + _size(1.0 - 2.0 * image))
                )
                row_speed, row_diffusion = row_speed - inflow, spread(0.0)

            store_at(rates.change, node, change)
            store_at(rates.decay, node, decay)
            store_at(rates.row_speed, node, row_speed)
            store_at(rates.row_diffusion, node, row_diffusion)
            store_at(rates.column_speed, node, column_speed)
            store_at(rates.column_diffusion, node, interior * (0.5 * column_vol**2 + column_range))
