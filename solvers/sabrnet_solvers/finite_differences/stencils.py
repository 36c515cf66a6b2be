"""Weights of any width on non-uniform meshes: the m-th derivative of u at x is about sum_j w[m, j] u(x_j).

Fornberg (1988), "Generation of finite difference formulas on arbitrarily spaced grids",
Mathematics of Computation 51, 699-706.
"""

import numpy as np
from numpy.typing import ArrayLike

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import kernel


@kernel
def fill_weights(nodes: FloatArray, first: int, count: int, point: float, table: FloatArray) -> None:
    """Write into table[m, :count] the weights of `count` nodes from `first` on, for every derivative m."""
    for j in range(count):
        # Build node j's Lagrange polynomial one factor at a time; Leibniz's rule updates its derivatives.
        table[0, j] = 1.0
        for order in range(1, len(table)):
            table[order, j] = 0.0
        for other in range(count):
            if other != j:
                offset, scale = point - nodes[first + other], 1 / (nodes[first + j] - nodes[first + other])
                for order in range(len(table) - 1, 0, -1):
                    table[order, j] = (offset * table[order, j] + order * table[order - 1, j]) * scale
                table[0, j] *= offset * scale


def weights(nodes: ArrayLike, point: float, derivative: int) -> FloatArray:
    """The weight of each node in this derivative at `point`."""
    stencil = np.array(nodes, dtype=float)
    table = np.empty((derivative + 1, len(stencil)))
    fill_weights(stencil, 0, len(stencil), float(point), table)
    return table[derivative]


@kernel
def _fill_derivatives(nodes: FloatArray, bands: FloatArray) -> None:
    size, middle = len(nodes), bands.shape[2] // 2
    table = np.empty((3, bands.shape[2]))
    for i in range(size):
        half_width = max(min(middle, i, size - 1 - i), 1)
        first, last = max(i - half_width, 0), min(i + half_width, size - 1)
        fill_weights(nodes, first, last - first + 1, nodes[i], table)
        for j in range(first, last + 1):
            bands[0, i, middle + j - i] = table[1, j - first]
            bands[1, i, middle + j - i] = table[2, j - first]


def derivatives(nodes: FloatArray, points: int = 3) -> tuple[FloatArray, FloatArray]:
    """The first and second derivative as bands [size, points], in the layout of `operators`.

    Stencils stay centred, so they narrow towards the ends. At the two end nodes u counts as linear.
    """
    if points < 3 or points % 2 == 0:
        raise ValueError(f"points must be odd and at least 3, but points = {points}")
    bands = np.zeros((2, len(nodes), points))
    _fill_derivatives(np.array(nodes, dtype=float), bands)
    return bands[0], bands[1]


@kernel
def _interpolate(
    nodes: FloatArray, values: FloatArray, targets: FloatArray, table: FloatArray, results: FloatArray
) -> None:
    count = table.shape[1]
    for i in range(len(targets)):
        first, last = 0, len(nodes) - count
        while first < last:  # bisect for the stencil whose middle is nearest
            probe = (first + last) // 2
            if nodes[probe + count // 2] < targets[i]:
                first = probe + 1
            else:
                last = probe
        fill_weights(nodes, first, count, targets[i], table)
        for j in range(count):
            for lane in range(values.shape[1]):
                results[i, lane] += table[-1, j] * values[first + j, lane]


def interpolate(
    nodes: FloatArray, values: FloatArray, targets: ArrayLike, *, points: int = 6, derivative: int = 0
) -> FloatArray:
    """Read values[size] or values[size, lanes], or a derivative, from the polynomial through nearby nodes."""
    places, columns = np.array(targets, dtype=float), np.array(values, dtype=float, order="C")
    results = np.zeros(places.shape + columns.shape[1:])
    lanes = columns.size // len(nodes)
    _interpolate(
        np.array(nodes, dtype=float),
        columns.reshape(len(nodes), lanes),
        places.ravel(),
        np.empty((derivative + 1, min(points, len(nodes)))),
        results.reshape(places.size, lanes),
    )
    return results
