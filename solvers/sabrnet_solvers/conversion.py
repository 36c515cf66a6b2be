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
