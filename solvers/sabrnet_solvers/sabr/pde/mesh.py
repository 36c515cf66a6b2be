"""A mesh for SABR's backward equation that follows the model's own geometry.

The option has strike 1, and a state is a forward F and a vol alpha. Columns have a constant
ln(alpha). Within a column the natural coordinate is the distance u = x(z)/n of `coordinates`,
with z = -n q/alpha and q = (F^(1-beta) - 1)/(1-beta). In (u, ln alpha) the price changes slowly from
column to column at any correlation, and the thin wing of |rho| -> 1 is stretched out to a normal width.

Rows are the contours of the function in `rows`, which puts the strike on the middle one.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.elementary import relative_exp
from sabrnet_solvers.finite_differences.richardson import extrapolate
from sabrnet_solvers.sabr.coordinates import flat_distance
from sabrnet_solvers.sabr.pde.grid import Grid
from sabrnet_solvers.sabr.pde.reach import PRICE_DISTANCE, strike_range
from sabrnet_solvers.sabr.pde.rows import Geometry, distance_of, shares

# The mesh ends at ln F = these times the grid's width. F is a martingale, so it gets to the first with a
# probability of at most 1/F, however fat the tails. At the second, no price is above F.
_LOG_FORWARDS_PER_WIDTH = (3.0, -4.0)
_LOG_ALPHA_PADDING = 0.1
_SPARE_COLUMNS = 3
# From about this nu, alpha has time to climb back from the lowest column, which must then lie lower.
_RETURNING_NU = 5.0

# The rest shape the mesh. They change the error on a given grid, not the limit, and were set by
# minimising the gap to a much finer grid over Sobol points of the wide domain, most of them with a large
# n and a strong correlation, where the thin wing falls fastest.
#
# The neck is where z passes -rho, and its width is sqrt(1 - rho^2). Drift and absorption blur it in
# proportion to a n, so the mesh uses a correlation with a wider one.
_LEAST_NECK = 6e-3
_NECK_PER_BLUR = 0.15
_WIDEST_NECK = 0.1
# Columns gather this share of the way from the smile's ln(alpha) to where absorption sets in.
_FOCUS = 0.9
_ABSORBING_ALPHA = 1.3
_LOG_ALPHA_UNIT = 0.5
_LOG_ALPHA_UNIT_PER_NU = 0.08

_TABLE_PASSES = 3
_NEWTON_STEPS = 2
_NEWTON_BUMP = 1e-6
# Large enough for rounding to leave the vols smooth in the parameters to 1e-11.
_ROW_BUMP = 0.05  # of a cell
_LOG_ALPHA_BUMP = 6e-3


class Metric(NamedTuple):
    """Derivatives of the row number in u and in ln(alpha)."""

    u: FloatArray
    log_alpha: FloatArray
    uu: FloatArray
    u_log_alpha: FloatArray
    log_alpha_twice: FloatArray


class Mesh:
    """Covers the smiles whose scaled alpha lies between the two given. Arrays are (rows, columns)."""

    def __init__(self, alphas: tuple[float, float], nu: float, beta: float, rho: float, grid: Grid) -> None:
        self.nu, self.beta = nu, beta
        self.strike_row = grid.strike_steps // 2
        typical = math.log(alphas[0] * alphas[1]) / 2
        blur = _NECK_PER_BLUR * math.exp(typical) * nu
        self.rho = rho / math.sqrt(1 + _LEAST_NECK**2 + blur**2 / (1 + (blur / _WIDEST_NECK) ** 2))
        log_forwards = [grid.width * end for end in _LOG_FORWARDS_PER_WIDTH]
        self._ends = [end * float(relative_exp((1 - beta) * end)) for end in log_forwards]
        self._geometry = Geometry(float(nu), float(beta), self.rho, *self._ends)

        lowest, highest = _log_alpha_range(alphas, nu, beta, rho, grid.width)
        absorbing = math.log(_ABSORBING_ALPHA * (1 + nu) / (2 - beta))
        self._centre = min(max(typical + _FOCUS * (absorbing - typical), lowest), highest)
        self._log_alpha_unit = _LOG_ALPHA_UNIT + _LOG_ALPHA_UNIT_PER_NU * nu
        first, last = (
            math.asinh((log_alpha - self._centre) / self._log_alpha_unit) for log_alpha in (lowest, highest)
        )
        self.column_step = (last - first) / (grid.vol_steps - 2 * _SPARE_COLUMNS)
        self._middle_column = _SPARE_COLUMNS - first / self.column_step
        angles = (np.arange(grid.vol_steps + 1) - self._middle_column) * self.column_step
        self.log_alphas = self._centre + self._log_alpha_unit * np.sinh(angles)
        self.log_alpha_slopes = self._log_alpha_unit * np.cosh(angles) * self.column_step
        self.log_alpha_curvatures = (self.log_alphas - self._centre) * self.column_step**2
        self.distances = self._place_rows()

    def displacement(self, distance: FloatArray, log_alpha: FloatArray) -> FloatArray:
        """q at a state."""
        return -np.exp(log_alpha) * flat_distance(self.nu, self.rho, distance)

    def distance(self, displacement: FloatArray | float, log_alpha: FloatArray) -> FloatArray:
        """u at a state."""
        return distance_of(self._geometry, displacement, np.exp(log_alpha), self.rho)

    def column(self, log_alpha: FloatArray) -> FloatArray:
        """The fractional column number of a state."""
        return (
            self._middle_column
            + np.arcsinh((log_alpha - self._centre) / self._log_alpha_unit) / self.column_step
        )

    def row(self, distance: FloatArray, log_alpha: FloatArray) -> FloatArray:
        """The fractional row number of a state. `log_alpha` has the shape of `distance`, or of its rows."""
        found = shares(self._geometry, distance.reshape(-1, log_alpha.size), log_alpha.ravel())
        return self.strike_row * (1 + found.reshape(distance.shape))

    def metric(self) -> Metric:
        """Extrapolated central differences on steps far below the mesh's, at all rows but the two ends."""
        distance, gaps = self.distances[1:-1], np.diff(self.distances, axis=0)
        centre = self.row(distance, self.log_alphas)

        def differences(across: FloatArray, along: float) -> Metric:
            right, left, up, down, right_up, left_down = (
                self.row(distance + i * across, self.log_alphas + j * along) - centre
                for i, j in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1))
            )
            return Metric(
                u=(right - left) / (2 * across),
                log_alpha=(up - down) / (2 * along),
                uu=(right + left) / across**2,
                u_log_alpha=(right_up + left_down - right - left - up - down) / (2 * across * along),
                log_alpha_twice=(up + down) / along**2,
            )

        cell = np.minimum(gaps[1:], gaps[:-1])
        coarse, fine = (differences(size * _ROW_BUMP * cell, size * _LOG_ALPHA_BUMP) for size in (2, 1))
        return Metric(*(extrapolate(*pair, order=2) for pair in zip(coarse, fine, strict=True)))

    def _place_rows(self) -> FloatArray:
        """Invert `row` by Newton's method in asinh(u), from a guess read off a table."""
        unit = 1 / (1 + np.exp(self.log_alphas))
        first, last = (np.arcsinh(self.distance(end, self.log_alphas) / unit) for end in self._ends)
        wanted = np.arange(2.0 * self.strike_row + 1)
        share = wanted[:, None] / self.strike_row - 1
        angles = share**2 * np.where(share < 0, first, last)
        for _ in range(_TABLE_PASSES):
            found = self.row(unit * np.sinh(angles), self.log_alphas)
            angles = np.column_stack(
                [np.interp(wanted, *pair) for pair in zip(found.T, angles.T, strict=True)]
            )
        inner = angles[1:-1]
        for _ in range(_NEWTON_STEPS):
            here, there = (
                self.row(unit * np.sinh(inner + bump), self.log_alphas) for bump in (0, _NEWTON_BUMP)
            )
            inner -= _NEWTON_BUMP * (here - wanted[1:-1, None]) / (there - here)
        angles[0], angles[self.strike_row], angles[-1] = first, 0.0, last
        return unit * np.sinh(angles)


def _log_alpha_range(
    alphas: tuple[float, float], nu: float, beta: float, rho: float, width: float
) -> tuple[float, float]:
    """The ln(alpha) at which smiles are read, and as far beyond as alpha's paths matter.

    The end columns take the price to be self-similar. That is exact for alpha -> 0 and alpha -> inf,
    so the range need not grow with nu for ever.
    """
    log_alphas = np.log(alphas) - (1 - beta) * strike_range(np.array(alphas), nu, beta, rho, PRICE_DISTANCE)
    lowest, highest = log_alphas.min(), log_alphas.max()
    travel = width * nu + _LOG_ALPHA_PADDING
    below = min(travel, width * (1 + nu**2 / (_RETURNING_NU**2 + nu**2)) + max(lowest, 0.0))
    above = min(travel, width + max(-highest, 0.0) + math.log1p(nu))
    return lowest - below, highest + above
