"""From one kind of implied vol to another, through the price, which is kept as its logarithm.

A kind is normal, or Black's on a forward and a strike with some shift. All prices are in one unit, in which
the forward plus that shift is the kind's level. Total normal vols are in that unit too.
"""

import math

from sabrnet_solvers import black
from sabrnet_solvers.gaussian import PEAK_DENSITY, implied_deviation, mills
from sabrnet_solvers.routines import routine

# The level of a normal vol: Black's tends to it as the shift grows.
NORMAL = math.inf
_LARGEST_BEND = 0.25  # of s^2/24, past which the series says nothing


@routine
def convert(offset: float, total_vol: float, level: float, new_level: float) -> tuple[float, float]:
    """The total vol of the new kind at a strike this far from the forward, and its derivative in the old.

    NaN if none gives the same price: a Black put is worth less than its shifted strike.
    """
    if level == new_level:
        return total_vol, 1.0
    if level == NORMAL:
        deviations = abs(offset) / total_vol
        loss = mills(deviations)[1]
        exponent, factor = -0.5 * deviations * deviations, total_vol * PEAK_DENSITY * loss
        log_vega = 1 / (total_vol * loss)
    else:
        exponent, factor, log_vega = black.price_parts(math.log1p(offset / level), total_vol)
        factor *= level + min(offset, 0.0)
    if new_level == NORMAL:
        new_vol, by_log_price = implied_deviation(abs(offset), exponent, factor)
        return new_vol, by_log_price * log_vega
    log_strike = math.log1p(offset / new_level)
    new_vol = black.total_vol(log_strike, exponent + math.log(factor / new_level))
    return new_vol, log_vega / black.price_parts(log_strike, new_vol)[2]


@routine
def roughly_convert(offset: float, total_vol: float, level: float, new_level: float) -> tuple[float, float]:
    """`convert` by the series v = s offset / ln(1 + offset/level) / (1 + s^2/24). It never gives NaN."""
    if level == new_level:
        return total_vol, 1.0
    new_vol, derivative = total_vol, 1.0
    if level != NORMAL:
        bend = total_vol * total_vol / 24
        new_vol = total_vol * _mean_level(offset, level) / (1 + bend)
        derivative = new_vol / total_vol / (1 + 2 * bend)
    if new_level != NORMAL:
        mean_level = _mean_level(offset, new_level)
        bend = min(new_vol * new_vol / (24 * mean_level * mean_level), _LARGEST_BEND)
        new_vol *= (1 + bend + 2 * bend * bend) / mean_level
        derivative *= (1 + 3 * bend) / mean_level
    return new_vol, derivative


@routine
def _mean_level(offset: float, level: float) -> float:
    """The logarithmic mean of the shifted forward and strike."""
    return offset / math.log1p(offset / level) if offset != 0 else level
