"""The one interface through which compiled code asks any engine for vols and their derivatives.

An evaluator is a C function of five whole numbers: the addresses of its model, of a table of options and of
a table of results; the number of rows; and which derivatives are wanted. An option's columns are a, beta, n,
rho and k, as in `coordinates`. A result has the total vol's derivative in each under the same column, and
then the total vol. An evaluator may fill more derivatives than are wanted.
"""

from typing import NamedTuple

import numba
import numpy as np

from sabrnet_solvers.addresses import call, pointer
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.elementary import Number
from sabrnet_solvers.routines import routine
from sabrnet_solvers.simd.dual import Dual, variables
from sabrnet_solvers.simd.tracing import Row

ALPHA, BETA, NU, RHO, STRIKE, VOL = range(6)
PARAMETERS, OPTION_COLUMNS, RESULT_COLUMNS = 4, 5, 6
ARGUMENTS = 5  # of the C function
# Wanted derivatives are a sum of 1 << column.
NO_DERIVATIVES, ALL_DERIVATIVES = 0, 2**OPTION_COLUMNS - 1
# Formulas take their arguments as (a, n, beta, rho, k).
FORMULA_COLUMNS = (ALPHA, NU, BETA, RHO, STRIKE)


class Evaluator(NamedTuple):
    """Two addresses, which are good for as long as their engine lives."""

    function: int
    model: int


@routine
def evaluate(evaluator: Evaluator, options: FloatArray, results: FloatArray, wanted: int) -> None:
    call(evaluator.function, (evaluator.model, options, results, len(options), wanted))


@kernel
def evaluate_table(evaluator: Evaluator, options: FloatArray, results: FloatArray, wanted: int) -> None:
    """`evaluate`, for Python."""
    evaluate(evaluator, options, results, wanted)


@kernel
def one_total_vol(
    function: int, model: int, scaled_alpha: float, beta: float, scaled_nu: float, rho: float, strike: float
) -> float:
    """It takes plain numbers, on which numba dispatches fastest."""
    option, result = np.empty((1, OPTION_COLUMNS)), np.empty((1, RESULT_COLUMNS))
    option[0, ALPHA], option[0, BETA], option[0, NU] = scaled_alpha, beta, scaled_nu
    option[0, RHO], option[0, STRIKE] = rho, strike
    evaluate(Evaluator(function, model), option, result, NO_DERIVATIVES)
    return result[0, VOL]


@routine
def tables_at(options: int, results: int, count: int) -> tuple[FloatArray, FloatArray]:
    """What an evaluator's addresses stand for."""
    return (
        numba.carray(pointer(options), (count, OPTION_COLUMNS), np.float64),
        numba.carray(pointer(results), (count, RESULT_COLUMNS), np.float64),
    )


def read_option(option: Row) -> list[Number]:
    """A formula's arguments."""
    return [option[column] for column in FORMULA_COLUMNS]


def read_variables(option: Row) -> list[Dual]:
    """A formula's arguments as dual numbers, each numbered by its column."""
    by_column = variables(*(option[column] for column in range(OPTION_COLUMNS)))
    return [by_column[column] for column in FORMULA_COLUMNS]


def write_result(result: Row, total_vol: Dual) -> None:
    result[VOL] = total_vol.value
    for column in range(OPTION_COLUMNS):
        result[column] = total_vol.derivative(column)
