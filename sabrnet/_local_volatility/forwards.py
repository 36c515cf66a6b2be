"""The forward at every date: with its shift, it is log-linear from the spot through the quoted forwards."""

from collections.abc import Sequence

import numpy as np

from sabrnet._arguments import shifted
from sabrnet._local_volatility.market import MarketSmile
from sabrnet_solvers.arrays import FloatArray

# The carry is read up to an expiry this many times the first: a shorter span magnifies the forwards' noise.
_AMPLE_SPAN, _LEAST_SPAN = 2.0, 1.1


class Forwards:
    """Without a spot, the early carry is continued back to today."""

    def __init__(self, smiles: Sequence[MarketSmile], spot: float | None) -> None:
        self.shift = smiles[0].shift
        expiries = np.array([smile.scaled.expiry for smile in smiles])
        log_levels = np.log([smile.forward + self.shift for smile in smiles])
        if spot is None:
            today = log_levels[0] - _early_carry(expiries, log_levels) * expiries[0]
        else:
            today = np.log(shifted("spot", spot, self.shift))
        self._times, self._log_levels = np.append(0.0, expiries), np.append(today, log_levels)

    def levels(self, times: FloatArray) -> FloatArray:
        """The forward plus the shift."""
        return np.exp(np.interp(times, self._times, self._log_levels))


def _early_carry(expiries: FloatArray, log_levels: FloatArray) -> float:
    """The forward's growth rate from the first expiry on, or zero if no later one can show it."""
    later = min(int(expiries.searchsorted(_AMPLE_SPAN * expiries[0])), len(expiries) - 1)
    if expiries[later] < _LEAST_SPAN * expiries[0]:
        return 0.0
    return (log_levels[later] - log_levels[0]) / (expiries[later] - expiries[0])
