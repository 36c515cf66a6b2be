"""Many labels from one solve: smiles at several times and vols, read off the same mesh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.sabr.coordinates import distance, log_strike_at
from sabrnet_solvers.sabr.pde.blend import Smiles
from sabrnet_solvers.sabr.pde.edges import PricedSmiles
from sabrnet_solvers.sabr.pde.grid import Grid, SolverError
from sabrnet_solvers.sabr.pde.smile import ERROR_PER_DIFFERENCE, REFINEMENT
from sabrnet_solvers.sabr.pde.solution import PriceSolution
from sabrnet_solvers.sabr.wing import FRONT_RHOS, MIDDLE, Limits, anchor_range, softened_rho, trusted_limits

# Before this the mesh is too coarse for the smile's width.
_EARLIEST_TIME = 0.49
# The relative errors of labels that are continued. At a front the continuation is all that there is, and
# is short. Elsewhere it stands in for a failed solve of the tails, and may be far off.
_ERROR_AT_FRONT, _ERROR_WITHOUT_TAILS = 1e-3, 0.1
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Harvest(NamedTuple):
    """One label a row. A NaN vol is unusable; `error` estimates each vol's error."""

    scaled_alpha: FloatArray
    scaled_nu: FloatArray
    log_strike: FloatArray
    total_vol: FloatArray
    error: FloatArray


def harvest(
    *,
    beta: float,
    rho: float,
    scaled_nu: float,
    lowest_alpha: float,
    highest_alpha: float,
    smiles: int,
    strikes: int,
    seed: int,
    grid: Grid,
) -> Harvest:
    """Label `smiles` smiles at `strikes` strikes each.

    Their a is even in the logarithm, and their n lies between 0.7 and 1 times `scaled_nu`. Half the smiles
    have strikes in the middle alone. The others' cover all that the wing can ask for.
    """
    random = np.random.default_rng(seed)
    share = (random.random() + np.arange(smiles) * _GOLDEN_RATIO) % 1
    alphas = lowest_alpha * (highest_alpha / lowest_alpha) ** share
    window = lowest_alpha, highest_alpha / np.sqrt(_EARLIEST_TIME)
    # Both grids must hold the same times, so the estimate covers the steps in space and the truncation.
    coarser = replace(grid.scaled(1 / REFINEMENT), time_steps=grid.time_steps)

    with np.errstate(all="ignore"):
        solution = PriceSolution(window, scaled_nu, beta, rho, grid, _EARLIEST_TIME)
        snapshots = np.arange(smiles) // 2 % len(solution.root_times)
        fine = Smiles(solution, snapshots, alphas)
        coarse = PricedSmiles(
            PriceSolution(window, scaled_nu, beta, rho, coarser, _EARLIEST_TIME), snapshots, alphas
        )
        places = (np.arange(strikes) + random.random((smiles, strikes))) / strikes
        number = np.arange(smiles)[:, None]
        in_middle, in_all = (
            _spread_strikes(limits, *fine.parameters, places, by_distance=number % 2 == 0)
            for limits in (MIDDLE, trusted_limits(fine.parameters[1], rho))
        )
        log_strikes = np.where(number % 4 < 2, in_middle, in_all)
        vols, continued, tail_weight, tail_error = fine.read(log_strikes)
        price_error = np.abs(fine.priced.total_vol(log_strikes) - coarse.total_vol(log_strikes))
        errors = ERROR_PER_DIFFERENCE * ((1 - tail_weight) * price_error + tail_error * vols)
        continuation_error = _ERROR_AT_FRONT if abs(rho) > FRONT_RHOS[1] else _ERROR_WITHOUT_TAILS
        errors = np.maximum(errors, continued * continuation_error * vols)
    if np.isnan(vols).all():
        raise SolverError(
            f"the PDE has no usable price at n = {scaled_nu:.6g}, beta = {beta:.6g}, rho = {rho:.6g}"
        )
    columns = np.broadcast_arrays(*fine.parameters[:2], log_strikes, vols, errors)
    return Harvest(*(column.ravel() for column in columns))


def _spread_strikes(
    limits: Limits,
    alpha: FloatArray,
    nu: FloatArray,
    beta: float,
    rho: float,
    places: FloatArray,
    by_distance: BoolArray,
) -> FloatArray:
    """Even in distance, or in log strike: near absorption a sliver of distance holds most low strikes."""
    model = alpha, nu, beta, softened_rho(alpha, nu, beta, rho)
    low, high = anchor_range(limits, alpha, nu, beta, rho)
    nearest, furthest = distance(*model, low), distance(*model, high)
    even_in_distance = log_strike_at(*model, nearest + (furthest - nearest) * places)
    return np.where(by_distance, even_in_distance, low + (high - low) * places)
