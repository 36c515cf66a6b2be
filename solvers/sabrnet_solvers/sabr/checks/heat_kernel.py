"""The probability that Brownian motion on the hyperbolic plane is further than s from its start at time t.

    G(t, s) = 2 exp(-t/8) / (t sqrt(pi t)) * integral over u > s of u exp(-u^2 / 2t) sqrt(cosh u - cosh s)

McKean (1970), Journal of Differential Geometry 4, 359-366. For SABR, t = n^2 and s = n * distance.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sabrnet_solvers.arrays import FloatArray

SMALLEST_NU = 1e-12  # stands in for 0, where the formulas are 0 / 0; it moves no vol by more than itself

# The trapezoidal rule's error is exp(-pi^2 / (4 step)) for an integrand analytic within pi/8 of the path.
_STEP = 0.1
_FIRST_NODE = -3.0
_FINEST_OFFSET = 0.01
_DEVIATIONS = 9.0


def half_line_rule(finest: float, furthest: float) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights on (0, furthest): uniform in the logarithm, thinning out fast below `finest`.

    The trapezoidal rule after the map of Takahasi and Mori (1974); a power law at 0 costs it no accuracy.
    """
    uniform = np.arange(_FIRST_NODE, math.log(furthest / finest) + _STEP, _STEP)
    nodes = finest * np.exp(uniform - np.exp(-uniform))
    return nodes, _STEP * nodes * (1 + np.exp(-uniform))


def reach(scaled_nu: float) -> float:
    """How far past a given distance an integral of the kernel must run for the rest to be negligible."""
    return _DEVIATIONS + scaled_nu / 2


def offset_rule(scaled_nu: float) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights for an integral from a distance outwards."""
    return half_line_rule(_FINEST_OFFSET, reach(scaled_nu))


def cosh_rise(scaled_nu: float, distance: Any, offset: FloatArray) -> NDArray[Any]:
    """(cosh(n (distance + offset)) - cosh(n distance)) / n^2, without cancellation."""
    return 2 * np.sinh(scaled_nu * (distance + offset / 2)) * np.sinh(scaled_nu * offset / 2) / scaled_nu**2


def tail(scaled_nu: float, distances: NDArray[Any], nearest: float) -> NDArray[Any]:
    """G times exp(nearest^2 / 2), which keeps it in range far out. The distances may be complex."""
    offsets, weights = offset_rule(scaled_nu)
    start = distances[:, None]
    radius = start + offsets
    density = radius * np.exp((nearest**2 - radius**2) / 2 - scaled_nu**2 / 8)
    return 2 / math.sqrt(math.pi) * (density * np.sqrt(cosh_rise(scaled_nu, start, offsets))) @ weights
