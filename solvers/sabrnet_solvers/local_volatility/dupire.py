"""European prices under any local vol, from Dupire's forward equation in x = K / F:

    dc/dt = sigma(t, x)^2 x^2 / 2 c'',    c(0, x) = max(1 - x, 0)

A fit to rough quotes has a sigma with narrow spikes, where c'' all but vanishes, while dc/dt stays smooth.
So each node takes the mean of 2 / (sigma x)^2 over its hat function, as lumped finite elements do.

Dupire (1994), "Pricing with a smile", Risk 7, 18-20.
"""

from collections.abc import Callable

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences.operators import convection_diffusion
from sabrnet_solvers.finite_differences.stencils import interpolate
from sabrnet_solvers.finite_differences.theta_scheme import march

_GAUSS_SHARES = (1 + np.array([-1.0, 1.0]) / np.sqrt(3)) / 2  # of the way across a cell
# Time since a jump is this power of the step's number: a spiky density smooths out in the first instants.
_GRADING = 4


class DupirePricer:
    """Crank-Nicolson, with `time_steps` steps between the times at which the vol may jump.

    The vol must be smooth between `nodes`.
    """

    def __init__(
        self,
        local_vols: Callable[[float, FloatArray], FloatArray],
        nodes: FloatArray,
        jumps: FloatArray,
        time_steps: int,
    ) -> None:
        self._local_vols, self._nodes, self._cells = local_vols, nodes, np.diff(nodes)
        self._gauss_points = nodes[:-1, None] + self._cells[:, None] * _GAUSS_SHARES
        self._starts = np.concatenate([[0.0], jumps])
        self._shares = np.linspace(0.0, 1.0, 2 * time_steps + 1) ** _GRADING
        self._at_starts = [np.maximum(np.column_stack([nodes - 1, 1 - nodes]), 0.0)]

    def prices(self, expiry: float, moneyness: FloatArray) -> FloatArray:
        """Puts below the money and calls above it."""
        last = int(self._starts.searchsorted(expiry)) - 1
        for index in range(len(self._at_starts), last + 1):
            self._at_starts.append(self._advance(index - 1, self._starts[index]))
        puts, calls = interpolate(self._nodes, self._advance(last, expiry), moneyness, points=4).T
        return np.where(moneyness < 1, puts, calls)

    def _advance(self, index: int, stop: float) -> FloatArray:
        moments = self._starts[index] + (stop - self._starts[index]) * self._shares
        diffusion = np.array([self._diffusion(moment) for moment in moments[1::2]])
        operator = convection_diffusion(self._nodes, diffusion=diffusion)
        return march(operator, self._at_starts[index], moments[::2])

    def _diffusion(self, time: float) -> FloatArray:
        """The harmonic mean of (sigma x)^2 / 2 about each inner node. The two ends absorb."""
        points = self._gauss_points
        vols = self._local_vols(time, points.ravel()).reshape(points.shape)
        inertia = self._cells[:, None] / (vols * points) ** 2
        about_nodes = inertia[:-1] @ _GAUSS_SHARES + inertia[1:] @ (1 - _GAUSS_SHARES)
        return np.pad((self._cells[:-1] + self._cells[1:]) / 2 / about_nodes, 1)
