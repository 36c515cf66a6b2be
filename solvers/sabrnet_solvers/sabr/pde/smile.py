"""One smile from the PDE: on a given grid, or to a tolerance."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.sabr.pde.blend import Smiles
from sabrnet_solvers.sabr.pde.grid import Grid, SolverError
from sabrnet_solvers.sabr.pde.solution import PriceSolution
from sabrnet_solvers.sabr.wing import Anchor, anchor, continue_smile, trusted_limits

DEFAULT_GRID = Grid()
# An error estimate compares two grids this far apart. At fourth order the coarse one's error is five
# times the fine one's; taking it as three leaves room for grids short of their asymptotic order.
REFINEMENT = 1.5
ERROR_PER_DIFFERENCE = 0.5
_MOST_REFINEMENTS = 4
# A price within about 1e-4 of its upper bound says too little about its vol.
_SATURATED_D2 = -4.0
# Greeks, densities and fits come back to the same parameters. A default solve holds under 1 MB.
_SOLVES_KEPT = 32


class Estimate(NamedTuple):
    total_vol: FloatArray
    error: FloatArray  # of the steps and of the domain's truncation, in total vol
    converged: bool
    grid: Grid


@functools.lru_cache(maxsize=_SOLVES_KEPT)
def _solve(scaled_alpha: float, scaled_nu: float, beta: float, rho: float, grid: Grid) -> Smiles:
    """The mesh does not depend on the strikes asked for, so neither does any one strike's vol."""
    with np.errstate(all="ignore"):  # what overflows ends as a NaN, and is reported below
        solution = PriceSolution((scaled_alpha, scaled_alpha), scaled_nu, beta, rho, grid)
        return Smiles(solution, np.zeros(1, dtype=np.int64), np.array([scaled_alpha]))


def _anchor(smiles: Smiles, log_strikes: FloatArray) -> Anchor:
    _, nu, _, rho = smiles.parameters
    return anchor(trusted_limits(nu, rho), *smiles.parameters, log_strikes)


def solve_smile(
    scaled_alpha: float,
    scaled_nu: float,
    beta: float,
    rho: float,
    log_strikes: ArrayLike,
    grid: Grid = DEFAULT_GRID,
) -> FloatArray:
    """Total Black vols at any strikes; the far ones are continued into the wing."""
    strikes = np.asarray(log_strikes, dtype=float).reshape(1, -1)
    for attempt in (grid, grid.scaled(REFINEMENT)):  # a front that the grid misses can leave a negative price
        smiles = _solve(float(scaled_alpha), float(scaled_nu), float(beta), float(rho), attempt)
        with np.errstate(all="ignore"):
            held = _anchor(smiles, strikes)
            vols = smiles.read(held.log_strike).total_vol
            saturated = np.abs(held.log_strike) / vols - vols / 2 < _SATURATED_D2
            vols = np.where(saturated, np.nan, continue_smile(vols, held, strikes))
        if (vols > 0).all():
            return vols.reshape(np.shape(log_strikes))
    raise SolverError(
        f"the PDE has no usable price at a = {scaled_alpha:.6g}, n = {scaled_nu:.6g}, beta = {beta:.6g}, "
        f"rho = {rho:.6g}, ln(K/F) = {strikes[~(vols > 0)][0]:.6g}"
    )


def in_wing(
    scaled_alpha: float, scaled_nu: float, beta: float, rho: float, log_strikes: FloatArray
) -> BoolArray:
    """Which strikes `solve_smile` continues rather than solves for."""
    smiles = _solve(float(scaled_alpha), float(scaled_nu), float(beta), float(rho), DEFAULT_GRID)
    with np.errstate(all="ignore"):
        anchors = _anchor(smiles, log_strikes[None, :]).log_strike
        return (anchors[0] != log_strikes) | smiles.read(anchors).continued[0]


def solve_smile_to_tolerance(
    scaled_alpha: float,
    scaled_nu: float,
    beta: float,
    rho: float,
    log_strikes: ArrayLike,
    tolerance: FloatArray | float = np.inf,
    grid: Grid = DEFAULT_GRID,
) -> Estimate:
    """Refine and widen the grid until each error estimate is within the tolerance, in total vol."""
    solve = functools.partial(solve_smile, scaled_alpha, scaled_nu, beta, rho, log_strikes)
    vols = solve(grid.scaled(1 / REFINEMENT))
    for refinements in range(_MOST_REFINEMENTS + 1):
        finer = grid.scaled(REFINEMENT**refinements)
        coarse, vols = vols, solve(finer)
        error = ERROR_PER_DIFFERENCE * np.abs(vols - coarse)
        if converged := bool(np.all(error <= tolerance)):
            break
    return Estimate(vols, error, converged, finer)
