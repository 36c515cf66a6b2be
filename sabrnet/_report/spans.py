"""The strikes over which a smile is drawn."""

import math

from sabrnet._arguments import NO_BARRIER
from sabrnet._calibration.fit import Fit
from sabrnet._smile import Smile

CURVE_POINTS = 81
_DEVIATIONS = 3.5  # on each side of the forward
_LOWEST_MONEYNESS = 0.02  # of forward + shift


def quoted_span(fit: Fit) -> tuple[float, float]:
    """From the lowest strike to the highest, or about the money if there is only one."""
    low, high = min(fit.strikes.min(), fit.smile.forward), max(fit.strikes.max(), fit.smile.forward)
    return (low, high) if low < high else likely_span(fit.smile)


def likely_span(smile: Smile) -> tuple[float, float]:
    """Where the forward may well end."""
    if smile.shift == NO_BARRIER:
        reach = _DEVIATIONS * smile.alpha * math.sqrt(smile.expiry)
        return smile.forward - reach, smile.forward + reach
    level = smile.forward + smile.shift
    reach = _DEVIATIONS * smile.alpha * level ** (smile.beta - 1) * math.sqrt(smile.expiry)
    return level * max(1 - reach, _LOWEST_MONEYNESS) - smile.shift, level * (1 + reach) - smile.shift
