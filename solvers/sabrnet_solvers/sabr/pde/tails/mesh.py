"""A mesh on which the implied vol of a far strike is smooth, with its exact derivatives.

The option has strike 1, and a state is a forward F = e^-k and a vol alpha. With the distance u of
`coordinates`,

    column = ln(alpha)        row = asinh((n u + k) / unit)

An implied vol changes over a unit of the path length n u or of k, however many deviations that is.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.coordinates import Position, position
from sabrnet_solvers.sabr.pde.reach import strike_range, tail_distance

# These were set by minimising the gap to a much finer grid, and to the prices' mesh where both hold.
_ROW_MARGIN = 1.1  # the last row over the furthest strike's
_ROW_MARGIN_PER_VOL = 2.0
_UNITS_TO_LAST_ROW = 3.0
_COLUMN_MARGIN = 0.1
_MOST_FALL, _MOST_RISE = 2.0, 1.5  # how far ln(alpha) strays from a geodesic: by n, up to these
# Above about this alpha the price is at its bound, and its implied vol runs away.
_SATURATING_ALPHA = 8.0
_SATURATING_LOG_FORWARD = 10.0

_BRACKET_SPAN = 12.0  # in ln |k|
_BISECTIONS = 8
_NEWTON_STEPS = 4


class Jet(NamedTuple):
    """How a function of the state moves: with each Brownian motion, and on average."""

    by_forward: FloatArray  # alpha F^beta d/dF
    by_vol: FloatArray  # n alpha d/d alpha
    drift: FloatArray


class Mesh:
    """Covers the smiles whose scaled alpha lies between the two given. Arrays are (rows, columns).

    An even number of rows keeps the strike, where u = 0, between two.
    """

    def __init__(
        self, alphas: tuple[float, float], nu: float, beta: float, rho: float, shape: tuple[int, int]
    ) -> None:
        self.nu, self.beta, self.rho = nu, beta, rho
        rows, columns = shape
        log_strikes = strike_range(np.array(alphas), nu, beta, rho, tail_distance(nu))
        log_alphas = np.log(alphas) - (1 - beta) * log_strikes
        furthest = self.position_of(log_alphas, log_strikes)

        self.log_alphas, self.column_step = np.linspace(
            *self._column_range(log_alphas, furthest.geodesic.vol_ratio), columns, retstep=True
        )
        last_row = _ROW_MARGIN * np.abs(nu * furthest.distance + log_strikes).max()
        last_row += _ROW_MARGIN_PER_VOL * (nu + alphas[1] / (1 + alphas[1]))
        self._row_unit, end = last_row / _UNITS_TO_LAST_ROW, math.asinh(_UNITS_TO_LAST_ROW)
        self._angles, self._row_step = np.linspace(-end, end, rows, retstep=True)

        self.log_strike = self._place_rows()
        self.local_vol = self._local_vol(self.log_alphas, self.log_strike)
        self.position = self.position_of(self.log_alphas, self.log_strike)

    def position_of(self, log_alpha: FloatArray, log_strike: FloatArray) -> Position:
        return position(self._local_vol(log_alpha, log_strike), self.nu, self.beta, self.rho, log_strike)

    def column(self, log_alpha: FloatArray) -> FloatArray:
        """The fractional column number of a state."""
        return (log_alpha - self.log_alphas[0]) / self.column_step

    def row(self, distance: FloatArray, log_strike: FloatArray) -> FloatArray:
        """The fractional row number of a state."""
        angle = np.arcsinh((self.nu * distance + log_strike) / self._row_unit)
        return (angle - self._angles[0]) / self._row_step

    def distance_jet(self) -> Jet:
        z, vol_ratio = self.position.z, self.position.geodesic.vol_ratio
        drift = 0.5 * (self.beta * self.local_vol + self.nu * (z + self.rho))
        return Jet(-1 / vol_ratio, -z / vol_ratio, drift / vol_ratio)

    def leading_order_jet(self) -> Jet:
        """Of ln((1 - F)/u), the logarithm of the normal vol at a vanishing expiry."""
        distance, jet = self.position.distance, self.distance_jet()
        gap_slope = -self.local_vol / np.expm1(self.log_strike)
        drift = 0.5 * (1 / distance**2 - gap_slope**2) - jet.drift / distance
        return Jet(gap_slope - jet.by_forward / distance, -jet.by_vol / distance, drift)

    def row_jet(self) -> Jet:
        distance = self.distance_jet()
        by_forward, by_vol = self.nu * distance.by_forward - self.local_vol, self.nu * distance.by_vol
        drift = self.nu * distance.drift + 0.5 * self.local_vol**2
        variance = by_forward**2 + 2 * self.rho * by_forward * by_vol + by_vol**2
        angles = self._angles[:, None]
        slope = 1 / (self._row_unit * np.cosh(angles) * self._row_step)
        curvature = -np.tanh(angles) * slope**2 * self._row_step
        return Jet(slope * by_forward, slope * by_vol, slope * drift + 0.5 * curvature * variance)

    def _local_vol(self, log_alpha: FloatArray, log_strike: FloatArray) -> FloatArray:
        return np.exp(log_alpha + (1 - self.beta) * log_strike)

    def _column_range(self, log_alphas: FloatArray, vol_ratios: FloatArray) -> tuple[float, float]:
        """Along a geodesic alpha stays below its value at the strike over sqrt(1 - rho^2)."""
        summit = (log_alphas + np.log(np.maximum(vol_ratios, 1))).max() - 0.5 * math.log1p(-(self.rho**2))
        saturating = math.log(_SATURATING_ALPHA * (1 + self.nu)) + (1 - self.beta) * _SATURATING_LOG_FORWARD
        highest = max(min(summit + min(self.nu, _MOST_RISE), saturating), log_alphas.max())
        return log_alphas.min() - min(self.nu, _MOST_FALL) - _COLUMN_MARGIN, highest + _COLUMN_MARGIN

    def _place_rows(self) -> FloatArray:
        """Solve n u + k = offset for ln |k|. Bisection brackets it, and Newton's method ends."""
        offsets = self._row_unit * np.sinh(self._angles)[:, None]

        def overshoot(log_size: FloatArray) -> tuple[FloatArray, FloatArray]:
            log_strike = np.sign(offsets) * np.exp(log_size)
            place = self.position_of(self.log_alphas, log_strike)
            reached = self.nu * place.distance + log_strike
            # At a fixed alpha, du/dk = F^(1-beta) / (alpha J).
            distance_slope = 1 / (self._local_vol(self.log_alphas, log_strike) * place.geodesic.vol_ratio)
            return np.log(reached / offsets), log_strike * (1 + self.nu * distance_slope) / reached

        high = np.log(np.abs(offsets)) + np.zeros_like(self.log_alphas)
        low = high - np.log1p(self.nu * np.exp(-self.log_alphas)) - _BRACKET_SPAN
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            short = overshoot(middle)[0] < 0
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        log_size = (low + high) / 2
        for _ in range(_NEWTON_STEPS):
            excess, slope = overshoot(log_size)
            log_size = np.clip(log_size - excess / slope, low, high)
        return np.sign(offsets) * np.exp(log_size)
