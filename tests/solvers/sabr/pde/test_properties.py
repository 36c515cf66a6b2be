"""What holds at any parameters: both scaling symmetries, parity, and prices monotone and convex."""

import numpy as np
import pytest

from sabrnet_solvers.sabr.audit import accuracy, arbitrage, cases
from sabrnet_solvers.sabr.pde import Grid, harvest, solve_smile

MODELS = cases.random_models(12, seed=1)
STRONG = accuracy.SAMPLED_CASES + accuracy.EXACT_CASES["strong_correlation"]


@pytest.mark.parametrize("model", MODELS[:3], ids=str)
def test_both_scalings_with_correlation(model):
    """A label read at an earlier time and another forward equals that option's own solve."""
    alpha, nu, beta, rho = model
    window = {"lowest_alpha": alpha / 4, "highest_alpha": alpha}
    labels = harvest(beta=beta, rho=rho, scaled_nu=nu, **window, smiles=3, strikes=9, seed=1, grid=Grid())
    assert labels.scaled_nu.min() < 0.9 * nu
    own = [solve_smile(*row[:2], beta, rho, row[2]) for row in zip(*labels, strict=True)]
    assert np.quantile(np.abs(labels.total_vol / own - 1), 0.75) < 3e-4


@pytest.mark.parametrize("model", accuracy.HARVESTED_CASES, ids=str)
def test_one_strike_at_many_forwards_vols_and_times_gives_exact_smiles(model):
    errors = accuracy.label_errors(model, Grid(), window=4.0)
    assert errors.size >= 10
    assert errors.mean() < 2e-5


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_puts_and_calls_lie_on_one_monotone_convex_curve(model):
    assert arbitrage.parity_gap(model, Grid()) < 5e-5
    assert arbitrage.negative_mass(model, Grid(), cases.spread_strikes(model, reach=3.5, count=200)) < 1e-8


@pytest.mark.parametrize("model", STRONG, ids=str)
def test_no_negative_density_at_strong_correlation(model):
    log_strikes = cases.spread_strikes(model, reach=2.0, count=200)
    assert arbitrage.densities(log_strikes, solve_smile(*model, log_strikes)).min() > 0


def test_the_density_is_right_through_the_money():
    model, log_strikes = cases.TEST_BED._replace(rho=0.0), np.linspace(-0.15, 0.15, 20)
    exact = arbitrage.densities(log_strikes, accuracy.exact_vols(model, log_strikes))
    assert arbitrage.densities(log_strikes, solve_smile(*model, log_strikes)) == pytest.approx(
        exact, rel=1e-3
    )


@pytest.mark.parametrize("rho", [-1.0, -0.995, 1.0])
@pytest.mark.parametrize(
    "model",
    [(0.9, 1.82, 0.11), (0.42, 1.64, 0.58), (1.34, 1.53, 0.91), (0.035, 2.08, 0.0), (1.3649, 2.40467, 0.0)],
    ids=str,
)
def test_full_correlation_has_a_vol_at_every_strike(model, rho):
    assert solve_smile(*model, rho, np.linspace(-9, 6, 600)).min() > 0
