"""Checks on a calibration's arguments, which one smile and a table share."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sabrnet._arguments import (
    NO_BARRIER,
    SABR_RULES,
    SHIFT_OR_NO_BARRIER,
    VOL_TYPES,
    choice,
    floats,
    normal_sabr,
    number,
    shifted,
)
from sabrnet._calibration.records import NAMES
from sabrnet._errors import InputError
from sabrnet._smile import Smile
from sabrnet_solvers.arrays import FloatArray, IntArray

NO_START = (math.nan,) * len(NAMES)


def market(
    forward: Any, expiry: Any, shift: Any, quote_shift: Any, vol_type: Any, beta: float
) -> tuple[float, float, float, float]:
    """The forward, the expiry, the shift, and the quotes' shift, which is infinite for normal vols."""
    forward, shift = number("forward", forward), number("shift", shift, SHIFT_OR_NO_BARRIER)
    expiry = number("expiry", expiry, SABR_RULES["expiry"])
    if forward + shift <= 0:
        shifted("forward", forward, shift)
    normal = choice("vol_type", vol_type, VOL_TYPES) == "normal"
    if shift == NO_BARRIER:
        normal_sabr(None if math.isnan(beta) else beta)
        if not normal and quote_shift is None:
            raise InputError(
                "normal SABR (shift = inf) has no Black vol, so vol_type must be 'normal', but vol_type = "
                "'lognormal': to fit Black vols, give their own shift as quote_shift, such as 0"
            )
    if quote_shift is not None:
        quote_shift = number("quote_shift", quote_shift)
    if normal or quote_shift is None:
        return forward, expiry, shift, math.inf if normal else shift
    if forward + quote_shift <= 0:
        raise InputError(
            f"Black vols need forward + quote_shift to be positive, but forward = {forward:.10g} and "
            f"quote_shift = {quote_shift:.10g}"
        )
    return forward, expiry, shift, quote_shift


def fixed_value(name: str, value: Any) -> float:
    """NaN for a parameter that is to be fitted."""
    return math.nan if value is None else number(name, value, SABR_RULES[name])


def switch(name: str, value: Any) -> bool:
    if value is not True and value is not False and not isinstance(value, np.bool_):
        raise InputError(f"{name} must be True or False, but {name} = {value!r}")
    return bool(value)


def matches_money(match_atm: Any, alpha: float) -> bool:
    if switch("match_atm", match_atm) and not math.isnan(alpha):
        raise InputError(f"match_atm sets alpha, so alpha must be None, but alpha = {alpha:.10g}")
    return bool(match_atm)


def start_values(start: Any) -> tuple[float, ...]:
    """A caller's first guess, with NaN where it has none."""
    if isinstance(start, Smile):
        start = {name: getattr(start, name) for name in NAMES}
    if not isinstance(start, Mapping) or not set(start) <= set(NAMES):
        raise InputError(f"start must be a Smile or a mapping of {', '.join(NAMES)}, but is {start!r:.80}")
    return tuple(
        math.nan if start.get(name) is None else number(f"start[{name!r}]", start[name], SABR_RULES[name])
        for name in NAMES
    )


def column(name: str, value: Any, length: int | None = None) -> FloatArray:
    """A copy, which the caller cannot change later, with NaN for a blank."""
    if (
        type(value) is np.ndarray
        and value.dtype == float
        and value.ndim == 1
        and length in (None, len(value))
    ):
        return value.copy()
    try:
        array = floats(name, value)
    except InputError:
        if np.isscalar(value) or not np.iterable(value):
            raise
        array = floats(name, [math.nan if str(cell).strip() in ("", "<NA>") else cell for cell in value])
    if array.ndim > 1:
        raise InputError(f"{name} must have one dimension, but has shape {array.shape}")
    if length is not None and array.size != length:
        raise InputError(f"{name} must have one value for each of {length} strikes, but has {array.size}")
    return array.flatten()


def weight_column(weights: Any, length: int) -> FloatArray:
    given = column("weights", weights, length)
    for i in np.flatnonzero((given < 0) | np.isinf(given))[:1]:
        raise InputError(f"weights must be finite and not negative, but weights[{i}] = {given[i]:.10g}")
    return given


def spread_weights(spreads: FloatArray, owners: IntArray) -> FloatArray:
    """The inverse squares, or NaN. A locked market counts as the tightest of the others in its smile."""
    widths = np.where((spreads < 0) | np.isinf(spreads), math.nan, spreads)
    tightest = np.full(owners.max(initial=0) + 1, math.inf)
    np.minimum.at(tightest, owners[widths > 0], widths[widths > 0])
    tightest[np.isinf(tightest)] = 1.0
    return (tightest[owners] / np.maximum(widths, tightest[owners])) ** 2
