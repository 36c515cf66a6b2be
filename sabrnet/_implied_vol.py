"""Implied vols for arrays of options, in chunks, so that memory stays near that of the result."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as arguments
from sabrnet._engines.base import Engine, Expansion
from sabrnet._engines.pde import PDE
from sabrnet._engines.selection import AUTO, for_smile, resolve
from sabrnet._errors import DomainError, SabrnetWarning
from sabrnet._options import annual_vols, checked, scaled
from sabrnet_solvers.arrays import FloatArray

# A chunk's temporaries fit in the second-level cache.
_CHUNK = 8192
_THREADED_FROM = 4 * _CHUNK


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
    vol_type: str = "lognormal",
    engine: str | Engine = "auto",
) -> Any:
    """SABR implied vols. Arrays broadcast, and scalars in give a float out.

    Every number is a decimal and `expiry` is in years. `vol_type` is "lognormal" (Black, on forward
    and strike plus `shift`) or "normal". `engine` is "auto", "network", "pde", "floch-kennedy",
    "hagan" or what `load` returned. "auto" is the released network; where that was not trained it
    solves the PDE, and says so with a `SabrnetWarning`.
    """
    arrays = checked(strike, forward, expiry, alpha, beta, nu, rho, shift)
    arguments.choice("vol_type", vol_type, arguments.VOL_TYPES)
    resolve(engine)
    vols = np.empty(arguments.common_shape(**arrays))
    flat = vols.reshape(-1)

    def fill(start: int) -> int:
        span = slice(start, start + _CHUNK)
        chunk = {name: _cut(array, vols.shape, span) for name, array in arrays.items()}
        return _fill_chunk(flat[span], chunk, vol_type, engine)

    starts = range(0, flat.size, _CHUNK)
    if flat.size < _THREADED_FROM or numba.config.NUMBA_NUM_THREADS == 1:
        solved = sum(map(fill, starts))
    else:
        with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:  # one a call survives a fork
            solved = sum(pool.map(fill, starts))
    if solved:
        message = f"{solved} of {flat.size} options lie outside the network's domain: the PDE priced them"
        warnings.warn(message, SabrnetWarning, stacklevel=2)
    return arguments.unwrap(vols)


def _cut(array: FloatArray, shape: tuple[int, ...], span: slice) -> Any:
    """A span of the flattened broadcast array, without building the whole of it."""
    if array.size == 1:
        return array.item()
    if array.shape == shape and (array.ndim == 1 or array.flags.c_contiguous):
        return array.reshape(-1)[span]
    return np.broadcast_to(array, shape).flat[span]


def _fill_chunk(vols: FloatArray, given: dict[str, Any], vol_type: str, engine: str | Engine) -> int:
    """Fill in the vols, and return how many of them fell back on the PDE."""
    options, forward, root_time = scaled(given, len(vols))
    chosen = resolve(engine)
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
    if solved := np.count_nonzero(outside):
        vols[outside] = PDE.total_vol(*options[:, outside])

    if not (vols.min() > 0 and vols.max() < math.inf):
        raise _breakdown(chosen, vols, given)
    vols[:] = annual_vols(vols, options[4], forward, root_time, vol_type)
    return int(solved)


def _breakdown(engine: Engine, total_vols: FloatArray, given: dict[str, Any]) -> DomainError:
    index = np.argmin((total_vols > 0) & np.isfinite(total_vols))
    option = {name: np.broadcast_to(value, total_vols.shape)[index] for name, value in given.items()}
    place = ", ".join(f"{name} = {value:.6g}" for name, value in option.items())
    vol = total_vols[index] / math.sqrt(option["expiry"])
    remedy = ". Use engine='auto' for the exact model" if isinstance(engine, Expansion) else ""
    return DomainError(
        f"engine {engine.name!r} has broken down: it gives a vol of {vol:.6g} at {place}{remedy}"
    )
