"""A function of expiry and tenor as a Chebyshev series in each cell of a grid, within which it is smooth.

    f(x, y) = sum of c[i, j] T_i(x) T_j(y)        x and y run from -1 to 1 across a cell

The series goes through the function at the zeros of the next polynomial. Its last terms estimate its error:
Trefethen (2013), Approximation Theory and Approximation Practice.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.routines import inner_loop

TERMS = 8  # along each axis
_NODES = chebyshev.chebpts1(TERMS)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1))


class Patches:
    """`expiries` and `tenors` are the cells' edges, and `function` is called once, in the `usable` cells.

    One tenor is given as two equal edges.
    """

    def __init__(
        self,
        function: Callable[[FloatArray, FloatArray], FloatArray],
        expiries: FloatArray,
        tenors: FloatArray,
        usable: BoolArray,
        tolerance: float,
    ) -> None:
        self._edges = expiries, tenors
        along, across = (
            edges[:-1, None] + np.outer(np.diff(edges), (1 + _NODES) / 2) for edges in self._edges
        )
        rows, columns = np.nonzero(usable)
        nodes = np.broadcast_arrays(along[rows, :, None], across[columns, None, :])
        values = function(*(each.flatten() for each in nodes)).reshape(-1, TERMS, TERMS)
        self._coefficients = np.full((*usable.shape, TERMS, TERMS), np.nan)
        self._coefficients[usable] = _TO_COEFFICIENTS @ values @ _TO_COEFFICIENTS.T
        sizes = np.abs(self._coefficients)
        self._accurate = sizes[..., -1, :].sum(axis=-1) + sizes[..., :, -1].sum(axis=-1) < tolerance

    def __call__(self, expiries: FloatArray, tenors: FloatArray) -> tuple[FloatArray, BoolArray]:
        """The values, which are NaN in a cell that is not usable, and which of them meet the tolerance."""
        return _evaluate(*self._edges, self._coefficients, self._accurate, expiries, tenors)


@inner_loop
def _fill_polynomials(edges: FloatArray, at: float, polynomials: FloatArray) -> int:
    """Returns the cell."""
    cell = 0
    for edge in range(1, len(edges) - 1):
        cell += edges[edge] < at
    width = edges[cell + 1] - edges[cell]
    x = min(max(2 * (at - edges[cell]) / width - 1, -1.0), 1.0) if width > 0 else 0.0
    polynomials[0], polynomials[1] = 1.0, x
    for term in range(2, TERMS):
        polynomials[term] = 2 * x * polynomials[term - 1] - polynomials[term - 2]
    return cell


@kernel
def _evaluate(
    expiry_edges: FloatArray,
    tenor_edges: FloatArray,
    coefficients: FloatArray,
    accurate_cells: BoolArray,
    expiries: FloatArray,
    tenors: FloatArray,
) -> tuple[FloatArray, BoolArray]:
    values, accurate = np.empty(len(expiries)), np.empty(len(expiries), np.bool_)
    along, across = np.empty(TERMS), np.empty(TERMS)
    for point in range(len(expiries)):
        row = _fill_polynomials(expiry_edges, expiries[point], along)
        column = _fill_polynomials(tenor_edges, tenors[point], across)
        total = 0.0
        for i in range(TERMS):
            inner = 0.0
            for j in range(TERMS):
                inner += coefficients[row, column, i, j] * across[j]
            total += inner * along[i]
        values[point], accurate[point] = total, accurate_cells[row, column]
    return values, accurate
