"""The finite-difference solver as an engine. It is imported on first use: most runs need none."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np

from sabrnet._engines.base import Engine, Precision
from sabrnet._engines.differenced import DifferencedEngine
from sabrnet._engines.formulas import TAMED
from sabrnet._engines.store import released
from sabrnet._errors import DomainError, ModelError
from sabrnet._threads import map_smiles
from sabrnet._waiting import MANY_SOLVES, shows_progress
from sabrnet_solvers.arrays import BoolArray, FloatArray, IntArray

Members = tuple[FloatArray, IntArray]  # a smile's (a, n, beta, rho), and the positions of its options


def distinct_smiles(options: Sequence[FloatArray] | FloatArray) -> list[Members]:
    """Each costs one solve, however many strikes it has."""
    smiles, members = np.unique(np.column_stack(list(options[:4])), axis=0, return_inverse=True)
    members = members.ravel()  # numpy 2.0.0 alone returns a column
    order = np.argsort(members, kind="stable")
    return list(zip(smiles, np.split(order, np.cumsum(np.bincount(members))), strict=False))


def by_smile(
    work: Callable[..., Any],
    smiles: Sequence[Members],
    columns: Sequence[FloatArray],
    result: Any,
    progress: str | None = None,
) -> Any:
    """Fill the result's rows with `work(a, n, beta, rho, *columns)`, one call for each smile.

    Given the verb `progress`, many smiles are shared among the cores, and counted on a terminal.
    """
    from sabrnet_solvers.sabr.pde import SolverError

    def fill(smile: Members) -> None:
        parameters, rows = smile
        try:
            result[rows] = work(*parameters, *(column[rows] for column in columns))
        except SolverError as error:
            raise DomainError(
                f"{error}, where a = alpha * (forward + shift)^(beta - 1) * sqrt(expiry) and "
                "n = nu * sqrt(expiry). Check that alpha and nu are decimals (0.2 for 20%)"
            ) from error

    if progress and len(smiles) >= MANY_SOLVES:
        verb = progress if shows_progress(len(smiles)) else None
        map_smiles(fill, smiles, workers=numba.config.NUMBA_NUM_THREADS, progress=verb)
    else:
        for smile in smiles:
            fill(smile)
    return result


class PdeEngine(DifferencedEngine):
    name = "pde"
    costly = True
    # Twice the strike's step is about a cell of the mesh: a smaller one would see the interpolation's ripple.
    precision = Precision(tolerance=1e-5, resolution=1e-7, reach=3e-3, strike_step=4e-2)
    parameter_step = 1e-3

    @staticmethod
    def _solve(*smile: Any) -> FloatArray:
        from sabrnet_solvers.sabr.pde import solve_smile

        return solve_smile(*smile)

    @property
    def guide(self) -> Engine:
        try:
            return released()
        except ModelError:  # the PDE works without it all the same
            return TAMED

    def total_vol(self, *options: FloatArray) -> FloatArray:
        return self.solve(distinct_smiles(options), options)

    def solve(
        self,
        smiles: Sequence[Members],
        options: Sequence[FloatArray] | FloatArray,
        progress: str | None = None,
    ) -> FloatArray:
        """`total_vol`, for a caller that has counted the solves first."""
        return by_smile(self._solve, smiles, [options[4]], np.empty(len(options[4])), progress)

    def in_wing(self, *options: FloatArray) -> BoolArray:
        from sabrnet_solvers.sabr.pde import in_wing

        return by_smile(in_wing, distinct_smiles(options), options[4:], np.empty(len(options[0]), dtype=bool))


PDE = PdeEngine()
