"""Implied vols for arrays of options, in chunks, so that memory stays near that of the result."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as arguments
from sabrnet._arguments import Floats, VolType
from sabrnet._chunks import map_chunks
from sabrnet._doubt import DOUBTFUL_RHO, count_doubtful, describe_doubt
from sabrnet._engines.base import Engine
from sabrnet._engines.formulas import EXPANSIONS
from sabrnet._engines.pde import PDE, distinct_smiles
from sabrnet._engines.selection import AUTO, EngineName, for_normal_sabr, for_smile, resolve
from sabrnet._errors import DomainError, SabrnetWarning
from sabrnet._options import annual_vols, checked, scaled
from sabrnet._scaled import scale_smile
from sabrnet._waiting import announce
from sabrnet_solvers import bachelier
from sabrnet_solvers.arrays import FloatArray

PLAIN_NUMBERS = frozenset((float, int, np.float64))  # one option of these takes a quicker way

Result = TypeVar("Result")


class _Counts(NamedTuple):
    """Of a chunk's options."""

    left: int  # to the PDE
    doubtful: int


def implied_vol(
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
    engine: EngineName | str | Engine = "auto",
) -> Floats:
    """SABR implied vols. Arrays broadcast, and scalars in give a float out.

    Args:
        strike: a price, or a rate as a decimal, without the shift; above minus the shift.
        forward: likewise.
        expiry: in years; positive.
        alpha: today's vol, in dF = alpha F^beta dW, where F is the forward plus the shift; positive.
        beta: from 0 (normal) to 1 (lognormal).
        nu: the lognormal vol of alpha, as a decimal; not negative.
        rho: the correlation of the forward and alpha, from -1 to 1.
        shift: the forward is absorbed at minus this. `math.inf` is normal SABR, which has no barrier:
            it needs `beta=0` and `vol_type="normal"`.
        vol_type: "lognormal" (Black, on forward and strike plus `shift`) or "normal" (Bachelier).
        engine: the exact model by "auto", "network", "pde" or what `load` returned; or the expansion
            "floch-kennedy", "hagan" or "hagan-normal". "auto" is the released network. It issues a
            `SabrnetWarning` before it solves the PDE where that was not trained, and where a vol may be over
            1% off.

    Returns:
        The vols, as decimals, in the arguments' common shape.

    Raises:
        InputError: an argument breaks a rule.
        DomainError: the engine cannot serve these parameters, or an expansion has broken down.

    Example:
        >>> model = dict(forward=0.0, expiry=30.0, alpha=0.01, beta=0.0, nu=0.5, rho=0.0, shift=math.inf)
        >>> round(implied_vol(0.0, **model, vol_type="normal"), 6)
        0.014743
    """
    numbers: Any = strike, forward, expiry, alpha, beta, nu, rho, shift
    if PLAIN_NUMBERS.issuperset(map(type, numbers)) and (vol := _one_vol(numbers, vol_type, engine)) > 0:
        return vol
    arrays = checked(arguments.RULES_WITH_NORMAL_SABR, strike, forward, expiry, alpha, beta, nu, rho, shift)
    arguments.choice("vol_type", vol_type, arguments.VOL_TYPES)
    shape = arguments.common_shape(**arrays)
    unbounded = arrays["shift"] == arguments.NO_BARRIER
    if not unbounded.any():
        return arguments.unwrap(_absorbed_vols(arrays, shape, vol_type, engine))
    if unbounded.all():
        return arguments.unwrap(_normal_sabr_vols(arrays, shape, vol_type, engine))
    vols, unbounded = np.empty(shape), np.broadcast_to(unbounded, shape)
    for part, find_vols in ((unbounded, _normal_sabr_vols), (~unbounded, _absorbed_vols)):
        own = {name: np.broadcast_to(array, shape)[part] for name, array in arrays.items()}
        vols[part] = find_vols(own, own["shift"].shape, vol_type, engine)
    return vols


def _one_vol(numbers: tuple[float, ...], vol_type: str, engine: str | Engine) -> float:
    """NaN for an option that needs an error, a warning or the PDE."""
    strike, forward, expiry, alpha, beta, nu, rho, shift = numbers
    finite = math.isfinite(forward + expiry + alpha + nu)
    in_range = expiry > 0 and alpha > 0 and 0 <= beta <= 1 and nu >= 0 and abs(rho) <= DOUBTFUL_RHO
    if not (finite and in_range and forward + shift > 0 and (shift < math.inf or beta == 0)):
        return math.nan
    smile = scale_smile(engine, forward, expiry, alpha, beta, nu, rho, shift)
    return math.nan if smile.engine.costly else float(smile.one_vol(strike, vol_type))


