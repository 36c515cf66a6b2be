"""The finite-difference solver as an engine."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sabrnet._engines.base import Engine
from sabrnet._errors import DomainError
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.sabr.pde import Grid, SolverError, in_wing, solve_smile


def by_smile(work: Callable[..., Any], options: Iterable[FloatArray], result: Any) -> Any:
    """Fill the result's rows with `work(a, n, beta, rho, *columns)`, one call for each distinct smile."""
    columns = list(options)
    smiles, members = np.unique(np.column_stack(columns[:4]), axis=0, return_inverse=True)
    members = members.ravel()  # numpy 2.0.0 alone returns a column
    order = np.argsort(members, kind="stable")
    for parameters, rows in zip(smiles, np.split(order, np.cumsum(np.bincount(members))), strict=False):
        try:
            result[rows] = work(*parameters, *(column[rows] for column in columns[4:]))
        except SolverError as error:
            raise DomainError(
                f"{error}, where a = alpha * (forward + shift)^(beta - 1) * sqrt(expiry) and "
                "n = nu * sqrt(expiry). Check that alpha and nu are decimals (0.2 for 20%)"
            ) from error
    return result


class PdeEngine(Engine):
    name = "pde"

    def __init__(self, grid: Grid, guide: Engine | None = None) -> None:
        self._solve, self._guide = functools.partial(solve_smile, grid=grid), guide

    def total_vol(self, *options: FloatArray) -> FloatArray:
        return by_smile(self._solve, options, np.empty(len(options[0])))

    def in_wing(self, *options: FloatArray) -> BoolArray:
        return by_smile(in_wing, options, np.empty(len(options[0]), dtype=bool))


PDE = PdeEngine(Grid())
# For a search to come close with, at a fraction of the cost.
DRAFT_PDE = PdeEngine(Grid(strike_steps=48, vol_steps=40, time_steps=24))
GUIDED_PDE = PdeEngine(Grid(), guide=DRAFT_PDE)
