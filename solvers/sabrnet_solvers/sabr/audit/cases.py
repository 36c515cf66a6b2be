"""Parameter sets, and the strikes at which to judge them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.coordinates import distance, log_strike_at
from sabrnet_solvers.sabr.wing import MIDDLE_LOG_STRIKES, trusted_limits


class Model(NamedTuple):
    scaled_alpha: float
    scaled_nu: float
    beta: float
    rho: float

    def __str__(self) -> str:
        return "a = {:.4g}, n = {:.4g}, beta = {:.4g}, rho = {:.4g}".format(*self)


def scaled(*, expiry: float, alpha: float, beta: float, nu: float, rho: float) -> Model:
    """The model of a forward of 1."""
    return Model(alpha * math.sqrt(expiry), nu * math.sqrt(expiry), beta, rho)


# Hagan, Kumar, Lesniewski and Woodward (2014), Arbitrage-Free SABR, as used in Klaus Spanderen's post
# "Finite-Difference Solver for the SABR Model".
TEST_BED_EXPIRY = 2.0
TEST_BED = scaled(expiry=TEST_BED_EXPIRY, alpha=0.35, beta=0.25, nu=1.0, rho=0.25)
# Spanderen's example of Richardson extrapolation, in "Almost exact SABR Interpolation".
EXAMPLE_EXPIRY = 0.6
EXAMPLE_STRIKE = 0.466
EXAMPLE = scaled(expiry=EXAMPLE_EXPIRY, alpha=0.825, beta=0.299, nu=0.41, rho=-0.166)
# Little absorption, which would lower the order in time that extrapolation reaches.
SMOOTH = Model(0.2, 0.8, 0.7, -0.5)
# With n up to 1.1, a normal forward this quiet reaches zero too rarely to move a vol within two deviations.
ZERO_OUT_OF_REACH = 1e-4


def spread_strikes(model: Model, reach: float, count: int) -> FloatArray:
    """Log strikes at even distances out to `reach` deviations, or to the end of the smile's middle."""
    ends = distance(*model, np.array(MIDDLE_LOG_STRIKES))
    lowest, highest = np.clip(ends, -reach, reach)
    return log_strike_at(*model, np.linspace(lowest, highest, count))


def tail_strikes(model: Model, count: int) -> FloatArray:
    """Log strikes at even distances, from the lowest trusted one to the highest."""
    reach, *log_strikes = trusted_limits(model.scaled_nu, model.rho)
    lowest, highest = np.clip(distance(*model, np.array(log_strikes)), -reach, reach)
    return log_strike_at(*model, np.linspace(lowest, highest, count))


def black_d2(log_strikes: ArrayLike, total_vols: FloatArray) -> FloatArray:
    """How many of Black's deviations out an option is: its price is of order N(-d2)."""
    return np.abs(log_strikes) / total_vols - total_vols / 2


def random_models(count: int, seed: int) -> list[Model]:
    """Even over the wide domain, with a tenth on each end of beta."""
    lows, highs = (0.005, 0.0, -0.125, -1.0), (1.5, 2.5, 1.125, 1.0)
    rows = np.random.default_rng(seed).uniform(lows, highs, (count, 4))
    rows[:, 2] = np.clip(rows[:, 2], 0, 1)
    return [Model(*row) for row in rows.tolist()]
