"""From caplets' prices to caps' flat vols. A flat vol, used in every caplet of a cap, gives its premium:

    sum over the cap's caplets of  annuity * V(flat vol * sqrt(time))  =  premium

V is Black's or Bachelier's formula. Intrinsic values are the same on both sides, so only time values are
summed. A cap and a floor of one strike then share their flat vol, and no digits are lost in the money.
"""

import numpy as np
import pandas as pd

from sabrnet._inversions import Formula
from sabrnet._rates.caplets import Caplets
from sabrnet_solvers.arrays import FloatArray

_VOL_STEP = 1e-6  # of the vol's logarithm, for vega by a difference
_TOLERANCE = 1e-9  # of the same; the error after such a step is far smaller
_LARGEST_STEP = 1.0
_MOST_STEPS = 60
_SMALLEST = float(np.finfo(float).tiny)


class CapBook:
    """Quoted caps, laid out flat: an entry for each caplet of each cap.

    Args:
        quotes: of one vol type, with the columns count (of caplets), strike, vol, vol_type and shift.
        times: for each caplet, the variance that a flat vol of 1 stands for.
    """

    def __init__(self, quotes: pd.DataFrame, caplets: Caplets, times: FloatArray) -> None:
        self.vols = quotes["vol"].to_numpy()
        held = np.arange(len(times)) < quotes["count"].to_numpy()[:, None]
        self.cap, self.caplet = np.nonzero(held)
        self.strikes, shifts = (quotes[name].to_numpy()[self.cap] for name in ("strike", "shift"))
        self.annuities = caplets.annuities[self.caplet]
        self._formula = Formula(
            caplets.forwards[self.caplet], self.strikes, shifts, quotes["vol_type"].iloc[0]
        )
        self._root_times = np.sqrt(times[self.caplet])

    def premiums(self, time_values: FloatArray) -> FloatArray:
        """Each cap's, from its entries'. One that underflows is kept positive, to have a logarithm."""
        return np.maximum(np.bincount(self.cap, self.annuities * time_values), _SMALLEST)

    def flat_vols(self, premiums: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Flat vols and their derivatives in the premiums' logarithms, by Newton's method from the quotes.

        Both are NaN for a premium that no Black vol reaches.
        """
        vols, targets = self.vols.copy(), np.log(premiums)
        for _ in range(_MOST_STEPS):
            values = self._log_premiums(vols)
            elasticities = (self._log_premiums(vols * np.exp(_VOL_STEP)) - values) / _VOL_STEP
            elasticities = np.maximum(elasticities, _TOLERANCE)  # an underflow, or a huge Black vol, is flat
            steps = np.clip((targets - values) / elasticities, -_LARGEST_STEP, _LARGEST_STEP)
            vols *= np.exp(steps)
            if np.abs(steps).max() < _TOLERANCE:
                break
        vols[np.abs(steps) >= _TOLERANCE] = np.nan
        return vols, vols / elasticities

    def _log_premiums(self, vols: FloatArray) -> FloatArray:
        return np.log(self.premiums(self._formula.time_values(vols[self.cap] * self._root_times)))
