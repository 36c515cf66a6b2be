"""Observed orders of convergence. If v(h) = v + C h^p, then p = log2(|v(4h) - v(2h)| / |v(2h) - v(h)|)."""

from dataclasses import replace
from typing import Any

import numpy as np

from sabrnet_solvers.sabr.audit.cases import Model, spread_strikes
from sabrnet_solvers.sabr.pde import Grid, solve_smile

DIRECTIONS = ("strike_steps", "vol_steps", "time_steps")
# Fine enough for the leading term to rule, and coarse enough to stay clear of rounding.
_STEPS = (32, 64, 128)


def observed_order(model: Model, grid: Grid, direction: str) -> float:
    """Refine one direction and hold the others, whose errors cancel in the differences."""
    log_strikes = spread_strikes(model, reach=2.0, count=9)
    changes: list[dict[str, Any]] = [{direction: steps} for steps in _STEPS]
    smiles = [solve_smile(*model, log_strikes, replace(grid, **change)) for change in changes]
    coarse, fine = np.linalg.norm(np.diff(smiles, axis=0), axis=1)
    return float(np.log2(coarse / fine))
