import math

import numpy as np
import pytest
from scipy.special import ndtr

from sabrnet._engines.base import option_table
from sabrnet._engines.normal import INTEGRAL
from sabrnet_solvers import bachelier
from sabrnet_solvers.sabr import normal
from sabrnet_solvers.sabr.checks import normal as double_integral
from sabrnet_solvers.sabr.coordinates import flat_distance
from sabrnet_solvers.sabr.evaluator import ALL_DERIVATIVES, NU, RHO, STRIKE, VOL

DEVIATIONS = np.array([-8.0, -3.0, -1.0, -0.1, 0.0, 0.4, 2.0, 5.0, 8.0])


def solve(scaled_nu, rho, offsets):
    """The vol over alpha, and its derivatives in n, rho and the offset."""
    scaled_nu, rho, offsets = np.broadcast_arrays(scaled_nu, rho, np.atleast_1d(offsets))
    results = INTEGRAL.evaluate(option_table(1.0, scaled_nu, 0.0, rho, offsets), ALL_DERIVATIVES)
    return results[:, VOL], results[:, [NU, RHO, STRIKE]].T


def log_prices(scaled_nu, rho, offsets):
    """Out of the money, at alpha = T = 1."""
    return bachelier.log_prices(np.log1p(np.abs(offsets)), solve(scaled_nu, rho, offsets)[0])


@pytest.mark.parametrize(
    ("scaled_nu", "tolerance"),
    [(0.01, 1e-7), (0.5, 1e-7), (2.8, 1e-7), (6.0, 1e-5), (normal.LARGEST_SCALED_NU, 1e-4)],
)
@pytest.mark.parametrize("rho", [-0.999, -0.6, 0.0, 0.9])
def test_prices_are_those_of_the_double_integral(scaled_nu, rho, tolerance):
    offsets = flat_distance(scaled_nu, rho, DEVIATIONS)
    expected = [  # a put is the call of the mirrored model
        double_integral._log_price(1.0, scaled_nu, rho if offset >= 0 else -rho, math.log1p(abs(offset)))
        for offset in offsets
    ]
    assert log_prices(scaled_nu, rho, offsets) == pytest.approx(expected, abs=tolerance)


def test_no_vol_of_vol_leaves_bacheliers_model():
    assert solve(0.0, 0.3, [-1e4, -2.0, 0.0, 1.0, 40.0])[0] == pytest.approx(1.0, rel=1e-8)


def test_full_correlation_leaves_a_shifted_lognormal_forward():
    scaled_nu, offsets = 0.8, np.array([0.0, 0.5, 3.0, 20.0])
    d1 = scaled_nu / 2 - np.log1p(scaled_nu * offsets) / scaled_nu
    calls = (ndtr(d1) - (1 + scaled_nu * offsets) * ndtr(d1 - scaled_nu)) / scaled_nu
    assert np.exp(log_prices(scaled_nu, 1.0, offsets)) == pytest.approx(calls, rel=1e-7)
    assert np.exp(log_prices(scaled_nu, 1.0, np.array([-1.25, -1.3, -9.0]))).max() < 1e-100


@pytest.mark.parametrize(("scaled_nu", "rho"), [(0.001, 0.5), (0.7, -0.95), (2.8, 0.3), (6.0, -0.5)])
def test_derivatives_are_those_of_the_vols(scaled_nu, rho):
    offsets = flat_distance(scaled_nu, rho, DEVIATIONS)
    ratios, derivatives = solve(scaled_nu, rho, offsets)
    for row, size in enumerate([1.0, 1.0, 1 + np.abs(offsets)]):
        step = 1e-4 * size
        above, below = (
            solve(*(value + move * (place == row) for place, value in enumerate((scaled_nu, rho, offsets))))[
                0
            ]
            for move in (step, -step)
        )
        expected = (above - below) / (2 * step)
        assert derivatives[row] * size / ratios == pytest.approx(expected * size / ratios, abs=1e-4)
