"""SABR at beta = 1 by Monte Carlo that reaches prices of any size.

Given the path of alpha, with V the integral of alpha^2, the forward is lognormal (Willard 1997):

    price = E[Black(F = exp(rho (alpha_T - alpha_0) / n - rho^2 V / 2), total variance = (1 - rho^2) V)]

Alpha's paths are drawn around the likeliest one for the strike, and weighted back (Glasserman, Heidelberger
and Shahabuddin 1999, Asymptotically Optimal Importance Sampling and Stratification).
"""

import math

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray

_STEPS = 128
_DRIFT_MODES = 8


def total_vol(
    scaled_alpha: float, scaled_nu: float, rho: float, log_strike: float, *, paths: int, seed: int
) -> tuple[float, float]:
    """The total Black vol and its standard error."""
    if log_strike > 0 and rho > 0:
        raise ValueError("at beta = 1 and rho > 0 the forward is no martingale, so only puts can be drawn")

    def log_prices(shocks: FloatArray) -> FloatArray:
        return _log_prices(scaled_alpha, scaled_nu, rho, log_strike, shocks)

    times = (np.arange(_STEPS) + 0.5) / _STEPS
    modes = np.linalg.qr(np.cos(math.pi * np.outer(times, np.arange(_DRIFT_MODES))))[0]
    likeliest = minimize(lambda x: x @ x / 2 - log_prices(modes @ x), np.zeros(_DRIFT_MODES))
    drift = modes @ likeliest.x

    noise = np.random.default_rng(seed).standard_normal((paths // 2, _STEPS))
    terms = [log_prices(drift + side * noise) - side * noise @ drift - drift @ drift / 2 for side in (1, -1)]
    pairs = np.logaddexp(*terms) - math.log(2)
    log_price = logsumexp(pairs) - math.log(len(pairs))
    relative_error = np.exp(pairs - log_price).std() / math.sqrt(len(pairs))
    vol, higher = black.total_vols(log_strike, log_price + np.array([0.0, relative_error]))
    return float(vol), float(higher - vol)


def _log_prices(alpha: float, nu: float, rho: float, log_strike: float, shocks: FloatArray) -> FloatArray:
    """For each path of standard normal shocks, which run along the last axis."""
    alphas = alpha * np.exp(np.cumsum(nu * shocks / math.sqrt(_STEPS) - nu**2 / (2 * _STEPS), axis=-1))
    variance = ((alphas**2).sum(axis=-1) + (alpha**2 - alphas[..., -1] ** 2) / 2) / _STEPS
    log_forward = rho * (alphas[..., -1] - alpha) / nu - rho**2 * variance / 2
    moneyness = log_strike - log_forward
    log_time_value = black.log_prices(moneyness, np.sqrt((1 - rho**2) * variance)) + log_forward
    intrinsic = np.maximum(np.sign(log_strike) * (np.exp(log_forward) - math.exp(log_strike)), 0.0)
    with np.errstate(divide="ignore"):
        return np.logaddexp(log_time_value, np.log(intrinsic))
