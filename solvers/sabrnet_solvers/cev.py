"""The constant elasticity of variance model, dF = a F^beta dW, for every beta, with F = T = 1.

With b = 1 - beta, x = 1 / (a b)^2, y = K^(2b) x, and P(.; degrees, noncentrality) the noncentral chi-squared
distribution function,

    beta < 1, absorbed at zero:   Pr(F > K) = P(x; 1/b, y)         E[F; F <= K] = P(y; 2 + 1/b, x)
    beta > 1:                     Pr(F > K) = P(y; 2 - 1/b, x)     E[F; F <= K] = P(x; -1/b, y)

For beta > 1 the forward is a strict local martingale: E[F] < 1, and call - put = E[F] - K.
Schroder (1989), Journal of Finance 44, 211-219; Brecher and Lindsay (2010), "Results on the CEV process".
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import elementwise
from scipy.stats import ncx2

from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.gaussian import PEAK_DENSITY

# Below this a abs(b), the chi-squared series takes thousands of terms, and an expansion about Black is exact
# to ten digits.
_NEARLY_BLACK = 1e-3
_WIDEST_SKEW = 0.5  # abs(b k); where the expansion is used, this is 500 standard deviations out
_SMALL_TAIL = 0.01  # below this, 1 - P loses digits
_QUANTILE_TOLERANCE = 1e-12
_DEVIATIONS = 38.0  # standard deviations beyond which a probability underflows


def mass_at_zero(scaled_alpha: float, beta: float) -> float:
    """The probability of absorption."""
    return _escape(scaled_alpha, beta) if beta < 1 else 0.0


def lost_mean(scaled_alpha: float, beta: float) -> float:
    """1 - E[F]."""
    return _escape(scaled_alpha, beta) if beta > 1 else 0.0


def cdf(scaled_alpha: float, beta: float, log_strikes: ArrayLike) -> FloatArray:
    """Pr(F <= K), the absorbed mass included."""
    log_strikes = np.asarray(log_strikes, dtype=float)
    if _is_nearly_black(scaled_alpha, beta):
        vols, slopes = _expansion(scaled_alpha, beta, log_strikes)
        deviations = log_strikes / vols + vols / 2
        return special.ndtr(deviations) + PEAK_DENSITY * np.exp(-(deviations**2) / 2) * slopes
    return _chi_squared(*_chi_squared_arguments(scaled_alpha, beta, log_strikes)[0], upper=True)


def quantiles(scaled_alpha: float, beta: float, probabilities: ArrayLike) -> FloatArray:
    """The least K whose `cdf` reaches each probability: 0 within the absorbed mass, infinite at 1."""
    probabilities = np.asarray(probabilities, dtype=float)
    inside = (probabilities > mass_at_zero(scaled_alpha, beta)) & (probabilities < 1)
    strikes = np.where(probabilities < 1, 0.0, np.inf)
    wanted = probabilities[inside]
    log_strikes = _invert_chi_squared(scaled_alpha, beta, wanted)
    # SciPy inverts only the lower tail, so a small probability can come back with few digits.
    rough = ~np.isclose(cdf(scaled_alpha, beta, log_strikes), wanted, rtol=_QUANTILE_TOLERANCE, atol=0)
    if rough.any():
        log_strikes[rough] = _search(scaled_alpha, beta, wanted[rough])
    strikes[inside] = np.exp(log_strikes)
    return strikes


def _invert_chi_squared(scaled_alpha: float, beta: float, probabilities: FloatArray) -> FloatArray:
    if _is_nearly_black(scaled_alpha, beta):
        return scaled_alpha * (special.ndtri(probabilities) - scaled_alpha / 2)
    power = 1 - beta
    degrees, start = 1 / abs(power), (scaled_alpha * power) ** -2
    if beta < 1:
        ends = special.chndtrinc(start, degrees, 1 - probabilities)
    else:
        ends = special.chndtrix(1 - probabilities, degrees + 2, start)
    return np.log(np.where(ends > 0, ends, start) / start) / (2 * power)


def _search(scaled_alpha: float, beta: float, probabilities: FloatArray) -> FloatArray:
    def excess(deviations: FloatArray, probability: FloatArray) -> FloatArray:
        return cdf(scaled_alpha, beta, scaled_alpha * deviations) - probability

    bracket = elementwise.bracket_root(excess, -1.0, 1.0, args=(probabilities,), maxiter=60)
    root = elementwise.find_root(excess, bracket.bracket, args=(probabilities,), tolerances={"xatol": 1e-14})
    # No bracket means that the probability is within rounding of the absorbed mass.
    return np.where(bracket.success, scaled_alpha * root.x, -np.inf)


def prices(time_values: FloatArray, lost_mean: float, log_strikes: FloatArray, *, call: bool) -> FloatArray:
    """The expected payoffs, from either engine's time values."""
    if call:  # for beta > 1 a far call is a small difference, which rounding could take below zero
        return np.maximum(time_values + np.maximum(-np.expm1(log_strikes), 0) - lost_mean, 0)
    return time_values + np.maximum(np.expm1(log_strikes), 0)


