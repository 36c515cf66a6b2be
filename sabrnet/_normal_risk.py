"""Prices, Greeks and the distribution of normal SABR, from Bachelier's formula and the vol's derivatives.

With y = (K - F) / (alpha sqrt(T)), the normal vol alpha v(n, rho, y), and x = y / v:

    call = alpha sqrt(T) (v phi(x) - y N(-x))        cdf = N(x) + phi(x) v_y
    density = gamma = phi(x) ((1 - x v_y)^2 / v + v_yy) / (alpha sqrt(T))

Breeden and Litzenberger (1978); Bartlett (2006), Hedging Under SABR Model. Only v_yy is a difference.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet._engines.normal import NormalEngine
from sabrnet._errors import DomainError
from sabrnet._risk import Greeks, normal_cdf, normal_density
from sabrnet_solvers import bachelier
from sabrnet_solvers.arrays import BoolArray, FloatArray

_STEP = 1e-3  # as a share of the distance over which the smile bends
_SHARPEST_BEND = 1e-4  # that distance vanishes where abs(rho) = 1 ends the distribution


class NormalSmile(NamedTuple):
    """Its methods take the strikes less the forward, in any shape."""

    engine: NormalEngine
    expiry: float
    alpha: float
    nu: float
    rho: float

    @property
    def scaled_alpha(self) -> float:
        return self.alpha * math.sqrt(self.expiry)

    @property
    def scaled_nu(self) -> float:
        return self.nu * math.sqrt(self.expiry)

    def time_values(self, offsets: FloatArray) -> FloatArray:
        y = offsets / self.scaled_alpha
        return self.scaled_alpha * np.exp(bachelier.log_prices(np.log1p(np.abs(y)), self._ratios(y)[0]))

    def cdf(self, offsets: FloatArray) -> FloatArray:
        y = offsets / self.scaled_alpha
        ratio, _, _, slope = self._ratios(y)
        return normal_cdf(y / ratio) + normal_density(y / ratio) * slope

    def density(self, offsets: FloatArray) -> FloatArray:
        y = offsets / self.scaled_alpha
        ratio, _, _, slope = self._ratios(y)
        bend = np.hypot(self.scaled_nu * y + self.rho, math.sqrt(1 - self.rho**2))
        step = _STEP * np.maximum(bend, _SHARPEST_BEND) / (1 + self.scaled_nu)
        curvature = (self._ratios(y + step)[-1] - self._ratios(y - step)[-1]) / (2 * step)
        x = y / ratio
        return normal_density(x) * ((1 - x * slope) ** 2 / ratio + curvature) / self.scaled_alpha

    def greeks(self, offsets: FloatArray, sign: int) -> Greeks:
        """`sign` is 1 for a call and -1 for a put. Beta is no parameter of this model, so d_beta is zero."""
        y, root_time = offsets / self.scaled_alpha, math.sqrt(self.expiry)
        ratio, by_nu, by_rho, slope = self._ratios(y)
        weight = normal_density(y / ratio)
        delta = sign * normal_cdf(-sign * y / ratio) - weight * slope
        d_alpha = weight * root_time * (ratio - y * slope)
        d_nu = weight * self.scaled_alpha * root_time * by_nu
        return Greeks(
            delta=delta,
            bartlett_delta=delta + d_alpha * self.rho * self.nu,
            gamma=self.density(offsets),
            vega=d_alpha / self._ratios(np.zeros(()))[0],
            theta=-(self.alpha * d_alpha + self.nu * d_nu) / (2 * self.expiry),
            d_alpha=d_alpha,
            d_beta=np.zeros(np.shape(y)),
            d_nu=d_nu,
            d_rho=weight * self.scaled_alpha * by_rho,
        )

    def in_wing(self, offsets: FloatArray) -> BoolArray:
        options = np.broadcast_arrays(self.scaled_alpha, self.scaled_nu, 0.0, self.rho, offsets)
        return self.engine.in_wing(*options)

    def _ratios(self, y: FloatArray) -> FloatArray:
        """v, and then its derivatives in n, rho and y."""
        ratios, derivatives = self.engine.vols_over_alpha(self.scaled_nu, self.rho, np.ravel(y), slopes=True)
        for i in np.flatnonzero(~((ratios > 0) & (ratios < math.inf)))[:1]:
            raise DomainError(
                f"engine {self.engine.name!r} has broken down: it gives a vol of "
                f"{self.alpha * ratios[i]:.6g} at {self.scaled_alpha * np.ravel(y)[i]:.6g} from the forward. "
                "Use engine='auto' for the exact model"
            )
        return np.vstack([ratios, derivatives]).reshape(4, *np.shape(y))
