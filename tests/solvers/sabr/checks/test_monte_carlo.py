import numpy as np
import pytest

from sabrnet_solvers import cev
from sabrnet_solvers.sabr.checks import normal, uncorrelated
from sabrnet_solvers.sabr.checks.monte_carlo import simulate

DEVIATIONS = np.array([-0.7, 0.0, 1.2])


@pytest.mark.parametrize("model", [(0.5, 1.4, 0.25), (1.5, 0.5, 0.0), (1.2, 0.5, 0.7), (0.6, 1.5, 1.0)])
def test_without_correlation_it_finds_the_exact_smile(model):
    log_strikes = DEVIATIONS * model[0]
    sample = simulate(*model, 0.0, log_strikes, paths=50_000, seed=1)
    assert np.all(
        abs(sample.total_vols - uncorrelated.total_vol(*model, log_strikes)) < 3.5 * sample.standard_errors
    )
    assert np.all(sample.standard_errors < 0.02 * sample.total_vols)


def test_standard_errors_are_the_scatter_at_strong_correlation():
    log_strikes = 0.002 * DEVIATIONS
    samples = [simulate(0.002, 1.1, 0.0, 0.99, log_strikes, paths=2_000, seed=seed) for seed in range(100)]
    exact = normal.total_vol(0.002, 1.1, 0.99, log_strikes)
    scores = np.array([(sample.total_vols - exact) / sample.standard_errors for sample in samples])
    assert scores.mean(axis=0) == pytest.approx(0, abs=0.35)
    assert scores.std(axis=0) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("beta", [0.0, 0.5])
def test_absorbed_mass_is_that_of_cev(beta):
    sample = simulate(1.2, 0.0, beta, -0.99, [], paths=50_000, seed=1)
    assert sample.mass_at_zero == pytest.approx(
        cev.mass_at_zero(1.2, beta), abs=3.5 * sample.mass_standard_error
    )


def test_a_strike_that_no_path_reaches_has_no_vol():
    assert np.isnan(simulate(0.1, 0.1, 0.5, 0.0, [-3.0, 3.0], paths=100, seed=1).total_vols).all()
