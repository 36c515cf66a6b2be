"""The strikes that the meshes cover: those within a distance of the money, and with |ln(K/F)| up to 8."""

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.coordinates import log_strike_at

LOG_STRIKE_REACH = 8.0
PRICE_DISTANCE = 6.0
_TAIL_DISTANCES = (4.5, 17.0)
_TAIL_PATH_LENGTH = 9.0


def tail_distance(nu: float) -> float:
    nearest, furthest = _TAIL_DISTANCES
    return max(_TAIL_PATH_LENGTH / max(nu, _TAIL_PATH_LENGTH / furthest), nearest)


def strike_range(
    alpha: FloatArray, nu: FloatArray | float, beta: float, rho: float, distance: float
) -> FloatArray:
    """The lowest and the highest log strike, on a new first axis.

    The drift beta alpha^2 carries the forward into the thin wing of a positive correlation. So low strikes
    are nearer than their distance says, and are measured with a weaker correlation.
    """
    drift = alpha * beta * nu**4
    weaker_rho = rho - (1 + rho) ** 2 / 8 * drift / (1 + drift)
    with np.errstate(all="ignore"):  # NaN: that distance lies beyond a strike of zero
        low = log_strike_at(alpha, nu, beta, weaker_rho, -distance)
        high = log_strike_at(alpha, nu, beta, rho, distance)
    return np.array([np.fmax(low, -LOG_STRIKE_REACH), np.fmin(high, LOG_STRIKE_REACH)])
