"""The PDE with error control: vols to a tolerance, and an estimate of their error."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as arguments
from sabrnet._arguments import Bools, Floats, VolType
from sabrnet._engines.pde import PDE, by_smile, distinct_smiles
from sabrnet._errors import SabrnetWarning
from sabrnet._options import annual_vols, checked, scaled
from sabrnet._waiting import announce
from sabrnet_solvers.arrays import FloatArray

_VOL_BUMP = 1e-6


@dataclass(frozen=True, eq=False)
class PdeResult:
    """What `solve_pde` found. The first three have the arguments' shape, or are scalars as those were.

    Attributes:
        vol: the implied vols, as decimals.
        error: an estimate of each vol's error, from the grid's steps and from the truncation of its domain.
        in_wing: where the smile is continued rather than solved. `error` does not cover that.
        converged: whether every estimate is within the tolerance. It is true if none was given.
        message: the largest estimate, in words.

    Example:
        >>> result = solve_pde([100, 1e7], forward=100, expiry=1, alpha=0.2, beta=1, nu=0.5, rho=-0.4)
        >>> result.in_wing.tolist(), result.converged
        ([False, True], True)
    """

    vol: Floats
    error: Floats
    in_wing: Bools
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
    vol_type: VolType = "lognormal",
    tolerance: float | None = None,
) -> PdeResult:
    """SABR implied vols by finite differences, each with an estimate of its error. Arrays broadcast.

    Each distinct set of parameters takes several solves, however many strikes it has.

    Args:
        strike: a price, or a rate as a decimal, without the shift; above minus the shift.
        forward: likewise.
        expiry: in years; positive.
        alpha: today's vol, in dF = alpha F^beta dW, where F is the forward plus the shift; positive.
        beta: from 0 (normal) to 1 (lognormal).
        nu: the lognormal vol of alpha, as a decimal; not negative.
        rho: the correlation of the forward and alpha, from -1 to 1.
        shift: the forward is absorbed at minus this; finite.
        vol_type: "lognormal" (Black, on forward and strike plus `shift`) or "normal" (Bachelier).
        tolerance: in the vol's own units; positive. The grid is refined and widened until every estimate is
            within it. If the finest grid misses it, `converged` is false and a `SabrnetWarning` says so.

    Returns:
        The vols, their estimated errors, and which of them are continued rather than solved.

    Raises:
        InputError: an argument breaks a rule.
        DomainError: the parameters are too extreme for the grid to give a vol.

    Example:
        >>> model = dict(forward=1, expiry=2, alpha=0.35, beta=0.25, nu=1, rho=0.25)
        >>> result = solve_pde(1.0, **model, tolerance=1e-4)
        >>> round(result.vol, 4), result.error < 1e-4
        (0.3783, True)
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
    from sabrnet_solvers.sabr.pde import solve_smile_to_tolerance

    estimate = solve_smile_to_tolerance(*smile)
    return np.column_stack([estimate.total_vol, estimate.error])
