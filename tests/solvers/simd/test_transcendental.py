import numba
import numpy as np
import pytest

import sabrnet_solvers.simd.transcendental  # noqa: F401  (teaches exp and log about lanes)
from sabrnet_solvers.elementary import exp, log
from sabrnet_solvers.simd.lanes import LANES, load, store


@numba.njit
def exp_and_log(values):
    powers, logarithms = np.empty_like(values), np.empty_like(values)
    for row in range(len(values)):
        store(powers, row, exp(load(values, row)))
        store(logarithms, row, log(load(values, row)))
    return powers, logarithms


def test_exp_is_exact_to_rounding():
    values = np.random.default_rng(0).uniform(-30, 30, (500, LANES))
    assert exp_and_log(values)[0] == pytest.approx(np.exp(values), rel=5e-15, abs=0)


def test_log_is_exact_to_rounding():
    values = np.exp(np.random.default_rng(0).normal(size=(500, LANES)) * np.geomspace(1e-9, 100, LANES))
    assert exp_and_log(values)[1] == pytest.approx(np.log(values), rel=2e-15, abs=0)


def test_nan_is_not_lost():
    powers, logarithms = exp_and_log(np.array([[np.nan, -1.0] * (LANES // 2)]))
    assert np.isnan(powers[0, 0])
    assert np.isnan(logarithms).all()
