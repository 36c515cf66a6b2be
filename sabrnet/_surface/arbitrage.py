"""Calendar arbitrage between two smiles.

By Jensen's inequality, an option on a martingale gains value with its expiry. So at equal moneyness
(K + shift) / (F + shift), the total Black variance vol^2 T cannot fall as T grows. In normal SABR
the same holds for the total normal variance at equal K - F.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet._sampling import deviation, own_vol_type
from sabrnet._smile import Smile
from sabrnet_solvers.arrays import FloatArray

# Strikes are scanned this many standard deviations of the earlier smile either side of the money.
SCANNED_DEVIATIONS = 3.0
SCANNED_STRIKES = 121
# A smaller relative shortfall is within the engines' own error.
NOISE = 1e-4


class Violation(NamedTuple):
    """Where the later smile lies too low. Strikes and vols are the later smile's."""

    earlier: float
    later: float
    lowest_strike: float
    highest_strike: float
    worst_strike: float
    shortfall: float  # the Black vol, or in normal SABR the normal vol, that it lacks at the worst strike


def least_vols(earlier: Smile, later: Smile) -> tuple[FloatArray, FloatArray]:
    """The later smile's strikes that are scanned, and the vols at which its total variance would be level."""
    vol_type = own_vol_type(earlier.shift)
    moves = deviation(earlier) * np.linspace(-SCANNED_DEVIATIONS, SCANNED_DEVIATIONS, SCANNED_STRIKES)
    before, strikes = (
        smile.forward + moves
        if vol_type == "normal"
        else (smile.forward + smile.shift) * np.exp(moves) - smile.shift
        for smile in (earlier, later)
    )
    return strikes, earlier.vol(before, vol_type) * math.sqrt(earlier.expiry / later.expiry)


def calendar_violations(earlier: Smile, later: Smile) -> list[Violation]:
    """One for each run of strikes at which total variance falls."""
    strikes, least = least_vols(earlier, later)
    shortfall = least - later.vol(strikes, own_vol_type(later.shift))
    edges = np.flatnonzero(np.diff(shortfall > NOISE * least, prepend=False, append=False))
    violations = []
    for begin, end in edges.reshape(-1, 2):
        worst = begin + np.argmax(shortfall[begin:end])
        places = strikes[begin], strikes[end - 1], strikes[worst]
        violations.append(Violation(earlier.expiry, later.expiry, *places, shortfall[worst]))
    return violations
