"""SABR at beta = 0 and any rho, with no boundary: exact for the absorbed model while zero is out of reach.

Choi, Liu and Seo (2019), "Hyperbolic normal stochastic volatility model", give F_T in terms of a normal Z, a
Rayleigh R and a uniform angle. Only sqrt(R^2 + Z^2) = s, the hyperbolic distance, needs a quadrature: with
z = n (K - 1) / a and the heat kernel's tail G,

    time value = a / (n pi) * integral of G(n^2, s) sqrt(sinh^2 s - (z + rho - rho cosh s)^2) / sinh s

over the s for which the root is real (Antonov, Konikov and Spector 2015, "Mixing SABR models for negative
rates"). The integrand stays smooth as abs(rho) reaches 1, where F_T becomes a shifted lognormal.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.checks import heat_kernel


def total_vol(scaled_alpha: float, scaled_nu: float, rho: float, log_strikes: ArrayLike) -> FloatArray:
    """Total Black vols, to about ten digits. NaN for a strike that abs(rho) = 1 puts out of reach."""
    log_price = np.vectorize(_log_price, otypes=[float])
    nu = max(scaled_nu, heat_kernel.SMALLEST_NU)
    return black.total_vols(log_strikes, log_price(scaled_alpha, nu, rho, log_strikes))


def _log_price(alpha: float, nu: float, rho: float, log_strike: float) -> float:
    # A put is the call of the mirrored model.
    z, rho = nu * abs(math.expm1(log_strike)) / alpha, rho if log_strike >= 0 else -rho
    if rho == -1 and z >= 1:
        return -math.inf
    root = math.sqrt((z + rho) ** 2 + (1 - rho**2))
    root_less_one = z * (z + 2 * rho) / (root + 1)
    if z + rho >= 0:
        nearest = math.log1p((root_less_one + z) / (1 + rho)) / nu
    else:
        nearest = -math.log1p((root_less_one - z) / (1 - rho)) / nu
    offsets, weights = heat_kernel.offset_rule(nu)
    distances = nearest + offsets
    rise = heat_kernel.cosh_rise(nu, nearest, offsets)
    chord = nu * np.sqrt(rise * ((1 - rho**2) * nu**2 * rise + 2 * root)) / np.sinh(nu * distances)
    integral = (heat_kernel.tail(nu, distances, nearest) * chord) @ weights
    return math.log(alpha * integral / math.pi) - nearest**2 / 2
