"""From market strangles to smile strangles.

A market strangle fixes a put's and a call's strike at the one vol atm + strangle, and the smile must give
that pair the same total premium (Clark 2011, Foreign Exchange Option Pricing, chapter 3). Its strikes are
near those of the smile's own deltas, so the fitted smile is needed only to carry a vol that short way.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sabrnet import Smile
from sabrnet._errors import InputError
from sabrnet._fx.conventions import Deltas
from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray

_TOLERANCE = 1e-8  # of a strangle, as a share of the vol at the money
_NOISE = 1e-5  # the same, once steps no longer shrink: a fit is itself only so exact
_MOST_ITERATIONS = 40
_VOL_BUMP = 1e-6


class Structures(NamedTuple):
    """One expiry's vol at the money, with a risk reversal and a strangle at each of some deltas."""

    expiry: float
    convention: Deltas
    atm: float
    deltas: FloatArray  # positive
    risk_reversals: FloatArray
    strangles: FloatArray

    def wings(self) -> tuple[FloatArray, FloatArray]:
        """The log strikes and the vols of the puts and then the calls, if the strangles are the smile's."""
        vols = wing_vols(self.atm, self.risk_reversals, self.strangles).ravel()
        if not np.all(vols > 0):
            raise InputError(
                f"the risk reversals and strangles leave a vol of {vols.min():.4g}: check their unit"
            )
        signed = np.concatenate([-self.deltas, self.deltas])
        return self.convention.log_strikes(signed, vols * self.expiry**0.5), vols


def wing_vols(atm: float | FloatArray, risk_reversals: FloatArray, strangles: FloatArray) -> FloatArray:
    """A row of puts and a row of calls."""
    return atm + strangles + np.array([[-0.5], [0.5]]) * risk_reversals


def smile_strangles(market: Structures, fit: Callable[[FloatArray, FloatArray], Smile]) -> Structures:
    """`fit` gives the smile through the vol at the money and the wings, from their log strikes and vols."""
    log_strikes, flat_vols = market._replace(risk_reversals=np.zeros_like(market.deltas)).wings()

    def premiums(vols: FloatArray) -> FloatArray:
        """The time value of each strangle, in forwards."""
        return np.exp(black.log_prices(log_strikes, vols * market.expiry**0.5)).reshape(2, -1).sum(axis=0)

    target, trial, last = premiums(flat_vols), market, np.inf
    for _ in range(_MOST_ITERATIONS):
        pillars, vols = trial.wings()
        smile = fit(pillars, vols)
        there, here = smile.vol(smile.forward * np.exp([log_strikes, pillars]))
        vols = vols + there - here
        reached = premiums(vols)
        steps = (target - reached) * _VOL_BUMP / (premiums(vols + _VOL_BUMP) - reached)
        trial, size = trial._replace(strangles=trial.strangles + steps), np.abs(steps).max() / market.atm
        if size < _TOLERANCE or last <= size < _NOISE:
            return trial
        last = size
    raise InputError("no SABR smile gives the market strangles their premiums: check them, and strangle_type")
