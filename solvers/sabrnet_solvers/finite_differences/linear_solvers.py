"""Two ways to solve A x = b for a matrix that is wider than tridiagonal, in the layout of `operators`.

BiCGStab: van der Vorst (1992), SIAM Journal on Scientific and Statistical Computing 13, 631-644.
"""

from collections.abc import Callable

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences import tridiagonal
from sabrnet_solvers.finite_differences.operators import apply

Solve = Callable[[FloatArray], FloatArray]  # from b to x, both [size, lanes]

_RELATIVE_RESIDUAL = 1e-13
_MOST_ITERATIONS = 100  # a good preconditioner needs about five


def banded(matrix: FloatArray) -> Solve:
    """Factor once, by LAPACK's banded LU with pivoting."""
    from scipy.linalg import lapack

    size, points = matrix.shape
    reach = points // 2
    packed = np.zeros((points + reach, size), order="F")  # pivoting fills the extra rows
    for offset in range(-reach, reach + 1):
        start, stop = max(offset, 0), size + min(offset, 0)
        packed[2 * reach - offset, start:stop] = matrix[start - offset : stop - offset, reach + offset]
    factors, pivots, status = lapack.dgbtrf(packed, reach, reach, overwrite_ab=True)
    if status:
        raise ArithmeticError(f"the banded matrix is singular at row {status - 1}")
    return lambda values: lapack.dgbtrs(factors, reach, reach, values, pivots)[0]


def bicgstab(matrix: FloatArray, preconditioner: FloatArray) -> Solve:
    """Iterate, preconditioned by the same operator's three-point matrix."""
    from scipy.sparse import linalg

    size = len(matrix)
    lower, diagonal, upper = (preconditioner[:, [band]].copy() for band in range(3))
    tridiagonal.factor(lower, diagonal, upper)

    def precondition(values: FloatArray) -> FloatArray:
        column = values.reshape(size, 1).copy()
        tridiagonal.solve(lower, diagonal, upper, column)
        return column.ravel()

    product = linalg.LinearOperator((size, size), lambda values: apply(matrix, values), dtype=float)
    guide = linalg.LinearOperator((size, size), precondition, dtype=float)

    def solve_one(values: FloatArray) -> FloatArray:
        # SciPy's test for a breakdown is absolute, so it needs a right side of order one.
        scale = np.abs(values).max() or 1.0
        solution, status = linalg.bicgstab(
            product, values / scale, rtol=_RELATIVE_RESIDUAL, maxiter=_MOST_ITERATIONS, M=guide
        )
        if status:
            raise ArithmeticError(f"BiCGStab did not converge (status {status}): use the banded solver")
        return scale * solution

    return lambda values: np.column_stack([solve_one(column) for column in values.T])
