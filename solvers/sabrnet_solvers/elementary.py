"""Elementary functions for formulas that are written once and run on any kind of number.

A formula built from these, arithmetic and comparisons has no branches. So the same lines run on
NumPy arrays, on floats, vector registers and dual numbers inside kernels, and on a tracer that
records a graph. Both sides of a `where` are always evaluated: keep each finite.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from sabrnet_solvers.compilation import formula

Number = Any

# Inside these radii a Taylor series replaces a quotient that would lose digits; both agree to 1e-14.
_EXP_SERIES_RADIUS = 0.1
_LOG_SERIES_RADIUS = 0.02
_SINH_SERIES_RADIUS = 0.3
_EXP_SERIES = tuple(1 / math.factorial(power + 1) for power in range(9, -1, -1))
_LOG_SERIES = tuple((-1) ** power / (power + 1) for power in range(8, -1, -1))
_SINH_SERIES = (2 / 127702575, -691 / 3831077250, 1 / 467775, -1 / 37800, 1 / 2835, -1 / 180, 1 / 6)


def exp(x: Number) -> Number:
    return np.exp(x)


def log(x: Number) -> Number:
    return np.log(x)


def sqrt(x: Number) -> Number:
    return np.sqrt(x)


def where(condition: Any, if_true: Number, if_false: Number) -> Number:
    return np.where(condition, if_true, if_false)


@overload(exp, strict=False)
def _exp_of_float(x: Any) -> Any:
    return (lambda x: math.exp(x)) if isinstance(x, types.Number) else None


@overload(log, strict=False)
def _log_of_float(x: Any) -> Any:
    return (lambda x: math.log(x)) if isinstance(x, types.Number) else None


@overload(sqrt, strict=False)
def _sqrt_of_float(x: Any) -> Any:
    return (lambda x: math.sqrt(x)) if isinstance(x, types.Number) else None


@overload(where, strict=False)
def _where_of_floats(condition: Any, if_true: Any, if_false: Any) -> Any:
    if isinstance(condition, types.Boolean):
        return lambda condition, if_true, if_false: if_true if condition else if_false
    return None


@formula
def polynomial(x: Number, coefficients: tuple[float, ...]) -> Number:
    """Horner's rule, highest power first."""
    total = coefficients[0] * x + coefficients[1]
    for index in range(2, len(coefficients)):
        total = total * x + coefficients[index]
    return total


@formula
def smoothstep(x: Number, start: float, end: float) -> Number:
    """0 up to the start and 1 from the end, with two continuous derivatives."""
    return unit_smoothstep((x - start) * (1.0 / (end - start)))


@formula
def unit_smoothstep(progress: Number) -> Number:
    progress = where(progress > 0.0, where(progress < 1.0, progress, 1.0), 0.0)
    return progress * progress * progress * (10.0 + progress * (6.0 * progress - 15.0))


@formula
def smooth_clamp(x: Number, lowest: Number, highest: Number, fade: Number) -> Number:
    """x between the limits. Beyond them its slope falls to 0 over the fade, so it gains half of that."""
    above, below = x - highest > 0.0, x - lowest < 0.0
    progress = where(above, x - highest, where(below, lowest - x, 0.0)) / fade
    progress = where(progress > 1.0, 1.0, progress)
    travel = fade * progress * (1.0 - progress * progress * (1.0 - 0.5 * progress))
    return where(above, highest + travel, where(below, lowest - travel, x))


@formula
def relative_exp(x: Number) -> Number:
    """(e^x - 1) / x, which is 1 at zero."""
    near = x * x < _EXP_SERIES_RADIUS**2
    return where(near, polynomial(x, _EXP_SERIES), (exp(x) - 1.0) / where(near, 1.0, x))


@formula
def relative_log(x: Number) -> Number:
    """ln(1 + x) / x, which is 1 at zero."""
    near = x * x < _LOG_SERIES_RADIUS**2
    return where(near, polynomial(where(near, x, 0.0), _LOG_SERIES), log(1.0 + x) / where(near, 1.0, x))


@formula
def relative_log_sinh(x: Number) -> Number:
    """ln(sinh(x) / x) / x^2, which is 1/6 at zero."""
    near = x * x < _SINH_SERIES_RADIUS**2
    size = where(near, 1.0, where(x < 0.0, -x, x))
    far = (size + log((1.0 - exp(-2.0 * size)) / (2.0 * size))) / (size * size)
    return where(near, polynomial(x * x, _SINH_SERIES), far)
