"""Dual numbers: f(value + e gradient) = f(value) + e f'(value) gradient, with e^2 = 0.

A formula run on them returns its exact derivatives beside its value (Griewank and Walther 2008, Evaluating
Derivatives, chapter 3). The parts may be NumPy arrays or traced numbers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from sabrnet_solvers.elementary import Number

# Each function's partial derivatives, from its result and its operands.
_PARTIALS: dict[np.ufunc, Callable[..., tuple[Number, ...]]] = {
    np.add: lambda result, x, y: (1.0, 1.0),
    np.subtract: lambda result, x, y: (1.0, -1.0),
    np.multiply: lambda result, x, y: (y, x),
    np.divide: lambda result, x, y: (1.0 / y, -result * (1.0 / y)),
    np.negative: lambda result, x: (-1.0,),
    np.exp: lambda result, x: (result,),
    np.log: lambda result, x: (1.0 / x,),
    np.sqrt: lambda result, x: (0.5 / result,),
}


class Dual(NDArrayOperatorsMixin):
    """`gradient` maps the number of each variable on which the value depends to the derivative in it."""

    def __init__(self, value: Number, gradient: dict[int, Number]) -> None:
        self.value, self.gradient = value, gradient

    def derivative(self, variable: int) -> Number:
        return self.gradient.get(variable, 0.0)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> Any:
        values = [_as_dual(operand).value for operand in operands]
        result = ufunc(*values)
        if ufunc in (np.less, np.greater):
            return result
        return chain(result, *zip(_PARTIALS[ufunc](result, *values), operands, strict=True))

    def __array_function__(self, function: Any, kinds: Any, operands: Any, options: Any) -> Any:
        if function is not np.where:
            return NotImplemented
        condition, one, other = operands[0], _as_dual(operands[1]), _as_dual(operands[2])
        gradient = {
            variable: np.where(condition, one.derivative(variable), other.derivative(variable))
            for variable in one.gradient | other.gradient
        }
        return Dual(np.where(condition, one.value, other.value), gradient)


def _as_dual(number: Number) -> Dual:
    return number if isinstance(number, Dual) else Dual(number, {})


def variables(*values: Number) -> list[Dual]:
    """The independent variables, numbered in this order."""
    return [Dual(value, {variable: 1.0}) for variable, value in enumerate(values)]


def chain(value: Number, *terms: tuple[Number, Number]) -> Dual:
    """The chain rule: from a function's value, and pairs of a partial derivative and its operand."""
    gradient: dict[int, Number] = {}
    for partial, operand in terms:
        for variable, derivative in _as_dual(operand).gradient.items():
            term = partial * derivative
            gradient[variable] = gradient[variable] + term if variable in gradient else term
    return Dual(value, gradient)
