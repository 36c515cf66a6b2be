"""exp, log and the logistic function on `Lanes`, by splitting off a power of two and summing a short series.

    e^x = 2^j e^r, |r| <= ln(2)/2        ln(2^j m) = j ln(2) + 2 atanh((m - 1)/(m + 1))

Cody and Waite (1980), Software Manual for the Elementary Functions.
"""

import math
from typing import Any

from numba.extending import overload

from sabrnet_solvers.compilation import INLINED, formula
from sabrnet_solvers.elementary import Number, exp, log, polynomial, where
from sabrnet_solvers.simd.lanes import LanesType, exponent_to_mantissa, mantissa_to_exponent

_EXPONENT_BIAS = 1023.0
_INTEGER_GRID = 2.0**52  # floats of this size are whole numbers, which the mantissa's low bits spell out
_ROUNDER = 1.5 * _INTEGER_GRID + _EXPONENT_BIAS  # adding it rounds to j, and leaves j's biased exponent
_LARGEST_EXPONENT = 708.0
_LOG_TWO = math.log(2)
_ROOT_TWO = math.sqrt(2)
_ATANH_SERIES = tuple(2 / (2 * power + 1) for power in range(9, -1, -1))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@formula
def _reduce_range(x: Number) -> tuple[Number, Number]:
    """2^j and r, with x clamped so that 2^j is a normal float."""
    x = where(x < -_LARGEST_EXPONENT, -_LARGEST_EXPONENT, x)
    x = where(x > _LARGEST_EXPONENT, _LARGEST_EXPONENT, x)
    rounded = x * (1 / _LOG_TWO) + _ROUNDER
    return mantissa_to_exponent(rounded), x - (rounded - _ROUNDER) * _LOG_TWO


@formula
def logistic(x: Number) -> Number:
    """1 / (1 + e^-x), to 1e-12. With e^r as its (4, 4) Pade approximant, one division serves both."""
    power_of_two, remainder = _reduce_range(x)
    square = remainder * remainder
    even, odd = 1.0 + square * (3 / 28 + square * (1 / 1680)), 0.5 + square * (1 / 84)
    numerator = power_of_two * (even + remainder * odd)
    return numerator / (numerator + (even - remainder * odd))


def exp_by_series(x: Number) -> Number:
    power_of_two, remainder = _reduce_range(x)
    return power_of_two * polynomial(remainder, _EXP_SERIES)


def log_by_series(x: Number) -> Number:
    exponent_bits = exponent_to_mantissa(x * _ROOT_TWO)
    power = (exponent_bits | _INTEGER_GRID) - (_INTEGER_GRID + _EXPONENT_BIAS)
    power_of_two = mantissa_to_exponent(exponent_bits)
    ratio = (x - power_of_two) / (x + power_of_two)
    return where(x > 0.0, power * _LOG_TWO + ratio * polynomial(ratio * ratio, _ATANH_SERIES), math.nan)


@overload(exp, jit_options=INLINED, strict=False)
def _exp_of_lanes(x: Any) -> Any:
    return exp_by_series if isinstance(x, LanesType) else None


@overload(log, jit_options=INLINED, strict=False)
def _log_of_lanes(x: Any) -> Any:
    return log_by_series if isinstance(x, LanesType) else None
