"""What any model's prices obey: puts and calls lie on one curve by parity, which is monotone and convex."""

import numpy as np

from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences import stencils
from sabrnet_solvers.sabr.audit.cases import Model
from sabrnet_solvers.sabr.coordinates import log_strike_at
from sabrnet_solvers.sabr.pde import Grid, solve_smile

_PARITY_DISTANCES = 0.02 * np.array([-4.0, -3.0, -2.0, -1.0, 1.0])


def probabilities(log_strikes: FloatArray, total_vols: FloatArray) -> FloatArray:
    """What put spreads imply: the mass below the first strike, around each other, and above the last.

    None is negative exactly if puts rise, calls fall, and both are convex.
    """
    values, gaps = np.exp(black.log_prices(log_strikes, total_vols)), np.expm1(log_strikes)
    slopes = (np.diff(values) + np.diff(np.maximum(gaps, 0))) / np.diff(gaps)
    return np.diff(slopes, prepend=0, append=1)


def densities(log_strikes: FloatArray, total_vols: FloatArray) -> FloatArray:
    """At all strikes but the first and the last."""
    return probabilities(log_strikes, total_vols)[1:-1] / np.gradient(np.exp(log_strikes))[1:-1]


def negative_mass(model: Model, grid: Grid, log_strikes: FloatArray) -> float:
    """The sum of the solved smile's negative probabilities."""
    masses = probabilities(log_strikes, solve_smile(*model, log_strikes, grid))
    return float(np.maximum(-masses, 0).sum())


def parity_gap(model: Model, grid: Grid) -> float:
    """How far the vols of puts, carried across the money, miss a call's: relative. Parity makes it zero."""
    log_strikes = log_strike_at(*model, _PARITY_DISTANCES)
    vols = solve_smile(*model, log_strikes, grid)
    return abs(float(stencils.interpolate(log_strikes[:-1], vols[:-1], log_strikes[-1]) / vols[-1]) - 1)
