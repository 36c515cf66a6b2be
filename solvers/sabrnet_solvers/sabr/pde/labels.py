"""Many labels from one solve: smiles at several times and vols, read off the same mesh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.coordinates import distance, log_strike_at
from sabrnet_solvers.sabr.pde.edges import Smiles
from sabrnet_solvers.sabr.pde.grid import Grid, SolverError
from sabrnet_solvers.sabr.pde.smile import ERROR_PER_DIFFERENCE, REFINEMENT
from sabrnet_solvers.sabr.pde.solution import Solution

# Before this the mesh is too coarse for the smile's width.
_EARLIEST_TIME = 0.49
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

    Their a is even in the logarithm, their n lies between 0.7 and 1 times `scaled_nu`, and their strikes
    cover all that the wing can ask for. Half are even in distance. The other half are even in log strike,
    since near absorption a sliver of distance holds most of the low strikes.
    """
    random = np.random.default_rng(seed)
    share = (random.random() + np.arange(smiles) * _GOLDEN_RATIO) % 1
    alphas = lowest_alpha * (highest_alpha / lowest_alpha) ** share
    window = lowest_alpha, highest_alpha / np.sqrt(_EARLIEST_TIME)
    # Both grids must hold the same times, so the estimate covers the steps in space and the truncation.
    coarser = replace(grid.scaled(1 / REFINEMENT), time_steps=grid.time_steps)

    with np.errstate(all="ignore"):
        solution = Solution(window, scaled_nu, beta, rho, grid, _EARLIEST_TIME)
        snapshots = np.arange(smiles) // 2 % len(solution.root_times)
        fine = Smiles(solution, snapshots, alphas)
        coarse = Smiles(Solution(window, scaled_nu, beta, rho, coarser, _EARLIEST_TIME), snapshots, alphas)
        low, high = np.hsplit(distance(*fine.parameters, fine.strike_range), 2)
        places = (np.arange(strikes) + random.random((smiles, strikes))) / strikes
        log_strikes = log_strike_at(*fine.parameters, low + (high - low) * places)
        low, high = np.hsplit(fine.strike_range, 2)
        by_log_strike = (np.arange(smiles)[:, None] % 2).astype(bool)
        log_strikes = np.where(by_log_strike, low + (high - low) * places, log_strikes)
        vols = fine.total_vol(log_strikes)
        errors = ERROR_PER_DIFFERENCE * np.abs(vols - coarse.total_vol(log_strikes))
    if np.isnan(vols).all():
        raise SolverError(
            f"the PDE has no usable price at n = {scaled_nu:.6g}, beta = {beta:.6g}, rho = {rho:.6g}"
        )
    columns = np.broadcast_arrays(*fine.parameters[:2], log_strikes, vols, errors)
    return Harvest(*(column.ravel() for column in columns))
