"""Every caplet's alpha, nu and rho, from their values at a few nodes.

Each quoted term adds some caplets to the term before it. With "constant" they share its node's parameters.
With "linear" the node lies at their mean expiry, and rho, alpha^2 T and nu^2 T are linear in the expiry T
between nodes. Both hold the parameters beyond the ends.

A cap fixes the mean of the caplets that it adds. A node at the last of them would have to offset the node
before it, so that noise in the quotes would grow into a zigzag.
"""

from typing import Literal

import numpy as np

from sabrnet_solvers.arrays import FloatArray, IntArray

Interpolation = Literal["linear", "constant"]
ALPHA, NU, RHO = range(3)  # the rows of an array of parameters


class TermStructure:
    """Parameters at nodes are [3, nodes], and those of caplets [3, caplets].

    Args:
        expiries: of the caplets.
        counts: of the caplets in each cap that has a node, rising.
    """

    def __init__(self, expiries: FloatArray, counts: IntArray, interpolation: Interpolation) -> None:
        self._expiries, units = expiries, np.eye(len(counts))
        self.times = times = np.array([added.mean() for added in np.split(expiries, counts)[:-1]])
        if interpolation == "constant":
            own = np.searchsorted(counts[:-1], np.arange(len(expiries)), side="right")
            self._weights = self._square_weights = units[own]
        else:
            self._weights = np.column_stack([np.interp(expiries, times, unit) for unit in units])
            self._square_weights = self._weights * times / np.clip(expiries, times[0], times[-1])[:, None]

    def spread(self, at_nodes: FloatArray) -> FloatArray:
        """The caplets' parameters."""
        return np.vstack(
            [np.sqrt(at_nodes[:RHO] ** 2 @ self._square_weights.T), self._weights @ at_nodes[RHO]]
        )

    def jacobian(self, at_nodes: FloatArray, row: int) -> FloatArray:
        """Of one parameter of each caplet in the same of each node, as [caplets, nodes]."""
        if row == RHO:
            return self._weights
        return self._square_weights * at_nodes[row] / self.spread(at_nodes)[row][:, None]

    def ceilings(self, limits: FloatArray | float) -> FloatArray:
        """The most alpha or nu at each node that keeps every caplet's, times sqrt(T), within its limit."""
        shares = self._square_weights / np.where(self._weights > 0, self._weights, 1.0)
        return 1 / np.sqrt((shares * (self._expiries / limits**2)[:, None]).max(axis=0))
