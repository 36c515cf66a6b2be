"""Black's formula and its inverse, for the out-of-the-money option on a forward of 1, in logarithms.

With h = abs(k) / s, t = s / 2 and Mills' ratio R,

    price = min(1, K) phi(h - t) (R(h - t) - R(h + t))

Black (1976), Journal of Financial Economics 3, 167-179; this form and its series in t follow Jaeckel (2015),
"Let's be rational". The result is NaN unless the vol is positive and the price is in (0, min(1, K)).
"""

import math

from numpy.typing import ArrayLike

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula, kernel
from sabrnet_solvers.elementwise import elementwise
from sabrnet_solvers.gaussian import PEAK_DENSITY, implied_deviation, mills

_SERIES_HALF_VOL = 0.125  # above this t, the difference of ratios cancels little
_SERIES_PRODUCT = 0.25  # above this h t, the log price is so large that the cancellation is harmless
_SERIES_TERMS = 5
_MIDPOINT_WIDTH = 1e-6  # t / h below which the difference could round to zero, so -2 t R'(h) is used
_HIGH_PRICE = math.log(0.5)  # ln(price / min(1, K)) above which the price flattens towards that bound
_STEP_TOLERANCE = 1e-8  # relative; the error after a Newton step is about the step squared
_MOST_STEPS = 50


@formula
def _ratio_difference(centre: float, half_width: float) -> float:
    """R(h - t) - R(h + t) by its odd Taylor terms in t."""
    even, odd = mills(centre)
    square, product = half_width * half_width, centre * half_width
    even *= half_width
    total = odd
    for term in range(1, _SERIES_TERMS + 1):
        even = (even - product * odd) * (1 / (2 * term))
        odd = (square * odd - product * even) * (1 / (2 * term + 1))
        total += odd
        even *= square
    return 2 * half_width * total


@kernel
def price_parts(log_strike: float, total_vol: float) -> tuple[float, float, float]:
    """Exponent and factor of price = min(1, K) * factor * exp(exponent), and d ln(price) / d total_vol."""
    if not (0 < total_vol < math.inf and abs(log_strike) < math.inf):
        return math.nan, math.nan, math.nan
    centre, half_width = abs(log_strike) / total_vol, total_vol / 2
    exponent = -((centre - half_width) ** 2) / 2
    if half_width < _SERIES_HALF_VOL and centre * half_width < _SERIES_PRODUCT:
        difference = _ratio_difference(centre, half_width)
    elif half_width < _MIDPOINT_WIDTH * centre:
        difference = total_vol * mills(centre)[1]
    elif half_width <= centre:
        difference = mills(centre - half_width)[0] - mills(centre + half_width)[0]
    else:
        density = PEAK_DENSITY * math.exp(exponent)
        shortfall = density * (mills(half_width - centre)[0] + mills(half_width + centre)[0])
        return math.log1p(-shortfall), 1.0, density / (1 - shortfall)
    return exponent, PEAK_DENSITY * difference, 1 / difference


@kernel
def log_price(log_strike: float, total_vol: float) -> float:
    """The logarithm of the put's price below the forward, and of the call's above it."""
    exponent, factor, _ = price_parts(log_strike, total_vol)
    return min(log_strike, 0.0) + (exponent + math.log(factor))


@formula
def _first_guess(gap: float, target: float) -> float:
    """Where Newton's method starts: below the vol for a low price, above it for a high one."""
    if target > _HIGH_PRICE:
        deviations = math.sqrt(-2 * math.log(-math.expm1(target)))
        return math.sqrt(deviations * deviations + 2 * gap) + deviations
    # Black's vega over sqrt(K) never exceeds Bachelier's at a gap of abs(k), nor the price exp(-d1^2 / 2).
    deviations = math.sqrt(-2 * target)
    from_tail = 2 * gap / (math.sqrt(deviations * deviations + 2 * gap) + deviations)
    return max(implied_deviation(gap, target - gap / 2, 1.0)[0], from_tail)


@kernel
def total_vol(log_strike: float, log_price: float) -> float:
    """Black vol times the root of the expiry."""
    target = log_price - min(log_strike, 0.0)
    if not (-math.inf < target < 0 and abs(log_strike) < math.inf):
        return math.nan
    vol = _first_guess(abs(log_strike), target)
    for _ in range(_MOST_STEPS):
        exponent, factor, log_vega = price_parts(log_strike, vol)
        value = exponent + math.log(factor)
        # Near the bound ln(price) is flat in the vol, so iterate on ln(-ln(price)), which is near quadratic.
        step = (value * math.log(target / value) if target > _HIGH_PRICE else target - value) / log_vega
        vol += step
        if abs(step) < _STEP_TOLERANCE * vol:
            return vol
    return math.nan


@kernel
def _each_log_price(log_strikes: FloatArray, vols: FloatArray, results: FloatArray) -> None:
    for index in range(results.size):
        results[index] = log_price(log_strikes[index], vols[index])


@kernel
def _each_total_vol(log_strikes: FloatArray, prices: FloatArray, results: FloatArray) -> None:
    for index in range(results.size):
        results[index] = total_vol(log_strikes[index], prices[index])


def log_prices(log_strikes: ArrayLike, total_vols: ArrayLike) -> FloatArray:
    """`log_price` on arrays that broadcast."""
    return elementwise(_each_log_price, log_strikes, total_vols)


def total_vols(log_strikes: ArrayLike, log_prices: ArrayLike) -> FloatArray:
    """`total_vol` on arrays that broadcast."""
    return elementwise(_each_total_vol, log_strikes, log_prices)