def _normal_sabr_vols(
    arrays: dict[str, FloatArray], shape: tuple[int, ...], vol_type: str, engine: str | Engine
) -> FloatArray:
    arguments.normal_sabr(arrays["beta"], vol_type)
    chosen = for_normal_sabr(engine, np.max(arrays["nu"] * np.sqrt(arrays["expiry"]), initial=0.0))

    def fill(part: FloatArray, given: dict[str, Any]) -> None:
        root_time = np.sqrt(given["expiry"])
        offsets = np.broadcast_to(given["strike"] - given["forward"], part.shape)
        options = given["alpha"] * root_time, given["nu"] * root_time, given["beta"], given["rho"], offsets
        total_vols = chosen.total_vol(*options)
        _check_vols(chosen, total_vols, given)
        part[:] = total_vols / root_time

    vols = np.empty(shape)
    _in_chunks(fill, vols, arrays)
    return vols


def _absorbed_vols(
    arrays: dict[str, FloatArray], shape: tuple[int, ...], vol_type: str, engine: str | Engine
) -> FloatArray:
    """The PDE's share comes last, so that its solves are counted, and announced, before the first."""
    resolve(engine)
    vols = np.empty(shape)
    counts = _in_chunks(lambda part, given: _fill_chunk(part, given, vol_type, engine), vols, arrays)
    if doubtful := sum(count.doubtful for count in counts):
        warnings.warn(describe_doubt(doubtful, vols.size), SabrnetWarning, stacklevel=3)
    if not any(count.left for count in counts):
        return vols
    left = np.isnan(vols)
    given = {name: np.broadcast_to(array, shape)[left] for name, array in arrays.items()}
    options, forward, root_time = scaled(given, len(given["strike"]))
    smiles = distinct_smiles(options)
    task = f"solve the PDE for {len(smiles)} smile{'s' * (len(smiles) > 1)}"
    if engine == AUTO:
        message = f"{len(forward)} of {vols.size} options lie outside the network's domain: about to {task}"
        warnings.warn(message, SabrnetWarning, stacklevel=3)
    else:
        announce(len(smiles), task)
    total_vols = PDE.solve(smiles, options, progress="Solved")
    _check_vols(PDE, total_vols, given)
    vols[left] = annual_vols(total_vols, options[4], forward, root_time, vol_type)
    return vols


def _in_chunks(
    fill: Callable[[FloatArray, dict[str, Any]], Result], vols: FloatArray, arrays: dict[str, FloatArray]
) -> list[Result]:
    """Call `fill` with each span of the flattened vols, and its arguments."""
    flat = vols.reshape(-1)
    return map_chunks(lambda span, given: fill(flat[span], given), vols.shape, arrays)


def _fill_chunk(vols: FloatArray, given: dict[str, Any], vol_type: str, engine: str | Engine) -> _Counts:
    """Fill in the vols, with NaN for those that are left to the PDE."""
    options, forward, root_time = scaled(given, len(vols))
    chosen = resolve(engine)
    if chosen is PDE:
        vols[:] = math.nan
        return _Counts(left=len(vols), doubtful=0)
    outside = (
        np.zeros(len(vols), dtype=bool) if chosen.domain is None else ~chosen.domain.contains(*options[:4])
    )
    if outside.any():
        for_smile(engine, *options[:4, outside.argmax()])  # raises, unless the engine may fall back
        vols[~outside] = chosen.total_vol(*options[:, ~outside])
    else:
        vols[:] = chosen.total_vol(*options)
    if engine == AUTO:
        outside |= ~(vols > 0)  # nothing in a network keeps it positive
    if left := int(np.count_nonzero(outside)):
        vols[outside] = 1.0  # any vol that passes the check

    _check_vols(chosen, vols, given)
    if not chosen.normal:
        vols[:] = annual_vols(vols, options[4], forward, root_time, vol_type)
    elif vol_type == "normal":
        vols *= forward / root_time
    else:
        vols[:] = bachelier.to_black_vols(options[4], vols) / root_time
        if np.isnan(vols).any():
            raise DomainError(
                f"engine {chosen.name!r} gives a price that no Black vol reaches: use vol_type='normal'"
            )
    if left:
        vols[outside] = math.nan
    return _Counts(left, count_doubtful(*options) if engine == AUTO else 0)


def _check_vols(engine: Engine, total_vols: FloatArray, given: dict[str, Any]) -> None:
    if total_vols.min() > 0 and total_vols.max() < math.inf:
        return
    index = np.argmin((total_vols > 0) & np.isfinite(total_vols))
    option = {name: np.broadcast_to(value, total_vols.shape)[index] for name, value in given.items()}
    place = ", ".join(f"{name} = {value:.6g}" for name, value in option.items())
    vol = total_vols[index] / math.sqrt(option["expiry"])
    remedy = ". Use engine='auto' for the exact model" if engine.name in EXPANSIONS else ""
    raise DomainError(
        f"engine {engine.name!r} has broken down: it gives a vol of {vol:.6g} at {place}{remedy}"
    )
