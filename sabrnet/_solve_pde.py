"""The PDE with error control: vols to a tolerance, and an estimate of their error."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as arguments
from sabrnet._engines.pde import PDE, by_smile, distinct_smiles
from sabrnet._errors import SabrnetWarning
from sabrnet._options import annual_vols, checked, scaled
from sabrnet._waiting import announce
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.pde import solve_smile_to_tolerance

_VOL_BUMP = 1e-6


@dataclass(frozen=True, eq=False)
class PdeResult:
    """What `solve_pde` found. `vol`, `error` and `in_wing` have the shape of the arguments.

    `error` estimates each vol's error from the grid's steps and from the truncation of its domain.
    Where `in_wing` is true the smile is continued rather than solved, and `error` does not cover that.
    """

    vol: Any
    error: Any
    in_wing: Any
    converged: bool
    message: str


def solve_pde(
    strike: ArrayLike,
    *,
    forward: ArrayLike,
    expiry: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    nu: ArrayLike,
    rho: ArrayLike,
    shift: ArrayLike = 0.0,
    vol_type: str = "lognormal",
    tolerance: float | None = None,
) -> PdeResult:
    """`implied_vol` with `engine="pde"`, and an error estimate.

    Given a `tolerance`, in the vol's own units, the grid is refined and widened until every estimate
    is within it. If the finest grid misses it, `converged` is false and a `SabrnetWarning` says so.
    """
    arrays = checked(arguments.SABR_RULES, strike, forward, expiry, alpha, beta, nu, rho, shift)
    arguments.choice("vol_type", vol_type, arguments.VOL_TYPES)
    limit = np.inf if tolerance is None else arguments.number("tolerance", tolerance, arguments.POSITIVE)
    shape = arguments.common_shape(**arrays)
    given = {name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}
    options, level, root_time = scaled(given, given["strike"].size)

    def quoted(total_vols: FloatArray) -> FloatArray:
        return annual_vols(total_vols, options[4], level, root_time, vol_type)

    smiles = distinct_smiles(options)
    announce(len(smiles), f"solve the PDE for {len(smiles)} smiles, several times each")
    first = PDE.solve(smiles, options, progress="Drafted")
    unit = (quoted(first * (1 + _VOL_BUMP)) - quoted(first)) / (first * _VOL_BUMP)
    found = by_smile(_vol_and_error, smiles, [options[4], limit / unit], np.empty((len(first), 2)), "Solved")
    error = found[:, 1] * unit
    worst = error.max(initial=0.0)
    message = f"the largest estimated error is {worst:.2g}"
    if worst > limit:
        message += f" on the finest grid, which misses tolerance = {limit:.2g}"
        warnings.warn(message, SabrnetWarning, stacklevel=2)
    vol, error, in_wing = (
        array.reshape(shape) if shape else array.item()
        for array in (quoted(found[:, 0]), error, PDE.in_wing(*options))
    )
    return PdeResult(vol, error, in_wing, bool(worst <= limit), message)


def _vol_and_error(*smile: Any) -> FloatArray:
    estimate = solve_smile_to_tolerance(*smile)
    return np.column_stack([estimate.total_vol, estimate.error])
