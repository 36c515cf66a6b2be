"""Where a solved smile stops being trustworthy because its price is negligible.

In the thin wing of a strong correlation the price can die out well inside the wing's usual limits.
The edge is where Black's remoteness |k|/s - s/2 reaches a fixed level, so it belongs to the model,
not to the grid. Past it the smile is continued as in `wing`.
"""

from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.sabr.coordinates import distance, log_strike_at
from sabrnet_solvers.sabr.pde.mesh import anchor_range
from sabrnet_solvers.sabr.pde.solution import Solution
from sabrnet_solvers.sabr.wing import Anchor, come_to_rest, continue_smile, softened_rho

# One path in 100,000 ends beyond the edge.
EDGE_REMOTENESS = 4.25
_FADE_REMOTENESS = 0.6
_SEARCH_POINTS = (12, 6, 6)
_NO_EDGE = 1e3


class Edges(NamedTuple):
    """Distances, of shape (smiles, 2): the low side, then the high."""

    start: FloatArray
    fade: FloatArray


class Smiles:
    """Some of a solution's smiles. Strikes have shape (smiles, any) and lie within `anchor_range`."""

    def __init__(self, solution: Solution, snapshots: IntArray, scaled_alphas: FloatArray) -> None:
        self._solution, self._snapshots = solution, snapshots[:, None]
        alpha, nu = scaled_alphas[:, None], solution.nu * solution.root_times[self._snapshots]
        self.parameters = alpha, nu, solution.beta, softened_rho(alpha, nu, solution.beta, solution.rho)
        self.strike_range = np.hstack(anchor_range(alpha, nu, solution.beta, solution.rho))
        self._edges = self._find_edges()

    def anchor(self, log_strikes: FloatArray) -> Anchor:
        deviations = distance(*self.parameters, log_strikes)
        start, fade = self._edges
        side_fade = np.where(log_strikes < 0, fade[:, :1], fade[:, 1:])
        held = come_to_rest(deviations, start[:, :1], start[:, 1:], side_fade)
        held_strikes = np.where(held == deviations, log_strikes, log_strike_at(*self.parameters, held))
        return Anchor(held_strikes, np.abs(deviations - held))

    def total_vol(self, log_strikes: FloatArray) -> FloatArray:
        held = self.anchor(log_strikes)
        return continue_smile(self._from_mesh(held.log_strike), held, log_strikes)

    def _from_mesh(self, log_strikes: FloatArray) -> FloatArray:
        return self._solution.total_vol(self._snapshots, self.parameters[0], log_strikes)

    def _shortfall(self, deviations: FloatArray) -> FloatArray:
        """Positive inside the edge; -1 where the mesh has no price."""
        log_strikes = log_strike_at(*self.parameters, deviations.reshape(len(deviations), -1))
        vols = self._from_mesh(log_strikes)
        shortfall = EDGE_REMOTENESS - np.abs(log_strikes) / vols + vols / 2
        return np.nan_to_num(shortfall, nan=-1.0).reshape(deviations.shape)

    def _find_edges(self) -> Edges:
        """Bracket the first crossing on each side, going outwards, and narrow the bracket."""
        ends = distance(*self.parameters, self.strike_range)
        inner, outer = np.zeros_like(ends), ends
        found = np.ones(ends.shape, dtype=bool)
        for points in _SEARCH_POINTS:
            deviations = np.linspace(inner, outer, points, axis=-1)
            shortfall = self._shortfall(deviations)
            found &= (shortfall < 0).any(axis=-1)
            if not found.any():
                return Edges(np.sign(ends) * _NO_EDGE, np.ones_like(ends))
            past = np.maximum((shortfall < 0).argmax(axis=-1, keepdims=True), 1)
            inner, outer, before, after = (
                np.take_along_axis(array, past - back, axis=-1)[..., 0]
                for array in (deviations, shortfall)
                for back in (1, 0)
            )
        run = (outer - inner) / np.where(found, before - after, 1.0)
        start = np.where(found, inner + before * run, np.sign(ends) * _NO_EDGE)
        return Edges(start, np.where(found, _FADE_REMOTENESS * np.abs(run), 1.0))
