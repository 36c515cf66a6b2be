"""Andreasen and Huge's interpolation: one implicit step of Dupire's equation from the last quoted expiry.

    c(T + t) - t sigma(x)^2 x^2 / 2 c''(T + t) = c(T),    x = K / F

The step is solved for the probability at each node, and prices rise by a positive multiple of it. Calls and
puts thus share one time value, which never cancels against an intrinsic value. Node values are read as the
coefficients of a cubic B-spline, which keeps lines, convexity and order: no arbitrage arises between nodes.

Andreasen and Huge (2011), "Volatility interpolation", Risk, March; Spanderen, "Andreasen-Huge Volatility
Interpolation", hpcquantlib.wordpress.com.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences import linear_solvers, mesh
from sabrnet_solvers.finite_differences.stencils import derivatives

_DEGREE = 3
_LEAST_MASS = 1e-250  # below this, underflow spoils the ratio in Dupire's formula


class State(NamedTuple):
    """The model at one time, node by node."""

    time_values: FloatArray
    masses: FloatArray


class Lattice:
    """The nodes in x, one of them at 1, and the spline that reads between them. The two ends absorb."""

    def __init__(self, low: float, high: float, steps: int, width: float) -> None:
        """From `low` to `high` in ln x, crowded within `width` of the money."""
        self.steps = steps
        knots = np.exp(mesh.concentrated(low, high, steps, centre=0.0, width=width, on_node=0.0))
        nodes = (knots[1:-3] + knots[2:-2] + knots[3:-1]) / _DEGREE  # where a B-spline's weight is centred
        self.money = int(np.abs(nodes - 1).argmin())
        self.knots, self.nodes = knots / nodes[self.money], nodes / nodes[self.money]
        self.cells = (self.knots[3:-1] - self.knots[1:-3]) / 2  # c'' at a knot is its mass over its cell
        self._payoffs = np.maximum(np.column_stack([self.nodes - 1, 1 - self.nodes]), 0.0)
        # Row i is the rise in slope at node i.
        self.bending = derivatives(self.nodes)[1] * np.gradient(self.nodes)[:, None]

    def subdivided(self, parts: int) -> FloatArray:
        """The knots, at which the local vol has its corners, with each step cut into equal parts."""
        return np.interp(np.arange(self.steps * parts + 1) / parts, np.arange(self.steps + 1), self.knots)

    def start(self) -> State:
        masses = np.zeros(len(self.nodes))
        masses[self.money] = 1.0
        return State(np.zeros(len(self.nodes)), masses)

    def spline(self, coefficients: FloatArray, moneyness: FloatArray) -> FloatArray:
        return BSpline.construct_fast(self.knots, coefficients, _DEGREE)(moneyness)

    def prices(self, time_values: FloatArray, moneyness: FloatArray) -> FloatArray:
        """Puts below the money and calls above it."""
        puts, calls = self.spline(time_values[:, None] + self._payoffs, moneyness).T
        return np.where(moneyness < 1, puts, calls)

    def densities(self, masses: FloatArray, moneyness: FloatArray) -> FloatArray:
        """The second derivative of `prices`, which is linear between knots."""
        return np.interp(moneyness, self.knots[2:-2], masses / self.cells)


class Step:
    """One implicit step of `duration` from `before`, with these vols at the nodes."""

    def __init__(self, lattice: Lattice, before: State, vols: FloatArray, duration: float) -> None:
        self._lattice, self._duration = lattice, duration
        # With g = (c(T + t) - c(T)) / t, the masses are g * inertia, and also the old ones plus t bending g.
        self._inertia = 2 * lattice.cells / (vols * lattice.nodes) ** 2
        matrix = -duration * lattice.bending[1:-1]
        matrix[:, 1] += self._inertia[1:-1]
        self._solve_inside = linear_solvers.banded(matrix)
        growth = self._solve(before.masses)
        self.after = State(before.time_values + duration * growth, self._inertia * growth)

    def jacobian(self, shapes: FloatArray) -> FloatArray:
        """The time values' derivatives [nodes, shapes] as ln(vols) moves along each column of `shapes`."""
        return self._solve((2 * self._duration * self.after.masses)[:, None] * shapes)

    def local_vols(self, moneyness: FloatArray) -> FloatArray:
        """Dupire's vol of the spline itself, extended flat beyond the nodes that the process reaches."""
        lattice, masses = self._lattice, self.after.masses
        reached = lattice.knots[2:-2][masses > _LEAST_MASS]
        places = np.clip(moneyness, reached[1], reached[-2])
        # d(A^-1)/dt = -A^-1 (dA/dt) A^-1, so one more solve gives dc/dt with no difference in time.
        rates = lattice.spline(self._solve(masses), places)
        return np.sqrt(2 * rates / lattice.densities(masses, places)) / places

    def _solve(self, values: FloatArray) -> FloatArray:
        result = np.zeros(values.shape)
        result[1:-1] = self._solve_inside(values[1:-1])
        return result
