"""Forward deltas of FX options, and their strikes. A spot delta is one times the foreign discount factor.

With w = 1 for a call and -1 for a put, k = ln(K/F), s the total vol, d1 = s/2 - k/s and d2 = d1 - s,

    delta = w N(w d1)            premium-adjusted delta = w exp(k) N(w d2)

Reiswich and Wystup (2010), "A guide to FX options quoting conventions", Journal of Derivatives 18(2).
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri

from sabrnet_solvers.arrays import FloatArray

_TOLERANCE = 1e-12  # of the logarithm of the delta
_MOST_STEPS = 60


def deltas(sign: float, log_strikes: FloatArray, total_vols: FloatArray, adjusted: ArrayLike) -> FloatArray:
    d1 = total_vols / 2 - log_strikes / total_vols
    plain, less_premium = ndtr(sign * d1), np.exp(log_strikes) * ndtr(sign * (d1 - total_vols))
    return sign * np.where(adjusted, less_premium, plain)


def neutral_log_strikes(total_vols: FloatArray, adjusted: ArrayLike) -> FloatArray:
    """Where the deltas of a call and a put cancel."""
    return np.where(adjusted, -0.5, 0.5) * total_vols**2


def log_strikes(targets: FloatArray, total_vols: FloatArray, adjusted: ArrayLike) -> FloatArray:
    """Where options have these deltas, negative for puts. NaN where none has.

    An adjusted call's delta rises to a peak and then falls, and the strike is the one above the peak. The
    logarithm of the delta is concave, so Newton's method reaches that root from the plain delta's strike.
    """
    sign, size, vol = np.sign(targets), np.abs(targets), total_vols
    plain = vol * (vol / 2 - sign * ndtri(size))
    if not np.any(adjusted):
        return plain
    strikes = np.where(size < 1, plain, np.log(size))  # only an adjusted put's delta can exceed 1
    for _ in range(_MOST_STEPS):
        score = -sign * (strikes / vol + vol / 2)
        log_probability = log_ndtr(score)
        miss = strikes + log_probability - np.log(size)
        if not np.any(np.abs(miss) > _TOLERANCE):
            break
        slope = 1 - sign / vol * np.exp(-(score**2) / 2 - log_probability) / math.sqrt(2 * math.pi)
        strikes = strikes - miss / np.where(
            sign * slope < 0, slope, np.nan
        )  # past the peak, there is no root
    return np.where(adjusted, np.where(np.abs(miss) <= _TOLERANCE, strikes, np.nan), plain)
