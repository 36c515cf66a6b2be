"""The model that ships, against formulas and tables that share nothing with the solver that labelled it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sabrnet
from sabrnet._engines.store import RELEASED
from sabrnet_solvers import black
from sabrnet_solvers.sabr.checks import normal, uncorrelated
from sabrnet_solvers.sabr.coordinates import log_strike_at


def network(a, n, beta, rho, log_strikes):
    model = {"alpha": a, "nu": n, "beta": beta, "rho": rho}
    return sabrnet.implied_vol(np.exp(log_strikes), forward=1.0, expiry=1.0, **model, engine="network")


def strikes(model, reach, count):
    with np.errstate(invalid="ignore"):
        low, high = log_strike_at(*model, np.array([-reach, reach]))
    return np.linspace(np.fmax(low, -3), np.fmin(high, 3), count)


def test_it_is_the_release_profile_and_small():
    assert sabrnet.load().card["settings"]["profile"] == "release"
    assert sum(path.stat().st_size for path in RELEASED.iterdir()) < 2e6


def test_zero_correlation():
    errors = []
    for a, n, beta in np.random.default_rng(0).uniform([0.01, 0.05, 0], [1.5, 2.5, 1], (20, 3)):
        log_strikes = strikes((a, n, beta, 0.0), 3, 5)
        errors.append(
            network(a, n, beta, 0.0, log_strikes) / uncorrelated.total_vol(a, n, beta, log_strikes) - 1
        )
    assert np.abs(errors).mean() < 2.5e-5


@pytest.fixture(scope="module")
def correlated():
    """The file's first lines say where its vols come from."""
    table = pd.read_csv(Path(__file__).with_name("correlated_vols.csv"), comment="#")
    table = table[table.nu * np.sqrt(table.expiry) <= 6]  # Lewis's 50 years lie outside the network's domain
    model = {name: table[name] for name in ("forward", "expiry", "alpha", "beta", "nu", "rho")}
    return table.assign(
        error=np.abs(sabrnet.implied_vol(table.strike, **model, engine="network") - table.vol)
    )


@pytest.mark.parametrize(("domain", "limit"), [("base", 0.025e-4), ("wide", 1.5e-5)])
def test_correlated_smiles_of_an_independent_solver(correlated, domain, limit):
    """The limit is for the mean over a whole domain. A few errors dominate it, so 30 rows get twice that."""
    rows = correlated[correlated.source == domain]
    errors = rows.error if domain == "base" else rows.error / rows.vol
    assert errors.median() < limit
    assert errors.mean() < 2 * limit


def test_published_tables(correlated):
    rows = correlated.dropna(subset="tolerance_bp")
    assert (1e4 * rows.error / rows.tolerance_bp).max() < 1


@pytest.mark.parametrize("rho", [-0.99, -0.6, 0.6, 0.99])
def test_normal_sabr(rho):
    a, n = 0.002, 0.9
    log_strikes = strikes((a, n, 0.0, rho), 2, 7)
    exact = normal.total_vol(a, n, rho, log_strikes)
    assert np.abs(network(a, n, 0.0, rho, log_strikes) / exact - 1).mean() < 2e-4


@pytest.mark.parametrize(
    ("lowest", "highest"),
    [([0.01, 0, 0, -0.9], [1.5, 2.5, 1, 0.9]), ([0.7, 1.8, 0, -0.9], [1.5, 2.5, 0.25, -0.5])],
    ids=["anywhere", "heavy absorption"],
)
def test_no_butterfly_arbitrage(lowest, highest):
    for model in np.random.default_rng(1).uniform(lowest, highest, (200, 4)):
        log_strikes = strikes(model, 3, 300)
        levels = np.exp(log_strikes)
        calls = np.exp(black.log_prices(log_strikes, network(*model, log_strikes))) + np.maximum(
            1 - levels, 0
        )
        assert np.minimum(np.diff(np.diff(calls) / np.diff(levels)), 0).sum() > -1e-4


@pytest.mark.parametrize("model", [(0.05, 0.4, 0.5, -0.4), (0.8, 1.5, 0.9, 0.3), (0.2, 0.8, 0.3, -1.0)])
def test_the_second_derivative_has_no_jump_into_the_wing(model):
    """If it had one, halving the step would not halve its largest change between neighbours."""

    def largest_change(points):
        log_strikes, step = np.linspace(-7, 7, points, retstep=True)
        return np.abs(np.diff(network(*model, log_strikes), 3)).max() / step**2

    assert largest_change(200_001) < 0.7 * largest_change(100_001) + 1e-4


@pytest.mark.filterwarnings("ignore::sabrnet.SabrnetWarning")
def test_every_corner_has_a_vol_at_every_strike():
    *model, log_strikes = np.meshgrid([1e-6, 1.5], [0, 2.5], [0, 1], [-1, 1], np.linspace(-40, 40, 161))
    model = dict(zip(("alpha", "nu", "beta", "rho"), model, strict=True))
    assert sabrnet.implied_vol(np.exp(log_strikes), forward=1.0, expiry=1.0, **model).min() > 0


@pytest.mark.parametrize("a", [1e-5, 1e-7])
def test_alpha_below_the_smallest_label(a):
    log_strikes = strikes((a, 1.0, 0.0, -0.5), 2.5, 7)
    exact = normal.total_vol(a, 1.0, -0.5, log_strikes)
    assert np.abs(network(a, 1.0, 0.0, -0.5, log_strikes) / exact - 1).mean() < 2e-4
