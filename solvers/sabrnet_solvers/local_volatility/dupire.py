"""European prices under any local vol, from Dupire's forward equation in x = K / F:

    dc/dt = sigma(t, x)^2 x^2 / 2 c'',    c(0, x) = max(1 - x, 0)

Dupire (1994), "Pricing with a smile", Risk 7, 18-20.
"""

from collections.abc import Callable

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences.operators import convection_diffusion
from sabrnet_solvers.finite_differences.stencils import interpolate
from sabrnet_solvers.finite_differences.theta_scheme import march


class DupirePricer:
    """Crank-Nicolson on `nodes`, with `time_steps` steps between the times at which the vol may jump."""

    def __init__(
        self,
        local_vols: Callable[[float, FloatArray], FloatArray],
        nodes: FloatArray,
        jumps: FloatArray,
        time_steps: int,
    ) -> None:
        self._local_vols, self._nodes = local_vols, nodes
        self._starts = np.concatenate([[0.0], jumps])
        # Steps are uniform in the root of the time since a jump, in which a one-step model's vol is smooth.
        self._shares = np.linspace(0.0, 1.0, 2 * time_steps + 1) ** 2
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
        vols = np.array([self._local_vols(moment, self._nodes) for moment in moments[1::2]])
        operator = convection_diffusion(self._nodes, diffusion=(vols * self._nodes) ** 2 / 2)
        return march(operator, self._at_starts[index], moments[::2])
