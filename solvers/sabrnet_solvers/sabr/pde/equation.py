"""SABR's backward equation on the curved mesh.

    dF = alpha F^beta dW,  d alpha = n alpha dZ,  <dW, dZ> = rho dt,  absorbed at F = 0

The unknown is the out-of-the-money price with strike 1, over the weight

    omega = (F/(1 + F))^p alpha/(1 + alpha),  where p = beta unless beta is large

So put-call parity is exact, the payoff's kink enters as a source on the strike's row, and the unknown
is smooth at F = 0, where the price is not, and flat as alpha -> 0. For m = -q/alpha and z = n m,
Ito's lemma gives a variance of 1 + 2 rho z + z^2, a covariance with ln(alpha) of -n (rho + z), and a
drift of beta alpha F^(beta-1)/2 + n (rho + z); the chain rule carries these to u and to the rows.
"""

from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.elementary import relative_log
from sabrnet_solvers.finite_differences.plane import STENCIL_REACH, Operator, apply
from sabrnet_solvers.sabr.pde.mesh import Mesh, Metric

_FADE_FROM_BETA, _FADE_TO_BETA = 0.6, 0.85
_LARGEST_PECLET = 10.0


class Equation(NamedTuple):
    """du/dt = operator u + source. The two payoffs are over the weight."""

    operator: Operator
    start: FloatArray
    source: FloatArray
    put_payoff: FloatArray
    call_payoff: FloatArray


def _forward_power(beta: float) -> float:
    """beta, fading to zero where the price is smooth enough at F = 0 without it.

    The weight brings a drift in ln(alpha) that grows with alpha, and that long steps cannot follow.
    """
    fade = min(max((beta - _FADE_FROM_BETA) / (_FADE_TO_BETA - _FADE_FROM_BETA), 0.0), 1.0)
    return beta * (1 - fade * fade * (3 - 2 * fade))


def log_weight(log_forward: FloatArray, log_alpha: FloatArray, beta: float) -> FloatArray:
    """ln(omega)."""
    return -_forward_power(beta) * np.log1p(np.exp(-log_forward)) - np.log1p(np.exp(-log_alpha))


def discretise(mesh: Mesh, rho: float) -> Equation:
    displacement = mesh.displacement(mesh.distances[1:-1], mesh.log_alphas)
    log_forward = displacement * relative_log((1 - mesh.beta) * displacement)
    metric = mesh.metric()
    operator = Operator(
        *map(_with_end_rows, _with_artificial_diffusion(_coefficients(mesh, metric, log_forward, rho)))
    )

    weight = np.exp(log_weight(log_forward, mesh.log_alphas, mesh.beta))
    gain = _with_end_rows(np.expm1(log_forward) / weight)
    put_payoff, call_payoff = np.maximum(-gain, 0), np.maximum(gain, 0)
    # Each side's stencils see the option that is out of the money there, and smooth across the strike.
    strike = mesh.strike_row
    source = np.concatenate(
        [apply(operator, put_payoff)[: strike + 1], apply(operator, call_payoff)[strike + 1 :]]
    )
    # Euler and Maclaurin's correction for a kink on a node keeps the fourth order.
    start = np.zeros_like(gain)
    start[strike] = np.exp(mesh.log_alphas) / (12 * metric.u[strike - 1] * weight[strike - 1])
    return Equation(operator, start, source, put_payoff, call_payoff)


def _with_end_rows(interior: FloatArray) -> FloatArray:
    return np.pad(interior, ((1, 1), (0, 0)))


def _with_artificial_diffusion(operator: Operator) -> Operator:
    """Add diffusion where drift swamps it, as in the neck of |rho| -> 1. Elsewhere the change is O(h^8)."""
    floor = np.abs(operator.x) / _LARGEST_PECLET
    return operator._replace(xx=(operator.xx**8 + floor**8) ** 0.125)


def _coefficients(mesh: Mesh, metric: Metric, log_forward: FloatArray, rho: float) -> Operator:
    nu, beta = mesh.nu, mesh.beta
    local_vol = np.exp(mesh.log_alphas - (1 - beta) * log_forward)
    # The first and second derivatives of ln(omega), in ln F and in ln(alpha).
    forward_share = 1 / (1 + np.exp(log_forward))
    by_forward, by_log_alpha = _forward_power(beta) * forward_share, 1 / (1 + np.exp(mesh.log_alphas))
    by_forward_twice = -by_forward * (1 - forward_share)
    reaction = (
        0.5 * local_vol**2 * (by_forward * (by_forward - 1) + by_forward_twice)
        + rho * nu * local_vol * by_forward * by_log_alpha
        - nu**2 * by_log_alpha * (1 - by_log_alpha)
    )

    growth = np.exp(nu * mesh.distances[1:-1])
    rising, falling = 0.5 * (1 + mesh.rho) * growth, 0.5 * (1 - mesh.rho) / growth
    stretch, stretch_slope = rising + falling, rising - falling  # dm/du, and its slope in n u
    offset = stretch_slope + (rho - mesh.rho)  # rho + z
    independence = (1 - rho) * (1 + rho)
    variance = (offset**2 + independence) / stretch**2
    covariance = -nu * offset / stretch
    drift = (
        local_vol * (0.5 * beta - by_forward * (independence + rho * offset))
        + nu * offset * (1 - by_log_alpha)
        - 0.5 * nu * variance * stretch_slope
    ) / stretch
    log_alpha_drift = rho * nu * local_vol * by_forward + nu**2 * (by_log_alpha - 0.5)

    # In the end columns the unknown does not depend on ln(alpha) at a fixed u.
    coupled = np.ones_like(mesh.log_alphas)
    coupled[:STENCIL_REACH] = coupled[-STENCIL_REACH:] = 0
    covariance, log_alpha_drift, log_alpha_variance = (
        coupled * covariance,
        coupled * log_alpha_drift,
        coupled * nu**2,
    )
    log_alpha_diffusion = 0.5 * log_alpha_variance / mesh.log_alpha_slopes**2
    return Operator(
        xx=0.5 * variance * metric.u**2
        + (covariance * metric.u + 0.5 * log_alpha_variance * metric.log_alpha) * metric.log_alpha,
        xy=(covariance * metric.u + log_alpha_variance * metric.log_alpha) / mesh.log_alpha_slopes,
        yy=np.broadcast_to(log_alpha_diffusion, variance.shape),
        x=drift * metric.u
        + log_alpha_drift * metric.log_alpha
        + 0.5 * variance * metric.uu
        + covariance * metric.u_log_alpha
        + 0.5 * log_alpha_variance * metric.log_alpha_twice,
        y=(log_alpha_drift - log_alpha_diffusion * mesh.log_alpha_curvatures) / mesh.log_alpha_slopes,
        reaction=reaction,
    )
