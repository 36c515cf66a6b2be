"""The model that ships, far from the money and on the outer domain.

Expected values come from the integrals of Antonov, Konikov and Spector, from Monte Carlo, or from the PDE.
"""

import dataclasses

import numpy as np
import pytest
from scipy.integrate import simpson

import sabrnet
from sabrnet_solvers import black
from sabrnet_solvers.sabr.checks import lognormal, normal, uncorrelated
from sabrnet_solvers.sabr.coordinates import log_strike_at

LARGEST_LOG_STRIKE = np.log(1000)


def smile(a, n, beta, rho):
    return sabrnet.Smile(forward=1.0, expiry=1.0, alpha=a, nu=n, beta=beta, rho=rho, engine="network")


def errors(model, deviations, exact):
    with np.errstate(invalid="ignore"):
        log_strikes = log_strike_at(*model, deviations)
    log_strikes = log_strikes[np.abs(log_strikes) <= LARGEST_LOG_STRIKE]
    assert not smile(*model).in_wing(np.exp(log_strikes)).any()
    return np.abs(smile(*model).vol(np.exp(log_strikes)) / exact(log_strikes) - 1)


@pytest.mark.parametrize(
    ("lowest", "highest", "limit"),
    [([0.005, 0.1, 0], [0.2, 0.7, 0.9], 5e-5), ([0.01, 0.7, 0], [0.6, 2.0, 0.9], 3e-4)],
    ids=["short", "long"],
)
def test_wings_at_zero_correlation(lowest, highest, limit):
    found = []
    for a, n, beta in np.random.default_rng(0).uniform(lowest, highest, (15, 3)):
        reach = np.linspace(3.5, min(15.9, 7.9 / n), 3)
        found += [
            *errors(
                (a, n, beta, 0.0),
                np.r_[-reach, reach],
                lambda k, m=(a, n, beta): uncorrelated.total_vol(*m, k),
            )
        ]
    assert np.mean(found) < limit


@pytest.mark.parametrize("rho", [-0.7, 0.7])
def test_correlated_wings_at_a_beta_of_zero(rho):
    model = 5e-4, 0.4, 0.0, rho
    deviations = np.array([-14.0, -8.0, -4.0, 4.0, 8.0, 14.0])
    assert errors(model, deviations, lambda k: normal.total_vol(5e-4, 0.4, rho, k)).mean() < 1e-4


@pytest.mark.parametrize(("rho", "log_strike"), [(-0.6, -4.0), (-0.6, 1.5), (0.5, -2.0)])
def test_correlated_wings_at_a_beta_of_one(rho, log_strike):
    expected, standard_error = lognormal.total_vol(0.15, 0.6, rho, log_strike, paths=20_000, seed=0)
    assert smile(0.15, 0.6, 1.0, rho).vol(np.exp(log_strike)) == pytest.approx(
        expected, abs=4 * standard_error
    )


def test_the_outer_domain():
    found = []
    for a, n, beta in np.random.default_rng(1).uniform([0.5, 2.5, 0], [6, 6, 0.9], (15, 3)):
        log_strikes = np.linspace(-3, 3, 5)
        exact = uncorrelated.total_vol(a, n, beta, log_strikes)
        found += [*np.abs(smile(a, n, beta, 0.0).vol(np.exp(log_strikes)) / exact - 1)]
    assert np.mean(found) < 2e-4


def test_the_density_near_zero_stays_positive_and_as_close_to_the_pdes_as_the_manual_says():
    ours = sabrnet.Smile(forward=1.0, expiry=20.0, alpha=0.25, beta=0.3, nu=0.3, rho=-0.8)
    exact = dataclasses.replace(ours, engine="pde")
    for strike, tolerance in ((0.05, 0.06), (0.1, 0.01), (0.2, 0.005)):
        assert ours.density(strike) == pytest.approx(exact.density(strike), rel=tolerance)
    strikes = np.geomspace(0.001, 1, 400)
    assert np.minimum(np.diff(np.diff(ours.price(strikes, "put")) / np.diff(strikes)), 0).sum() > -1e-4


@pytest.mark.parametrize("model", [(0.5, 2.0, 0.9), (0.1, 1.0, 0.5), (0.3, 1.5, 0.0)])
def test_the_second_moment_out_to_a_thousand_forwards(model):
    log_strikes = np.sinh(np.linspace(0, np.arcsinh(LARGEST_LOG_STRIKE / 0.1), 25)) * 0.1

    def integral_of_calls(total_vols):
        return simpson(np.exp(black.log_prices(log_strikes, total_vols) + log_strikes), x=log_strikes)

    ours, exact = smile(*model, 0.0).vol(np.exp(log_strikes)), uncorrelated.total_vol(*model, log_strikes)
    assert integral_of_calls(ours) == pytest.approx(integral_of_calls(exact), rel=3e-3)
