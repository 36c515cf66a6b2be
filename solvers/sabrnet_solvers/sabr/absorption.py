"""The probability that SABR's forward has reached zero.

By scaling it depends on the state only through the local vol A = alpha F^(beta-1), which is a diffusion of
its own. With b = 1 - beta and x = ln A, the mass m(t, x) starts at 0, is 1 at infinity, and solves

    dm/dt = (b^2 A^2 - 2 rho n b A + n^2) / 2 * d2m/dx2 + (b A^2 - n^2) / 2 * dm/dx

The diffusion vanishes at a point if rho = 1. Central differences still beat upwinding there, tenfold.
"""

import math

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences import mesh, operators, richardson, stencils, theta_scheme

_STEPS = 240
_TIME_STEPS = 48
_DEVIATIONS = 6.0
_SURVIVAL_AT_THE_TOP = 1e-8
_WIDEST_NU = 3.0  # caps the mesh's lower end: a vol that has fallen that far hardly ever returns


def mass_at_zero(scaled_alpha: float, scaled_nu: float, beta: float, rho: float) -> float:
    """The absorbed mass at expiry, to about 1e-6; to 1e-4 near rho = 1, and less closely once a > 3."""
    power = 1 - beta
    if power == 0:
        return 0.0
    start = math.log(scaled_alpha)
    # A vol that is to absorb within the expiry must reach about 1 / sqrt(b).
    threshold = -math.log(power) / 2
    if threshold - start > _DEVIATIONS * scaled_nu + math.log(_DEVIATIONS + 2):
        return 0.0
    low = min(start, threshold) - math.log(_DEVIATIONS + 2) - _DEVIATIONS * min(scaled_nu, _WIDEST_NU)
    # Far up, the probability of survival falls like A^(-1/b).
    high = max(start, math.log((1 + scaled_nu) / power)) + 2 - power * math.log(_SURVIVAL_AT_THE_TOP)
    width = 0.3 + scaled_nu + max(threshold - start, 0.0) / 2
    pace = 1 + scaled_nu + scaled_alpha * math.sqrt(power)

    def solve(refinement: int) -> float:
        nodes = mesh.concentrated(low, high, _STEPS, centre=start, width=width, refinement=refinement)
        operator = _operator(nodes, scaled_nu, power, rho)
        times = mesh.concentrated(0, 1, _TIME_STEPS, centre=0, width=1 / pace, refinement=refinement) ** 2
        masses = theta_scheme.march(operator, np.zeros(nodes.size), times, damping_steps=2, lower=0, upper=1)
        return float(stencils.interpolate(nodes, masses, start))

    # Within the error of 0 or 1, extrapolation can overshoot.
    return min(max(richardson.extrapolate(solve(1), solve(2), order=2), 0.0), 1.0)


def _operator(nodes: FloatArray, scaled_nu: float, power: float, rho: float) -> FloatArray:
    vols = np.exp(nodes)
    diffusion = ((power * vols - rho * scaled_nu) ** 2 + (1 - rho * rho) * scaled_nu**2) / 2
    drift = (power * vols**2 - scaled_nu**2) / 2
    return operators.convection_diffusion(nodes, diffusion=diffusion, drift=drift)
