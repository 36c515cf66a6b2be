"""A chain of fitted steps, read at any time up to the last expiry. Strikes are x = K / F."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.local_volatility.one_step import Lattice, State, Step

_EARLIEST = 1e-3  # of the first expiry: any sooner, the density spans only a few nodes
_FIRST_INSTANT = 1e-6  # of the first expiry: the local vol has no limit at time zero


class Interval(NamedTuple):
    """The step from one quoted expiry to the next."""

    start: float
    expiry: float
    before: State
    vols: FloatArray
    converged: bool


class Model:
    """`served` is the range of ln x in which the mesh's ends do not matter."""

    def __init__(self, lattice: Lattice, intervals: Sequence[Interval], served: tuple[float, float]) -> None:
        self.lattice, self.intervals, self.served = lattice, intervals, served
        self.expiries = np.array([interval.expiry for interval in intervals])
        self.earliest = _EARLIEST * intervals[0].expiry

    def prices(self, time: float, moneyness: FloatArray) -> FloatArray:
        """Puts below the money and calls above it."""
        return self.lattice.prices(self._step(time).after.time_values, moneyness)

    def densities(self, time: float, moneyness: FloatArray) -> FloatArray:
        return self.lattice.densities(self._step(time).after.masses, moneyness)

    def local_vols(self, time: float, moneyness: FloatArray) -> FloatArray:
        return self._step(max(time, _FIRST_INSTANT * self.expiries[0])).local_vols(moneyness)

    def _step(self, time: float) -> Step:
        interval = self.intervals[int(self.expiries.searchsorted(time))]
        return Step(self.lattice, interval.before, interval.vols, time - interval.start)
