"""SABR by simulation, with a bias of second order in the step and with standard errors.

In q = (F^b - 1) / b, b = 1 - beta, the correlated noise integrates exactly, whatever rho:

    dq = (rho / n) d alpha + sqrt(1 - rho^2) alpha dB - beta alpha^2 / (2 F^b) dt

A step is half the drift, solved exactly, then the noise, then the other half (Strang's splitting; Ninomiya
and Victoir 2008). Steps shorten as the local vol grows, and a Brownian bridge catches a touch of zero.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula, kernel

_SMALLEST = 1e-12  # stands in for n = 0 and for 1 - beta = 0
_MOST_SHORTENING = 1000.0  # the longest step over the shortest
_NEGLIGIBLE_FORWARD = 1e-8  # below it the payoffs no longer change, so steps may lengthen
_BARRIER = 10.0  # times the highest strike; the forward stopped there is a bounded control variate
_NO_TOUCH = 30.0  # no number is drawn if the bridge touches zero with probability below exp(-this)


class Estimate(NamedTuple):
    """Sample values and their standard errors. A strike that no path reached has a NaN vol."""

    total_vols: FloatArray
    standard_errors: FloatArray
    mass_at_zero: float
    mass_standard_error: float


def simulate(
    scaled_alpha: float,
    scaled_nu: float,
    beta: float,
    rho: float,
    log_strikes: ArrayLike,
    *,
    paths: int,
    seed: int,
    steps: int = 12,
) -> Estimate:
    """Estimate a smile and the absorbed mass. `steps` is the number taken where vols are low."""
    log_strikes = np.atleast_1d(np.asarray(log_strikes, dtype=float))
    strikes = np.exp(log_strikes)
    power, barrier = max(1.0 - beta, _SMALLEST), _BARRIER * strikes.max(initial=1.0)
    log_forwards, log_controls = np.empty(paths), np.empty(paths)
    model = float(scaled_alpha), max(float(scaled_nu), _SMALLEST), power, float(rho)
    _run(*model, float(steps), barrier, np.random.default_rng(seed), log_forwards, log_controls)

    # Puts are bounded, so their standard errors hold however heavy the upper tail is.
    forwards, control = np.exp(np.minimum(log_forwards, math.log(barrier))), np.expm1(log_controls)
    centred = control - control.mean()
    prices, errors = np.empty_like(strikes), np.empty_like(strikes)
    for index, strike in enumerate(strikes):
        puts = np.maximum(strike - forwards, 0)
        adjusted = puts - (puts @ centred) / (centred @ centred) * control
        reached = 0 < np.count_nonzero(puts) < paths
        prices[index] = adjusted.mean() - max(strike - 1, 0) if reached else 0.0
        errors[index] = adjusted.std(ddof=2) / math.sqrt(paths)
    vols = black.total_vols(log_strikes, np.log(np.where(prices > 0, prices, np.nan)))
    vegas = np.exp(-((log_strikes / vols - vols / 2) ** 2) / 2) / math.sqrt(2 * math.pi)
    mass = float(np.mean(log_forwards == -math.inf))
    return Estimate(vols, errors / vegas, mass, math.sqrt(mass * (1 - mass) / paths))


@formula
def _drift(q: float, power: float, variance: float) -> float:
    """q after the drift alone, under which F^(2b) falls linearly in the variance. -inf means absorbed."""
    forward_power = 1 + power * q
    square = forward_power * forward_power - (1 - power) * power * variance
    if forward_power <= 0 or square <= 0:
        return -math.inf
    return q - (1 - power) * variance / (forward_power + math.sqrt(square))


@formula
def _log_forward(q: float, power: float) -> float:
    return math.log1p(power * q) / power if q > -math.inf else q


@kernel
def _run(
    start: float,
    nu: float,
    power: float,
    rho: float,
    steps: float,
    barrier: float,
    random: np.random.Generator,
    log_forwards: FloatArray,
    log_controls: FloatArray,
) -> None:
    lowest = math.expm1(power * math.log(_NEGLIGIBLE_FORWARD)) / power
    highest = math.expm1(power * math.log(barrier)) / power
    for path in range(log_forwards.size):
        q, control, alpha, remaining = 0.0, 0.0, start, 1.0
        while remaining > 0 and q > -math.inf:
            forward_power, running = 1 + power * q, control < highest
            local_variance = (alpha / forward_power) ** 2 * (1.0 if running and q > lowest else power)
            step = min(remaining, 1 / (steps * min(max(1.0, nu * nu, local_variance), _MOST_SHORTENING)))
            growth = math.expm1(nu * math.sqrt(step) * random.standard_normal() - nu * nu * step / 2)
            next_alpha = alpha * (1 + growth)
            before, after = alpha * alpha * step / 2, next_alpha * next_alpha * step / 2
            noise = math.sqrt((1 - rho * rho) * (before + after)) * random.standard_normal()
            moved = _drift(q, power, before) + rho * alpha * growth / nu + noise
            q = _drift(moved, power, after)
            exponent = 2 * forward_power * (1 + power * q) / (power * power * (before + after))
            if 0 < exponent < _NO_TOUCH and random.random() < math.exp(-exponent):
                q = -math.inf
            if running:
                control = q
            alpha, remaining = next_alpha, remaining - step
        log_forwards[path], log_controls[path] = _log_forward(q, power), _log_forward(control, power)
