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

ROW_UNIT = 6.0
ROW_REACH = 22.0  # of n u + k
_BISECTIONS = 9
_NEWTON_STEPS = 6


class Jet(NamedTuple):
    """How a function of the state moves: with each Brownian motion, and on average."""

    by_forward: FloatArray  # alpha F^beta d/dF
    by_vol: FloatArray  # n alpha d/d alpha
    drift: FloatArray


class Mesh:
    """Arrays are (rows, columns). An even number of rows keeps the strike, where u = 0, between two."""

    def __init__(
        self, log_alphas: tuple[float, float], nu: float, beta: float, rho: float, rows: int, columns: int, reach: float, ratio: float
    ) -> None:
        self.nu, self.beta, self.rho = nu, beta, rho
        self.log_alphas, self.column_step = np.linspace(*log_alphas, columns, retstep=True)
        self._unit = reach / ratio
        end = math.asinh(ratio)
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
        return (np.arcsinh((self.nu * distance + log_strike) / self._unit) - self._angles[0]) / self._row_step

    def covariance(self, first: Jet, second: Jet) -> FloatArray:
        """Per unit of time."""
        forward, vol = first.by_forward + self.rho * first.by_vol, first.by_vol + self.rho * first.by_forward
        return forward * second.by_forward + vol * second.by_vol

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
        offset = Jet(
            self.nu * distance.by_forward - self.local_vol,
            self.nu * distance.by_vol,
            self.nu * distance.drift + 0.5 * self.local_vol**2,
        )
        angles = self._angles[:, None]
        slope = 1 / (self._unit * np.cosh(angles) * self._row_step)
        curvature = -np.tanh(angles) * slope**2 * self._row_step
        drift = slope * offset.drift + 0.5 * curvature * self.covariance(offset, offset)
        return Jet(slope * offset.by_forward, slope * offset.by_vol, drift)

    def _local_vol(self, log_alpha: FloatArray, log_strike: FloatArray) -> FloatArray:
        return np.exp(log_alpha + (1 - self.beta) * log_strike)

    def _place_rows(self) -> FloatArray:
        """Solve n u + k = offset for k. Bisection in ln |k| brackets it, and Newton's method ends."""
        offsets = np.broadcast_to(self._unit * np.sinh(self._angles)[:, None], (len(self._angles), len(self.log_alphas)))
        signs, sizes = np.sign(offsets), np.abs(offsets)
        high = np.log(sizes)
        low = high - np.log1p(self.nu * np.exp(-self.log_alphas)) - 12
        for _ in range(40):
            middle = (low + high) / 2
            log_strike = signs * np.exp(middle)
            short = np.abs(self.nu * self.position_of(self.log_alphas, log_strike).distance + log_strike) < sizes
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return signs * np.exp((low + high) / 2)
