"""The moment generating function M(z) = E[exp(z X)] of X = ln(S_T / F), and where it exists.

    dX = -v/2 dt + sqrt(v) dW,    dv = kappa (theta - v) dt + sigma sqrt(v) dZ,    <dW, dZ> = rho dt

With b = kappa - rho sigma z, D^2 = b^2 - sigma^2 z (z - 1), r = b - D and y = (1 - exp(-D T)) / (2 D),

    ln M = v0 z (z - 1) y / (1 + r y) + kappa theta (r T - 2 ln(1 + r y)) / sigma^2

Heston (1993), Review of Financial Studies 6, 327-343. In this form the principal logarithm is the continuous
one: Lord and Kahl (2010), Mathematical Finance 20, 671-694. Explosion times: Andersen and Piterbarg (2007),
Finance and Stochastics 11, 29-50.
"""

import cmath
import math
from typing import NamedTuple

from scipy.special import exprel, hyp1f1

from sabrnet_solvers.compilation import formula, kernel

_SMALL_SQUARE = 0.25  # of a complex argument, below which log1p needs its own formula
_FARTHEST_ORDER = 1e9  # stands in for infinity where no moment explodes
_NEAREST_ORDER = 1e-9
_BISECTIONS = 30
_LEAST_SIGMA = 1e-50  # the formulas divide by sigma, and at this one they give the limit to every digit


class Parameters(NamedTuple):
    """The variance's start, speed, level and volatility, and its correlation with the spot."""

    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float


def parameters(v0: float, kappa: float, theta: float, sigma: float, rho: float) -> Parameters:
    """Any of the first four may be zero."""
    return Parameters(v0, kappa, theta, max(sigma, _LEAST_SIGMA), rho)


@formula
def is_frozen(model: Parameters) -> bool:
    """Whether the variance starts at zero and stays there, so that the spot ends at the forward."""
    return model.v0 == 0 and model.kappa * model.theta == 0


@formula
def _expm1(value: complex) -> complex:
    growth, sine, cosine = math.expm1(value.real), math.sin(value.imag / 2), math.cos(value.imag / 2)
    return complex(growth - 2 * (growth + 1) * sine * sine, 2 * (growth + 1) * sine * cosine)


@formula
def _log1p(value: complex) -> complex:
    x, y = value.real, value.imag
    size = (
        math.log1p(2 * x + x * x + y * y) if x * x + y * y < _SMALL_SQUARE else math.log((1 + x) ** 2 + y * y)
    )
    return complex(size / 2, math.atan2(y, 1 + x))


@kernel
def log_moment(model: Parameters, expiry: float, order: complex) -> complex:
    """ln M(z), free of cancellation as sigma or the expiry goes to zero."""
    v0, kappa, theta, sigma, rho = model
    product = order * (order - 1)
    speed = kappa - rho * sigma * order
    # Expanded, because the terms in z^2 cancel as abs(rho) goes to 1.
    root = cmath.sqrt(kappa**2 + sigma * order * (sigma - 2 * kappa * rho - sigma * (1 - rho**2) * order))
    gap = sigma**2 * product / (speed + root) if speed.real > 0 else speed - root
    span = -_expm1(-root * expiry) / (2 * root) if root != 0 else complex(expiry / 2)
    from_start = v0 * product * span / (1 + gap * span)
    return from_start + (gap * expiry - 2 * _log1p(gap * span)) * (kappa * theta / sigma**2)


@formula
def _explosion_time(model: Parameters, order: float) -> float:
    """When the moment of an order outside [0, 1] becomes infinite."""
    _, kappa, _, sigma, rho = model
    speed = kappa - rho * sigma * order
    square = kappa**2 + sigma * order * (sigma - 2 * kappa * rho - sigma * (1 - rho**2) * order)
    root = math.sqrt(abs(square))
    if square < 0:
        return 2 * math.atan2(root, -speed) / root
    if root >= -speed:
        return math.inf
    return 2 * math.atanh(-root / speed) / root if root > 0 else -2 / speed


@kernel
def finite_reach(model: Parameters, expiry: float, side: float) -> float:
    """How far above 1 (side = 1) or below 0 (side = -1) the moments stay finite."""
    near, far = _NEAREST_ORDER, _FARTHEST_ORDER
    for _ in range(_BISECTIONS):
        middle = math.sqrt(near * far)
        if _explosion_time(model, max(side, 0.0) + side * middle) > expiry:
            near = middle
        else:
            far = middle
    return near


def expected_total_variance(model: Parameters, expiry: float, order: float = 0.0) -> float:
    """The mean of the variance's integral up to the expiry. With `order` 1, the spot is the numeraire."""
    decay = (model.kappa - order * model.rho * model.sigma) * expiry
    # These are (1 - exp(-d)) / d and 2 (exp(-d) - 1 + d) / d^2, which are 1 at d = 0.
    from_start, from_level = exprel(-decay), hyp1f1(1.0, 3.0, -decay)
    return float(expiry * (model.v0 * from_start + model.kappa * model.theta * expiry * from_level / 2))
