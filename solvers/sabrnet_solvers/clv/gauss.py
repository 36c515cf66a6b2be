"""Gauss quadrature for the noncentral chi-squared distribution, from its moments.

The cumulants are 2^(n-1) (n-1)! (d + n l). Chebyshev's algorithm turns the moments into the recurrence
p[k+1] = (x - a[k]) p[k] - b[k] p[k-1] of the orthogonal polynomials (Gautschi 1982, "On generating orthogonal
polynomials"), whose zeros are the eigenvalues of a tridiagonal matrix (Golub and Welsch 1969). The first step
loses digits with every node, so it runs in high precision; the second is well conditioned.
"""

import math
from typing import Any

import mpmath
import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from sabrnet_solvers.arrays import FloatArray

_PRECISE = mpmath.MPContext()  # our own, so that the caller's precision is left alone
_PRECISE.dps = 100
MOST_NODES = 64


def noncentral_chi_squared(count: int, degrees: float, noncentrality: float) -> tuple[FloatArray, FloatArray]:
    """Rising nodes and their weights, exact for polynomials up to order 2 count - 1."""
    centres, squares = _recurrence(_central_moments(2 * count, degrees, noncentrality))
    couplings = np.sqrt(squares)
    nodes = eigvalsh_tridiagonal(centres, couplings[1:])
    # Christoffel's formula keeps the relative accuracy of tiny weights, which eigenvectors would not.
    previous, current, total = np.zeros(count), np.ones(count), np.ones(count)
    for k in range(count - 1):
        previous, current = (
            current,
            ((nodes - centres[k]) * current - couplings[k] * previous) / couplings[k + 1],
        )
        total += current**2
    return degrees + noncentrality + nodes, 1 / total


def _central_moments(count: int, degrees: float, noncentrality: float) -> list[Any]:
    """Orders 0 to count - 1, about the mean, so that a narrow distribution far from 0 loses no digits."""
    d, offset = _PRECISE.mpf(degrees), _PRECISE.mpf(noncentrality)
    # With both series divided by factorials, the relation of cumulants to moments is a convolution.
    cumulants = [2 ** (order - 1) * (d + order * offset) for order in range(2, count)]
    series = [_PRECISE.one, _PRECISE.zero]
    for order in range(2, count):
        series.append(_PRECISE.fdot(cumulants, series[order - 2 :: -1]) / order)
    return [term * math.factorial(order) for order, term in enumerate(series)]


def _recurrence(moments: list[Any]) -> tuple[FloatArray, FloatArray]:
    """The coefficients a and b. Row k holds the means of p[k] x^i, from i = k on."""
    older, row = [0] * len(moments), moments
    centres, squares = [row[1] / row[0]], [row[0]]
    while len(row) > 2:
        newer = [
            row[i + 2] - centres[-1] * row[i + 1] - squares[-1] * older[i + 2] for i in range(len(row) - 2)
        ]
        centres.append(newer[1] / newer[0] - row[1] / row[0])
        squares.append(newer[0] / row[0])
        older, row = row, newer
    return np.array(centres, dtype=float), np.array(squares, dtype=float)
