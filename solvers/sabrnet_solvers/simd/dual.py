"""Dual numbers: f(value + e slope) = f(value) + e f'(value) slope, with e^2 = 0.

A formula run on them returns its exact derivative beside its value (Griewank and Walther 2008,
Evaluating Derivatives, chapter 3).
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import overload

from sabrnet_solvers.compilation import INLINED
from sabrnet_solvers.elementary import exp, log, sqrt, where


class Dual(NamedTuple):
    value: Any
    slope: Any


def _is_dual(kind: Any) -> bool:
    return isinstance(kind, types.BaseNamedTuple) and kind.instance_class is Dual


def _unary(function: Any, rule: Callable[..., Any]) -> None:
    overload(function, jit_options=INLINED, strict=False)(lambda x: rule if _is_dual(x) else None)


def _binary(function: Any, both: Any, left_only: Any, right_only: Any) -> None:
    """One rule for each way in which the two operands can be dual."""
    rules = {(True, True): both, (True, False): left_only, (False, True): right_only}
    overload(function, jit_options=INLINED)(lambda x, y: rules.get((_is_dual(x), _is_dual(y))))


_unary(operator.neg, lambda x: Dual(-x.value, -x.slope))
_unary(exp, lambda x: Dual(exp(x.value), exp(x.value) * x.slope))
_unary(log, lambda x: Dual(log(x.value), x.slope / x.value))
_unary(sqrt, lambda x: Dual(sqrt(x.value), 0.5 * x.slope / sqrt(x.value)))
_binary(
    operator.add,
    lambda x, y: Dual(x.value + y.value, x.slope + y.slope),
    lambda x, y: Dual(x.value + y, x.slope),
    lambda x, y: Dual(x + y.value, y.slope),
)
_binary(
    operator.sub,
    lambda x, y: Dual(x.value - y.value, x.slope - y.slope),
    lambda x, y: Dual(x.value - y, x.slope),
    lambda x, y: Dual(x - y.value, -y.slope),
)
_binary(
    operator.mul,
    lambda x, y: Dual(x.value * y.value, x.slope * y.value + x.value * y.slope),
    lambda x, y: Dual(x.value * y, x.slope * y),
    lambda x, y: Dual(x * y.value, x * y.slope),
)
_binary(
    operator.truediv,
    lambda x, y: Dual(x.value / y.value, (x.slope - x.value / y.value * y.slope) / y.value),
    lambda x, y: Dual(x.value / y, x.slope / y),
    lambda x, y: Dual(x / y.value, -(x / y.value) * y.slope / y.value),
)
# Formulas compare a number with a constant only.
_binary(operator.lt, None, lambda x, y: x.value < y, None)
_binary(operator.gt, None, lambda x, y: x.value > y, None)


@overload(where, jit_options=INLINED, strict=False)
def _where_of_duals(mask: Any, x: Any, y: Any) -> Any:
    return {
        (True, True): lambda mask, x, y: Dual(where(mask, x.value, y.value), where(mask, x.slope, y.slope)),
        (True, False): lambda mask, x, y: Dual(where(mask, x.value, y), where(mask, x.slope, 0.0)),
        (False, True): lambda mask, x, y: Dual(where(mask, x, y.value), where(mask, 0.0, y.slope)),
    }.get((_is_dual(x), _is_dual(y)))
