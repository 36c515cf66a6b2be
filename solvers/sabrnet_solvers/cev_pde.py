"""CEV prices by finite differences. One solve of Dupire's forward equation gives every strike:

    dC/dt = a^2 K^(2 beta) / 2 * d2C/dK2,    C(0, K) = (1 - K)+,    C = put + 1 - K

C is 1 at K = 0, which absorbs, and flat at infinity. For beta > 1 its limit there is not 0 but 1 - E[F],
which the solution yields with no further input. Dupire (1994), "Pricing with a smile", Risk 7, 18-20.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences import mesh, operators, richardson, stencils, theta_scheme

_STEPS = 100
_TIME_STEPS = 12
_MOST_DOUBLINGS = 7
_DEVIATIONS = 6.5
_LOWEST_LOG_STRIKE = math.log(1e-10)
_HIGHEST_LOG_STRIKE = 150.0
_HIGHEST_VOL_RATIO = 1e5  # where the local vol is this many times a, prices are linear in the strike


class CevPrices(NamedTuple):
    time_values: FloatArray  # the puts less their intrinsic values
    lost_mean: float  # 1 - E[F]
    error: float  # an estimate of the largest absolute error in either


def solve(scaled_alpha: float, beta: float, log_strikes: FloatArray, *, tolerance: float) -> CevPrices:
    """Double the grid until two Richardson extrapolations agree. The error says whether they did."""
    ends = _end(scaled_alpha, beta, -1), _end(scaled_alpha, beta, 1)
    targets = np.append(np.clip(log_strikes, *ends), ends[1])
    coarse = previous = _time_values(scaled_alpha, beta, ends, targets, 1)
    for doubling in range(1, _MOST_DOUBLINGS + 1):
        fine = _time_values(scaled_alpha, beta, ends, targets, 2**doubling)
        values = richardson.extrapolate(coarse, fine, order=2)
        error = float(np.abs(values - previous).max())
        if error <= tolerance:
            break
        coarse, previous = fine, values
    values = np.maximum(values, 0)
    return CevPrices(values[:-1].reshape(log_strikes.shape), float(values[-1]) if beta > 1 else 0.0, error)


def _end(scaled_alpha: float, beta: float, side: int) -> float:
    """The mesh's end in ln K: `_DEVIATIONS` out in (K^b - 1) / b, b = 1 - beta, whose vol is constant."""
    power, reach = 1 - beta, side * scaled_alpha * (_DEVIATIONS + scaled_alpha / 2)
    if power * reach > 1 / _HIGHEST_VOL_RATIO - 1:
        end = math.log1p(power * reach) / power if power else reach
    else:
        end = -math.log(_HIGHEST_VOL_RATIO) / power if beta > 1 else -math.inf
    return min(max(end, _LOWEST_LOG_STRIKE), _HIGHEST_LOG_STRIKE)


def _time_values(
    scaled_alpha: float, beta: float, ends: tuple[float, float], targets: FloatArray, refinement: int
) -> FloatArray:
    width = scaled_alpha / (1 + scaled_alpha * abs(1 - beta))
    nodes = mesh.concentrated(*ends, _STEPS, centre=0.0, width=width, on_node=0.0, refinement=refinement)
    gaps = np.expm1(nodes)  # differences in K, not ln K, leave a linear price exactly as it is
    log_vol_ratios = np.minimum((beta - 1) * nodes, math.log(_HIGHEST_VOL_RATIO))
    diffusion = (scaled_alpha * np.exp(nodes + log_vol_ratios)) ** 2 / 2
    operator = operators.convection_diffusion(gaps, diffusion=diffusion)
    operator[-1] = np.array([2, -2, 0]) * diffusion[-1] / (gaps[-1] - gaps[-2]) ** 2
    payoff = np.maximum(-gaps, 0) + mesh.kink_correction(gaps, 0.0)
    times = np.linspace(0, 1, _TIME_STEPS * refinement + 1)
    calls = theta_scheme.march(operator, payoff, times, damping_steps=2, lower=payoff[0])
    return stencils.interpolate(nodes, calls, targets) - np.maximum(-np.expm1(targets), 0)
