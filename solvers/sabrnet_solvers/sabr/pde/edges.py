"""Where a solved smile stops being trustworthy because its price is negligible.

The edge is where Black's d2, |k|/s - s/2, reaches a fixed value, so it belongs to the model,
not to the grid. Past it the smile is continued as in `wing`.
"""

import numpy as np

from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.elementary import smooth_clamp, smoothstep
from sabrnet_solvers.sabr.coordinates import distance, log_strike_at
from sabrnet_solvers.sabr.pde.reach import PRICE_DISTANCE, strike_range
from sabrnet_solvers.sabr.pde.solution import PriceSolution
from sabrnet_solvers.sabr.wing import Anchor, continue_smile, softened_rho

# Two paths in a million end beyond the edge. As |rho| -> 1 the price ends in a front that no mesh
# resolves so far down, and the edge moves in to 70 in a million.
_EDGE_D2 = 4.6
_FRONT_RETREAT = 0.8
_FRONT_POWER = 16
# A large n fattens the tails, and the mesh then holds this much further out.
_FAT_NU, _FAT_ADVANCE = (1.0, 2.0), 0.6
# Anchors start to slow down at this share of the edge's distance, and level off on it.
_TRUSTED_SHARE = 0.92
_SEARCH_POINTS = (13, 7, 7, 7)
_LEAST_SLOPE = 1e-3


class PricedSmiles:
    """Some of a solution's smiles. Strikes have shape (smiles, any)."""

    def __init__(self, solution: PriceSolution, snapshots: IntArray, scaled_alphas: FloatArray) -> None:
        self._solution, self._snapshots = solution, snapshots[:, None]
        alpha, nu = scaled_alphas[:, None], solution.nu * solution.root_times[self._snapshots]
        self.parameters = alpha, nu, solution.beta, softened_rho(alpha, nu, solution.beta, solution.rho)
        self._strike_range = strike_range(alpha, nu, solution.beta, solution.rho, PRICE_DISTANCE)[..., 0].T
        self._edges = self._find_edges()

    def anchor(self, log_strikes: FloatArray) -> Anchor:
        deviations = distance(*self.parameters, log_strikes)
        low, high = np.hsplit(self._edges, 2)
        fade = 2 * (1 - _TRUSTED_SHARE) * np.where(log_strikes < 0, -low, high)
        held = smooth_clamp(deviations, _TRUSTED_SHARE * low, _TRUSTED_SHARE * high, fade)
        held_strikes = np.where(held == deviations, log_strikes, log_strike_at(*self.parameters, held))
        # A price that has died out falls faster than d says: add both terms whole.
        return Anchor(held_strikes, np.abs(deviations - held), 1.0)

    def total_vol(self, log_strikes: FloatArray) -> FloatArray:
        held = self.anchor(log_strikes)
        return continue_smile(self._from_mesh(held.log_strike), held, log_strikes)

    def _from_mesh(self, log_strikes: FloatArray) -> FloatArray:
        return self._solution.total_vol(self._snapshots, self.parameters[0], log_strikes)

    def _shortfall(self, deviations: FloatArray) -> FloatArray:
        """Positive inside the edge; -1 where the mesh has no price."""
        log_strikes = log_strike_at(*self.parameters, deviations.reshape(len(deviations), -1))
        vols = self._from_mesh(log_strikes)
        front, fat = self._solution.rho**_FRONT_POWER, smoothstep(self.parameters[1], *_FAT_NU)
        edge = _EDGE_D2 - _FRONT_RETREAT * front + _FAT_ADVANCE * fat * (1 - front)
        shortfall = edge - np.abs(log_strikes) / vols + vols / 2
        return np.nan_to_num(shortfall, nan=-1.0).reshape(deviations.shape)

    def _find_edges(self) -> FloatArray:
        """Each smile's low and high edge, as distances.

        Bracket the first crossing, going outwards, and narrow the bracket. With no crossing in range
        the last bracket is extrapolated, so that an edge moves out of range without a jump.
        """
        outer = distance(*self.parameters, self._strike_range)
        inner = np.zeros_like(outer)
        for points in _SEARCH_POINTS:
            deviations = np.linspace(inner, outer, points, axis=-1)
            shortfall = self._shortfall(deviations)
            crossed = shortfall < 0
            crossed[..., 0], crossed[..., -1] = False, True
            past = crossed.argmax(axis=-1, keepdims=True)
            inner, outer, before, after = (
                np.take_along_axis(array, past - back, axis=-1)[..., 0]
                for array in (deviations, shortfall)
                for back in (1, 0)
            )
        step = outer - inner
        edge = inner + before * step / np.maximum(before - after, _LEAST_SLOPE * np.abs(step))
        # Near absorption the distance stalls while d2 still rises, which would put the edge too near.
        return np.where(after > 0, np.sign(step) * np.maximum(np.abs(edge), np.abs(outer) + after), edge)
