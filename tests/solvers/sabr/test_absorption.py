import math

import pytest

from sabrnet_solvers import black, cev
from sabrnet_solvers.sabr.absorption import mass_at_zero
from sabrnet_solvers.sabr.checks import monte_carlo, uncorrelated


@pytest.mark.parametrize("beta", [0.0, 0.2, 0.5, 0.8, 0.999, 1.0])
@pytest.mark.parametrize("scaled_alpha", [1e-6, 0.2, 0.5, 1.5, 3.0])
def test_without_vol_of_vol_it_is_the_cev_mass(scaled_alpha, beta):
    assert mass_at_zero(scaled_alpha, 0.0, beta, 0.5) == pytest.approx(
        cev.mass_at_zero(scaled_alpha, beta), abs=2e-6
    )


@pytest.mark.parametrize("model", [(0.5, 1.4, 0.25), (0.05, 2.5, 0.0), (1.5, 0.5, 0.6), (4.8, 7.0, 0.5)])
def test_without_correlation_it_is_the_exact_put_over_a_vanishing_strike(model):
    log_strike = -20.0
    put = math.exp(black.log_prices(log_strike, uncorrelated.total_vol(*model, log_strike)) - log_strike)
    assert mass_at_zero(*model, 0.0) == pytest.approx(put, abs=2e-6)


@pytest.mark.parametrize("model", [(0.6, 1.0, 0.3, -1.0), (1.2, 1.5, 0.7, 0.99), (0.8, 2.0, 0.9, -0.5)])
def test_with_correlation_it_agrees_with_monte_carlo(model):
    sample = monte_carlo.simulate(*model, [], paths=50_000, seed=1)
    assert mass_at_zero(*model) == pytest.approx(sample.mass_at_zero, abs=3.5 * sample.mass_standard_error)
