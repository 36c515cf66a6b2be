"""Whole smiles: the prices' mesh in the middle, the implied vols' mesh in the tails.

    total vol = (1 - w) from the prices + w from the tails

The weight w rises smoothly as Black's d2 passes about 3, where the price becomes too small for its mesh. It
falls again where the tails' solve shows a large error, and then the smile is continued from its edge.
"""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import BoolArray, FloatArray, IntArray
from sabrnet_solvers.elementary import smoothstep
from sabrnet_solvers.sabr.pde.edges import PricedSmiles
from sabrnet_solvers.sabr.pde.reach import strike_range, tail_distance
from sabrnet_solvers.sabr.pde.solution import PriceSolution
from sabrnet_solvers.sabr.pde.tails.solution import VolSolution

_TAILS_FROM_D2, _OVERLAP = 3.0, 0.8
# A large n fattens the tails, and the prices' mesh then holds further out.
_FAT_NU, _FAT_DELAY = (1.0, 2.5), 0.6
# At a high strike the price is singular in the corner F = alpha = 0, which its mesh resolves slowly.
_CORNER_LOG_STRIKE, _CORNER_ADVANCE = 5.0, 1.3
# Over these ranges the tails lose their weight. As |rho| -> 1 their equation degenerates.
_DEGENERATE_RHO = (0.985, 0.995)
_STEP_ERRORS = (3e-3, 1e-2)
_STEP_FACTORS = (1, 2, 4)
_PROBES = 12


class Blend(NamedTuple):
    total_vol: FloatArray
    continued: BoolArray  # past the prices' edge, and not mainly from the tails
    tail_weight: FloatArray
    tail_error: FloatArray  # relative, of the tails' time steps, and times their weight


class Smiles:
    """Some of a solution's smiles. Strikes have shape (smiles, any). The tails are solved on demand."""

    def __init__(self, solution: PriceSolution, snapshots: IntArray, scaled_alphas: FloatArray) -> None:
        self._solution, self._snapshots = solution, snapshots[:, None]
        self.priced = PricedSmiles(solution, snapshots, scaled_alphas)
        self.parameters = *self.priced.parameters[:3], solution.rho

    def read(self, log_strikes: FloatArray) -> Blend:
        vols = self.priced.total_vol(log_strikes)
        weight, error = self._tail_weight(log_strikes, vols), np.zeros_like(vols)
        if (weight > 0).any():
            tails = self._tails.read(self._snapshots, self.parameters[0], log_strikes)
            weight = weight * (1 - smoothstep(np.nan_to_num(tails.step_error, nan=1.0), *_STEP_ERRORS))
            vols = np.where(weight > 0, vols + weight * (tails.total_vol - vols), vols)
            error = np.where(weight > 0, weight * tails.step_error, 0.0)
        past_edge = self.priced.anchor(log_strikes).log_strike != log_strikes
        return Blend(vols, past_edge & ~(weight > 1 / 2), weight, error)

    def _tail_weight(self, log_strikes: FloatArray, vols: FloatArray) -> FloatArray:
        _, nu, beta, rho = self.parameters
        corner = (1 - beta) * (1 + rho) * (np.maximum(log_strikes, 0) / _CORNER_LOG_STRIKE) ** 3
        onset = _TAILS_FROM_D2 + _FAT_DELAY * smoothstep(nu, *_FAT_NU) - _CORNER_ADVANCE * corner
        by_strike = smoothstep(np.abs(log_strikes) / vols - vols / 2 - onset, 0.0, _OVERLAP)
        return by_strike * (1 - smoothstep(abs(rho), *_DEGENERATE_RHO))

    @functools.cached_property
    def _tails(self) -> VolSolution:
        """With more steps if need be: a large beta, n and -rho together make the equation stiff."""
        solved = self._solution
        lowest, highest = strike_range(*self.parameters, tail_distance(solved.nu) - 1)[..., 0]
        probes = np.linspace(lowest, highest, _PROBES, axis=-1)
        matters = self._tail_weight(probes, self.priced.total_vol(probes)) > 0
        for factor in _STEP_FACTORS:
            grid = replace(solved.grid, time_steps=factor * solved.grid.time_steps)
            tails = VolSolution(solved.alphas, solved.nu, solved.beta, solved.rho, grid, solved.root_times)
            errors = tails.read(self._snapshots, self.parameters[0], probes).step_error
            if (errors[matters] < _STEP_ERRORS[0]).all():
                break
        return tails
