"""A linear operator on a uniform two-dimensional mesh, on five-point stencils, so of fourth order.

    L u = xx u_xx + xy u_xy + yy u_yy + x u_x + y u_y + reaction u,  in units of the mesh's steps

The weights are those of Fornberg (1988), Generation of Finite Difference Formulas, table 1.
"""

from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula, kernel

# Columns at each end of y in which no derivative in y may be taken.
STENCIL_REACH = 2


class Operator(NamedTuple):
    """L's coefficients, each of shape (x nodes, y nodes). In the first and last row all are zero."""

    xx: FloatArray
    xy: FloatArray
    yy: FloatArray
    x: FloatArray
    y: FloatArray
    reaction: FloatArray


def apply(operator: Operator, values: FloatArray) -> FloatArray:
    """L u."""
    result = np.zeros_like(values)
    apply_into(operator, values, scratch_for(values), result)
    return result


def scratch_for(values: FloatArray) -> FloatArray:
    """Flat work arrays for u and u_y, padded at each end by a ghost row and `STENCIL_REACH` nodes."""
    return np.zeros((2, values.size + 2 * (values.shape[1] + STENCIL_REACH)))


@kernel
def apply_into(operator: Operator, values: FloatArray, scratch: FloatArray, result: FloatArray) -> None:
    """Write L u into all but the first and last row of `result`."""
    # Flat loops vectorise best. A stencil that wraps round a row's end meets a zero coefficient.
    rows, width = values.shape
    padded, u_y = scratch[0][STENCIL_REACH:], scratch[1]
    inside, flat = padded[width:], values.reshape(-1)
    for node in range(flat.size):
        inside[node] = flat[node]
    for column in range(width):  # ghost rows, by cubic extrapolation
        low, high = values[:, column], values[::-1, column]
        padded[column] = 4 * (low[0] + low[2]) - 6 * low[1] - low[3]
        inside[flat.size + column] = 4 * (high[0] + high[2]) - 6 * high[1] - high[3]
    y0, y1, y2, y3, y4 = _shifts(scratch[0], 1)
    for node in range((rows + 2) * width):
        u_y[node] = _first_derivative(y0[node], y1[node], y3[node], y4[node])

    x0, x1, x2, x3, x4 = _shifts(padded, width)
    s0, s1, s2, s3, s4 = _shifts(u_y, width)
    y0, y1, y2, y3, y4 = _shifts(scratch[0][2 * width :], 1)
    out, reaction = _interior(result), _interior(operator.reaction)
    xx, x = _interior(operator.xx), _interior(operator.x)
    for node in range(out.size):
        out[node] = (
            xx[node] * _second_derivative(x0[node], x1[node], x2[node], x3[node], x4[node])
            + x[node] * _first_derivative(x0[node], x1[node], x3[node], x4[node])
            + reaction[node] * x2[node]
        )
    xy, yy, y = _interior(operator.xy), _interior(operator.yy), _interior(operator.y)
    for node in range(out.size):
        out[node] += (
            xy[node] * _first_derivative(s0[node], s1[node], s3[node], s4[node])
            + yy[node] * _second_derivative(y0[node], y1[node], y2[node], y3[node], y4[node])
            + y[node] * s2[node]
        )


@formula
def _shifts(flat: FloatArray, stride: int) -> tuple[FloatArray, ...]:
    """Five views, each `stride` further on: at one index they give a stencil's five values."""
    return flat, flat[stride:], flat[2 * stride :], flat[3 * stride :], flat[4 * stride :]


@formula
def _interior(array: FloatArray) -> FloatArray:
    return array.reshape(-1)[array.shape[1] : -array.shape[1]]


@formula
def _first_derivative(far_left: float, left: float, right: float, far_right: float) -> float:
    return (2 / 3) * (right - left) - (1 / 12) * (far_right - far_left)


@formula
def _second_derivative(far_left: float, left: float, centre: float, right: float, far_right: float) -> float:
    return (4 / 3) * (left + right) - (1 / 12) * (far_left + far_right) - 2.5 * centre
