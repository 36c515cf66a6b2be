"""Engines that run in Python, such as the PDE: kernels call back, and derivatives are differences."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sabrnet._engines.base import Engine, Result
from sabrnet._errors import DomainError
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.evaluator import (
    ALPHA,
    ARGUMENTS,
    BETA,
    FORMULA_COLUMNS,
    NU,
    OPTION_COLUMNS,
    RESULT_COLUMNS,
    RHO,
    STRIKE,
    VOL,
    Evaluator,
)

_CALLBACK = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * ARGUMENTS)
_RANGES = {BETA: (0.0, 1.0), NU: (0.0, math.inf), RHO: (-1.0, 1.0)}


def strike_steps(engine: Engine, scaled_alpha: Any, scaled_nu: Any) -> Any:
    """The step in k for a difference. It is the same for every strike, so nothing switches at the money."""
    return (
        engine.precision.strike_step * scaled_alpha / (1 + scaled_alpha * (not engine.unbounded) + scaled_nu)
    )


class DifferencedEngine(Engine):
    """One that has only `total_vol`. Where that raises `DomainError`, its evaluator gives NaN."""

    parameter_step: float  # relative in a, and absolute in the others

    def run(self, kernel: Callable[..., Result], *arguments: Any) -> Result:
        raised: list[BaseException] = []

        def answer(_: int, options: int, results: int, count: int, wanted: int) -> None:
            table = _table_at(results, count, RESULT_COLUMNS)
            table[:] = math.nan
            try:
                if not raised:
                    self._fill(_table_at(options, count, OPTION_COLUMNS), table, wanted)
            except DomainError:
                pass
            except BaseException as error:  # such as Ctrl-C. It cannot pass through C, but NaN ends a search.
                raised.append(error)

        callback = _CALLBACK(answer)
        result = kernel(Evaluator(ctypes.cast(callback, ctypes.c_void_p).value or 0, 0), *arguments)
        if raised:
            raise raised[0]
        return result

    def evaluate(self, options: FloatArray, wanted: int) -> FloatArray:
        results = np.full((len(options), RESULT_COLUMNS), math.nan)
        self._fill(options, results, wanted)
        return results

    def _fill(self, options: FloatArray, results: FloatArray, wanted: int) -> None:
        if not len(options) or np.isnan(options).any():
            return
        results[:, VOL] = self._vols(options)
        for column in range(OPTION_COLUMNS):
            if wanted >> column & 1:
                results[:, column] = self._derivative(options, results[:, VOL], column)

    def _vols(self, options: FloatArray) -> FloatArray:
        return self.total_vol(*(options[:, column].copy() for column in FORMULA_COLUMNS))

    def _derivative(self, options: FloatArray, vols: FloatArray, column: int) -> FloatArray:
        """A second-order difference, one-sided at the end of a parameter's range."""
        values, (low, high) = options[:, column], _RANGES.get(column, (-math.inf, math.inf))
        step = self.parameter_step * (values if column == ALPHA else np.ones(len(values)))
        if column == STRIKE:
            step = strike_steps(self, options[:, ALPHA], options[:, NU])
        near = np.where(values + step > high, -step, step)
        far = np.where((values - step < low) | (near < 0), 2 * near, -near)

        def secant(move: FloatArray) -> FloatArray:
            moved = options.copy()
            moved[:, column] += move
            return (self._vols(moved) - vols) / move

        return (secant(near) * far - secant(far) * near) / (far - near)


def _table_at(address: int, rows: int, columns: int) -> FloatArray:
    return np.frombuffer(memoryview((ctypes.c_double * (rows * columns)).from_address(address))).reshape(
        rows, columns
    )
