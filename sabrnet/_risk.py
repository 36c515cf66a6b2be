"""Greeks and the distribution, from Black's formula and the derivatives of the total vol s.

With x = ln F at fixed alpha, k = ln(K/F), and d1, d2 = -k/s +- s/2:

    delta = N(d1) + phi(d1) s_x        gamma   = phi(d1)/F ((1 - d1 s_x)(1 - d2 s_x)/s + s_xx)
    cdf   = N(-d2) + phi(d2) s_k       density = phi(d2)/K ((1 + d1 s_k)(1 + d2 s_k)/s + s_kk)

Breeden and Litzenberger (1978); Hagan, Kumar, Lesniewski and Woodward (2002) for vega; Bartlett (2006),
Hedging Under SABR Model, for his delta. Only s is differenced: it varies slowly where prices do not.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sabrnet._engines.base import Engine
from sabrnet._engines.pde import PDE
from sabrnet._errors import DomainError
from sabrnet_solvers import bachelier
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.gaussian import PEAK_DENSITY

# Steps as shares of the distance over which a smile bends. The PDE's vols are the less smooth.
_COMPILED_STEP, _OTHER_STEP = 2e-3, 1e-2
_OTHER_STRIKE_STEP = 8e-2  # about a cell of the mesh: a smaller step would see the interpolation's ripple
_RANGES = {"scaled_nu": (0.0, math.inf), "beta": (0.0, 1.0), "rho": (-1.0, 1.0)}


class Greeks(NamedTuple):
    """Derivatives of a price, each for a change of 1, with the discount factor fixed."""

    delta: Any
    """In the forward, at fixed alpha."""
    bartlett_delta: Any
    """In the forward, with the move in alpha that the correlation leads one to expect."""
    gamma: Any
    """Twice in the forward, at fixed alpha."""
    vega: Any
    """In the vol at the money, moved through alpha."""
    theta: Any
    """In calendar time, a year: minus the derivative in the expiry."""
    d_alpha: Any
    d_beta: Any
    d_nu: Any
    d_rho: Any


class ScaledSmile(NamedTuple):
    """A smile with F = T = 1."""

    engine: Engine
    scaled_alpha: float
    scaled_nu: float
    beta: float
    rho: float

    def options(self, log_strikes: FloatArray) -> list[FloatArray]:
        """The five arrays that an engine takes."""
        return [*(np.full(len(log_strikes), value) for value in self[1:]), log_strikes]

    def total_vols(self, log_strikes: FloatArray) -> FloatArray:
        vols = self.engine.total_vol(*self.options(log_strikes))
        for i in np.flatnonzero(~((vols > 0) & (vols < math.inf)))[:1]:
            raise DomainError(
                f"engine {self.engine.name!r} has broken down: it gives a total vol of {vols[i]:.6g} at "
                f"{math.exp(log_strikes[i]):.6g} times the forward. Use engine='auto' for the exact model"
            )
        return vols

    @property
    def step(self) -> float:
        return _OTHER_STEP if self.engine.compiled is None else _COMPILED_STEP

    @property
    def log_strike_step(self) -> float:
        """The same for every strike, so that nothing switches at the money."""
        step = _OTHER_STRIKE_STEP if self.engine.compiled is None else _COMPILED_STEP
        return step * self.scaled_alpha / (1 + self.scaled_alpha + self.scaled_nu)


def distribution(smile: ScaledSmile, log_strikes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The distribution function, and the density of the logarithm of the forward."""
    step = smile.log_strike_step
    below, vols, above = smile.total_vols(np.add.outer([-step, 0, step], log_strikes).ravel()).reshape(3, -1)
    slope, curvature = _differences(below, vols, above, step)
    d1, d2 = vols / 2 - log_strikes / vols, -vols / 2 - log_strikes / vols
    density = normal_density(d2) * ((1 + d1 * slope) * (1 + d2 * slope) / vols + curvature)
    return normal_cdf(-d2) + normal_density(d2) * slope, density


def scaled_greeks(smile: ScaledSmile, log_strikes: FloatArray, sign: int, normal: bool) -> Greeks:
    """Greeks at F = T = 1. `sign` is 1 for a call and -1 for a put; `normal` is the type of vega's vol."""
    log_strikes = np.append(log_strikes, 0.0)  # vega needs the money
    vols, step = smile.total_vols(log_strikes), smile.log_strike_step

    def with_alpha_times(factor: float) -> ScaledSmile:
        return smile._replace(scaled_alpha=smile.scaled_alpha * factor)

    below, above = (
        with_alpha_times(math.exp((smile.beta - 1) * move)).total_vols(log_strikes - move)
        for move in (-step, step)
    )
    slope, curvature = _differences(below, vols, above, step)
    below, above = (with_alpha_times(1 + move).total_vols(log_strikes) for move in (-smile.step, smile.step))
    alpha_slope = (above - below) / (2 * smile.step * smile.scaled_alpha)

    d1, d2 = vols / 2 - log_strikes / vols, -vols / 2 - log_strikes / vols
    black_vega = normal_density(d1)
    delta = sign * normal_cdf(sign * d1) + black_vega * slope
    d_alpha = black_vega * alpha_slope
    d_nu, d_beta, d_rho = (black_vega * _parameter_slope(smile, name, log_strikes, vols) for name in _RANGES)
    atm_slope = alpha_slope[-1] * (bachelier.from_black(0.0, vols[-1])[1] if normal else 1.0)
    greeks = Greeks(
        delta=delta,
        bartlett_delta=delta + d_alpha * smile.rho * smile.scaled_nu,
        gamma=black_vega * ((1 - d1 * slope) * (1 - d2 * slope) / vols + curvature),
        vega=d_alpha / atm_slope,
        theta=-(smile.scaled_alpha * d_alpha + smile.scaled_nu * d_nu) / 2,
        d_alpha=d_alpha,
        d_beta=d_beta,
        d_nu=d_nu,
        d_rho=d_rho,
    )
    return Greeks(*(values[:-1] for values in greeks))


def _parameter_slope(smile: ScaledSmile, name: str, log_strikes: FloatArray, vols: FloatArray) -> FloatArray:
    """A second-order difference, one-sided at the end of the parameter's range."""
    domain = smile.engine.domain
    if domain is not None and np.ptp(getattr(domain, name)) == 0:  # trained at one value, it knows no slope
        smile = smile._replace(engine=PDE)
        vols = smile.total_vols(log_strikes)
    value, (low, high), step = getattr(smile, name), _RANGES[name], smile.step / 10

    def moved(distance: float) -> FloatArray:
        return smile._replace(**{name: value + distance}).total_vols(log_strikes)

    if low <= value - step and value + step <= high:
        return (moved(step) - moved(-step)) / (2 * step)
    inwards = step if value - step < low else -step
    return (4 * moved(inwards) - moved(2 * inwards) - 3 * vols) / (2 * inwards)


def _differences(
    below: FloatArray, centre: FloatArray, above: FloatArray, step: float
) -> tuple[FloatArray, FloatArray]:
    return (above - below) / (2 * step), (above - 2 * centre + below) / step**2


def normal_density(x: FloatArray) -> FloatArray:
    return PEAK_DENSITY * np.exp(-x * x / 2)


def normal_cdf(x: FloatArray) -> FloatArray:
    from scipy.special import ndtr

    return ndtr(x)
