import numba
import numpy as np
import pytest

from sabrnet_solvers.elementary import exp, log, sqrt, where
from sabrnet_solvers.simd.dual import variables
from sabrnet_solvers.simd.tracing import WIDTH, vectorised


def formula(x, y):
    return where(x > y, exp(-x / y), log(y) * sqrt(x) - 2)


@vectorised
def value_and_gradient(given, found):
    result = formula(*variables(given[0], given[1]))
    found[0], found[1], found[2] = result.value, result.derivative(0), result.derivative(1)


@numba.njit
def run(given, found):
    value_and_gradient((given, found))


@pytest.mark.parametrize("rows", [0, 1, WIDTH, 3 * WIDTH + 1])
def test_a_traced_loop_gives_the_formula_and_its_derivatives_and_writes_no_further(rows):
    given, found = np.random.default_rng(rows).uniform(0.1, 5, (rows, 2)), np.full((rows + 1, 3), 7.0)
    run(given, found)
    x, y = given.T
    by_hand = np.where(
        x > y, np.exp(-x / y) * [-1 / y, x / y**2], [np.log(y) / (2 * np.sqrt(x)), np.sqrt(x) / y]
    )
    assert found[:-1] == pytest.approx(np.column_stack([formula(x, y), *by_hand]), rel=1e-13)
    assert found[-1].tolist() == [7.0] * 3
