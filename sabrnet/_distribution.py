"""The distribution of the forward, from a smile's derivatives in the strike, at a level of 1.

For a total Black vol s, with k = ln K and d1, d2 = -k/s +- s/2; and a total normal vol v, with y = (K - F)/v:

    cdf = N(-d2) + phi(d2) s_k        density = phi(d2)/K ((1 + d1 s_k)(1 + d2 s_k)/s + s_kk)
    cdf = N(y) + phi(y) v_K           density = phi(y) ((1 - y v_K)^2/v + v_KK)

Breeden and Litzenberger (1978). A second derivative is the difference of two exact first ones.
"""

import numpy as np

from sabrnet._engines.differenced import strike_steps
from sabrnet._scaled import ScaledSmile
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.gaussian import PEAK_DENSITY
from sabrnet_solvers.sabr.evaluator import STRIKE, VOL


def distribution(smile: ScaledSmile, scaled_strikes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The distribution function, and the density in the strike's own unit."""
    from scipy.special import ndtr

    step = strike_steps(smile.engine, smile.scaled_alpha, smile.scaled_nu)
    results = smile.evaluate(np.add.outer([-step, 0, step], scaled_strikes).ravel(), 1 << STRIKE)
    below, first, above = results[:, STRIKE].reshape(3, -1)
    vols, second = results[:, VOL].reshape(3, -1)[1], (above - below) / (2 * step)
    if not smile.engine.normal:
        d1, d2 = vols / 2 - scaled_strikes / vols, -vols / 2 - scaled_strikes / vols
        weight = PEAK_DENSITY * np.exp(-d2 * d2 / 2)
        density = weight * ((1 + d1 * first) * (1 + d2 * first) / vols + second) / np.exp(scaled_strikes)
        return ndtr(-d2) + weight * first, density / smile.level
    offsets = scaled_strikes
    if not smile.engine.unbounded:
        offsets, strikes = np.expm1(scaled_strikes), np.exp(scaled_strikes)
        first, second = first / strikes, (second - first) / strikes**2
    y = offsets / vols
    weight = PEAK_DENSITY * np.exp(-y * y / 2)
    return ndtr(y) + weight * first, weight * ((1 - y * first) ** 2 / vols + second) / smile.level
