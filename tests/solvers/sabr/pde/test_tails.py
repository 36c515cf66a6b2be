"""Far strikes, whose prices no plain grid resolves."""

import numpy as np
import pytest

from sabrnet_solvers.sabr.checks import lognormal, normal, uncorrelated
from sabrnet_solvers.sabr.coordinates import log_strike_at
from sabrnet_solvers.sabr.pde import Grid, in_wing, solve_smile


@pytest.mark.parametrize(("a", "n", "beta"), [(0.05, 0.4, 0.5), (0.3, 1.2, 0.8), (3.0, 4.0, 0.5)])
def test_zero_correlation_to_a_thousand_times_the_forward(a, n, beta):
    log_strikes = np.array([-6.9, -3.0, 2.0, 6.9])
    log_strikes = log_strikes[~in_wing(a, n, beta, 0.0, log_strikes)]
    assert len(log_strikes) >= 3
    exact = uncorrelated.total_vol(a, n, beta, log_strikes)
    assert solve_smile(a, n, beta, 0.0, log_strikes, grid=Grid()) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("rho", [-0.7, 0.5])
def test_normal_sabr_to_fifteen_deviations(rho):
    a, n = 1e-4, 0.5
    log_strikes = log_strike_at(a, n, 0.0, rho, np.array([-15.0, -6.0, 5.0, 15.0]))
    exact = normal.total_vol(a, n, rho, log_strikes)
    assert solve_smile(a, n, 0.0, rho, log_strikes, grid=Grid()) == pytest.approx(exact, rel=3e-5)


@pytest.mark.parametrize(("rho", "log_strike"), [(-0.6, -4.0), (-0.6, 1.5), (0.5, -2.0)])
def test_correlated_wings_agree_with_monte_carlo_at_a_beta_of_one(rho, log_strike):
    expected, standard_error = lognormal.total_vol(0.15, 0.6, rho, log_strike, paths=20_000, seed=0)
    assert standard_error < 1e-3 * expected
    solved = solve_smile(0.15, 0.6, 1.0, rho, np.array([log_strike]), grid=Grid())[0]
    assert solved == pytest.approx(expected, abs=4 * standard_error)
