"""Two special functions as polynomials, for every kind of number that `elementary` serves.

    R(x) = N(-x) / phi(x)                                         Mills' ratio
    P(1 + e) = (a_0^2 - sum over j >= 1 of 2^j c_j^2) / M         Legendre's function of degree 1/2

M is the arithmetic-geometric mean of a_0 = sqrt(1 + e/2) and b_0 = 1, and c_j = (a_(j-1) - b_(j-1)) / 2:
Abramowitz and Stegun (1964), 8.13 and 17.6. Both (x + c) R in (x - c) / (x + c), and P / a_0 in a_0^(-1/2),
are smooth up to an infinite argument. So one polynomial each, fitted on import, is good to about 1e-10.
"""

import math
from collections.abc import Callable

import numpy as np

from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number, polynomial, sqrt

_MILLS_CENTRE = 4.0  # c
_MILLS_DEGREE = 14
_LEGENDRE_DEGREE = 14
_FRACTION_DEPTH = 80  # Laplace's continued fraction has converged by then, from the centre outwards
_MEAN_STEPS = 10


def _interpolate(function: Callable[[float], float], degree: int) -> tuple[float, ...]:
    """Coefficients on [-1, 1], through Chebyshev's extrema. Those include the ends, so these are exact."""
    nodes = np.cos(np.linspace(0.0, math.pi, degree + 1))
    return tuple(np.linalg.solve(np.vander(nodes), [function(node) for node in nodes]).tolist())


def _scaled_mills(node: float) -> float:
    if node == 1:
        return 1.0
    x = _MILLS_CENTRE * (1 + node) / (1 - node)
    if x < _MILLS_CENTRE:
        return (
            (x + _MILLS_CENTRE) * math.erfc(x / math.sqrt(2)) * math.exp(x * x / 2) * math.sqrt(math.pi / 2)
        )
    tail = 0.0
    for depth in range(_FRACTION_DEPTH, 0, -1):
        tail = depth / (x + tail)
    return (x + _MILLS_CENTRE) / (x + tail)


def _scaled_legendre(node: float) -> float:
    if node == -1:
        return 4 / math.pi
    arithmetic, geometric, total = 1.0, ((1 + node) / 2) ** 2, 1.0  # the means over a_0
    for step in range(1, _MEAN_STEPS):
        total -= 2**step * ((arithmetic - geometric) / 2) ** 2
        arithmetic, geometric = (arithmetic + geometric) / 2, math.sqrt(arithmetic * geometric)
    return total / arithmetic


_MILLS = _interpolate(_scaled_mills, _MILLS_DEGREE)
_LEGENDRE = _interpolate(_scaled_legendre, _LEGENDRE_DEGREE)
_LEGENDRE_DERIVATIVE = tuple(np.polyder(_LEGENDRE).tolist())


@formula
def mills_ratio(x: Number) -> Number:
    """R(x), for x >= 0."""
    inverse = 1.0 / (x + _MILLS_CENTRE)
    return inverse * polynomial((x - _MILLS_CENTRE) * inverse, _MILLS)


@formula
def legendre_half(excess: Number) -> tuple[Number, Number]:
    """P(1 + excess) and its derivative, for an excess that is not negative."""
    root = sqrt(1.0 + 0.5 * excess)
    place = 1.0 / sqrt(root)
    scaled = polynomial(2.0 * place - 1.0, _LEGENDRE)
    derivative = polynomial(2.0 * place - 1.0, _LEGENDRE_DERIVATIVE)
    return root * scaled, 0.25 * place * place * (scaled - place * derivative)
