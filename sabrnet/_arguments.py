"""Checks on what callers pass. Each failure names the argument, its value and the rule."""

import math
from collections.abc import Collection
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from sabrnet._errors import InputError
from sabrnet_solvers.arrays import FloatArray

_LARGEST = float(np.finfo(float).max)
_SMALLEST = math.ulp(0.0)


class Rule(NamedTuple):
    """A closed interval, and its description. NaN lies in none."""

    lowest: float
    highest: float
    text: str


FINITE = Rule(-_LARGEST, _LARGEST, "finite")
POSITIVE = Rule(_SMALLEST, _LARGEST, "positive and finite")
NOT_NEGATIVE = Rule(0.0, _LARGEST, "finite and not negative")
UNIT_INTERVAL = Rule(0.0, 1.0, "between 0 and 1")
CORRELATION = Rule(-1.0, 1.0, "between -1 and 1")

SABR_RULES = {
    "forward": FINITE,
    "expiry": POSITIVE,
    "alpha": POSITIVE,
    "beta": UNIT_INTERVAL,
    "nu": NOT_NEGATIVE,
    "rho": CORRELATION,
    "shift": FINITE,
}
# Normal SABR has its barrier infinitely far away. Only some calls offer it.
NO_BARRIER = math.inf
SHIFT_OR_NO_BARRIER = Rule(-_LARGEST, NO_BARRIER, "finite, or inf for normal SABR")
RULES_WITH_NORMAL_SABR = SABR_RULES | {"shift": SHIFT_OR_NO_BARRIER}
# What a call returns for a number or an array. A union of the two would make every caller test which it has.
Floats = Annotated[Any, "a float, or an array of floats"]
Bools = Annotated[Any, "a bool, or an array of bools"]
Side = Literal["call", "put"]
VolType = Literal["lognormal", "normal"]
Word = TypeVar("Word", bound=str)
VOL_TYPES: tuple[VolType, ...] = ("lognormal", "normal")


def number(name: str, value: Any, rule: Rule = FINITE) -> float:
    """One number that obeys the rule."""
    if isinstance(value, float) and rule.lowest <= value <= rule.highest:
        return float(value)
    array = numbers(name, value, rule)
    if array.ndim:
        raise InputError(f"{name} must be one number, but has shape {array.shape}")
    return float(array)


def floats(name: str, value: ArrayLike) -> FloatArray:
    """A float array of any values, NaN included."""
    try:
        array = np.asarray(value)
        if value is None or array.dtype.kind not in "fiuO":
            raise TypeError
        return array.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers, but is {value!r:.80}") from None


def numbers(name: str, value: ArrayLike, rule: Rule = FINITE) -> FloatArray:
    """A float array whose every element obeys the rule."""
    array = floats(name, value)
    if array.size and not (rule.lowest <= array.min() and array.max() <= rule.highest):
        index = np.argwhere(~((array >= rule.lowest) & (array <= rule.highest)))[0]
        place = f"{name}[{', '.join(map(str, index))}]" if array.ndim else name
        raise InputError(f"{name} must be {rule.text}, but {place} = {array[tuple(index)]:.10g}")
    return array


def count(name: str, value: Any, lowest: int = 1) -> int:
    """A whole number, at least `lowest`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < lowest:
        raise InputError(f"{name} must be a whole number of at least {lowest}, but {name} = {value!r}")
    return int(value)


def choice(name: str, value: Any, allowed: Collection[Word]) -> Word:
    """One of a few words."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, but {name} = {value!r}")
    return cast(Word, value)


def shifted(name: str, value: FloatArray | float, shift: FloatArray | float) -> Any:
    """A forward or strike plus its shift. The model is absorbed at zero, so the sum must be positive."""
    total = value + shift
    if np.size(total) and np.min(total) <= 0:
        worst = np.argmin(total)
        level, offset = (np.broadcast_to(part, np.shape(total)).flat[worst] for part in (value, shift))
        raise InputError(
            f"{name} + shift must be positive, but {name} = {level:.10g} and shift = {offset:.10g}: "
            f"pass a shift above {0.0 - level:.10g}"
        )
    return total


def normal_sabr(beta: FloatArray | float | None, vol_type: str = "normal") -> None:
    """What an infinite shift asks of the other arguments."""
    if beta is not None and (beta != 0 if isinstance(beta, float) else np.any(beta)):
        raise InputError(
            f"beta must be 0 with shift = inf, which is normal SABR, but beta = {np.max(beta):.10g}: "
            "pass beta=0, or a finite shift"
        )
    if vol_type != "normal":
        raise InputError(
            "normal SABR (shift = inf) has no Black vol, so vol_type must be 'normal', "
            f"but vol_type = {vol_type!r}: use normal vols, or a finite shift"
        )


def common_shape(**arrays: FloatArray) -> tuple[int, ...]:
    """The shape that the named arrays broadcast to."""
    try:
        return np.broadcast(*arrays.values()).shape
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"arrays must broadcast together, but their shapes are {shapes}") from None


def unwrap(result: FloatArray) -> Any:
    """Scalars in give a float out."""
    return float(result) if np.ndim(result) == 0 else result