def time_values(scaled_alpha: float, beta: float, log_strikes: FloatArray) -> FloatArray:
    """The put less its intrinsic value, from the tails that keep its digits far out."""
    if _is_nearly_black(scaled_alpha, beta):
        return np.exp(black.log_prices(log_strikes, _expansion(scaled_alpha, beta, log_strikes)[0]))
    values = np.empty(log_strikes.shape)
    for above in (False, True):
        side = (log_strikes > 0) == above
        if side.any():
            for_cash, for_asset = _chi_squared_arguments(scaled_alpha, beta, log_strikes[side])
            cash = np.exp(log_strikes[side]) * _chi_squared(*for_cash, upper=not above)
            asset = _chi_squared(*for_asset, upper=above)
            values[side] = np.maximum(asset - cash if above else cash - asset, 0)
    return values


def total_vol(scaled_alpha: float, beta: float, log_strikes: ArrayLike) -> FloatArray:
    """The total Black vols of the puts; NaN where the time value underflows."""
    values = time_values(scaled_alpha, beta, np.asarray(log_strikes, dtype=float))
    return black.total_vols(log_strikes, np.log(np.where(values > 0, values, np.nan)))


def _is_nearly_black(scaled_alpha: float, beta: float) -> bool:
    return scaled_alpha * abs(1 - beta) < _NEARLY_BLACK


def _escape(scaled_alpha: float, beta: float) -> float:
    """The mass lost at zero if beta < 1, and the mean lost at infinity if beta > 1."""
    power = abs(1 - beta)
    return float(special.gammaincc(0.5 / power, 0.5 / (scaled_alpha * power) / (scaled_alpha * power)))


_Arguments = tuple[FloatArray | float, float, FloatArray | float]


def _chi_squared_arguments(
    scaled_alpha: float, beta: float, log_strikes: FloatArray
) -> tuple[_Arguments, _Arguments]:
    """The arguments of P in Pr(F > K) and in E[F; F <= K]."""
    power = 1 - beta
    degrees, start = 1 / abs(power), (scaled_alpha * power) ** -2
    furthest = math.sqrt(start) + math.sqrt(degrees + 2) + _DEVIATIONS
    strikes = start * np.exp(np.minimum(2 * power * log_strikes, math.log(furthest**2 / start)))
    first, second = (start, degrees, strikes), (strikes, degrees + 2, start)
    return (first, second) if beta < 1 else (second, first)


def _chi_squared(x: ArrayLike, degrees: float, noncentrality: ArrayLike, *, upper: bool) -> FloatArray:
    """P or 1 - P. `ncx2.sf` serves only the far upper tail, since it can overflow below the mean."""
    probabilities = np.array(special.chndtr(x, degrees, noncentrality))
    if upper:
        np.subtract(1, probabilities, out=probabilities)
        small = probabilities < _SMALL_TAIL
        if small.any():
            x, noncentrality = np.broadcast_arrays(x, noncentrality)
            probabilities[small] = ncx2.sf(x[small], degrees, noncentrality[small])
    return probabilities


def _expansion(scaled_alpha: float, beta: float, log_strikes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Total vols and their slopes in k, to second order in the expiry (after Hagan and Woodward 1999)."""
    power = 1 - beta
    skew = np.clip(power * log_strikes, -_WIDEST_SKEW, _WIDEST_SKEW) if power else np.zeros_like(log_strikes)
    first = (scaled_alpha * power) ** 2 / 24 * np.exp(-skew)
    second = first * scaled_alpha**2 * (27 * power**2 - 20) / 80
    vols = scaled_alpha * np.exp(-skew / 2 - skew**2 / 24 + skew**4 / 2880) * (1 + first + second)
    return vols, vols * power * (-1 / 2 - skew / 12 + skew**3 / 720 - first)
