"""SABR at rho = 0, absorbed at zero: Antonov, Konikov and Spector (2013), "SABR spreads its wings".

With b = 1 - beta, w^2 = ((K^b - 1) / b)^2 + r^2 and sinh s = n w / a, their two integrals are one:

    time value = (2 sqrt(K) / pi) Im integral over r > 0 of exp(i angle) G(n^2, s) r / (w^2 cosh s)
    angle = asin(b r / (2 K^(b/2))) / b

On the real axis this has a branch point and, as beta nears 1, oscillates without end. It is analytic in the
first quadrant, so the path here is a ray into it, along which it is smooth and decays.
"""

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike

from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.checks import heat_kernel

_RAY = cmath.exp(1j * math.pi / 8)  # halfway between the real axis and where the kernel stops decaying
_FINEST_RADIUS = 1e-6  # in units of a: resolves the pole that nears the path at the money
_SMALLEST_POWER = 1e-14  # stands in for 1 - beta = 0


def total_vol(scaled_alpha: float, scaled_nu: float, beta: float, log_strikes: ArrayLike) -> FloatArray:
    """Total Black vols, to about ten digits."""
    log_price = np.vectorize(_log_price, otypes=[float])
    nu, power = max(scaled_nu, heat_kernel.SMALLEST_NU), max(1 - beta, _SMALLEST_POWER)
    return black.total_vols(log_strikes, log_price(scaled_alpha, nu, power, log_strikes))


def _log_price(alpha: float, nu: float, power: float, log_strike: float) -> float:
    gap = math.expm1(power * log_strike) / (power * alpha)
    nearest = math.asinh(nu * abs(gap)) / nu
    furthest = math.sinh(nu * (nearest + heat_kernel.reach(nu))) / nu
    lengths, weights = heat_kernel.half_line_rule(_FINEST_RADIUS, 2 * furthest)
    radii = _RAY * lengths
    squares = gap**2 + radii**2
    arcs = np.arcsinh(nu * np.sqrt(squares))
    angles = np.arcsin(power * alpha * radii / (2 * math.exp(power * log_strike / 2))) / power
    kernel = heat_kernel.tail(nu, arcs / nu, nearest) * radii / (squares * np.cosh(arcs))
    # The kernel alone has a real integral. Subtracting it (expm1) removes the pole at r = 0 at the money.
    integral = (_RAY * (kernel * np.expm1(1j * angles)) @ weights).imag
    return math.log(2 * integral / math.pi) + (log_strike - nearest**2) / 2
