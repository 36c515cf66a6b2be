import numpy as np
import pytest
from scipy import stats

from sabrnet_solvers.sabr import expansions
from sabrnet_solvers.sabr.audit import arbitrage, cases
from sabrnet_solvers.sabr.pde import Grid

LOG_STRIKES = np.linspace(-3, 1.5, 900)


def test_a_flat_smile_has_the_lognormal_density():
    exact = stats.lognorm.pdf(np.exp(LOG_STRIKES[1:-1]), 0.5, scale=np.exp(-0.125))
    assert arbitrage.densities(LOG_STRIKES, np.full(900, 0.5)) == pytest.approx(exact, rel=2e-3)


def test_hagans_negative_mass_is_seen(monkeypatch):
    monkeypatch.setattr(arbitrage, "solve_smile", lambda *given: expansions.hagan(*given[:5]))
    assert arbitrage.negative_mass(cases.TEST_BED, Grid(), LOG_STRIKES) > 0.01
    assert arbitrage.parity_gap(cases.TEST_BED, Grid()) < 1e-5


def test_calls_that_break_parity_are_seen(monkeypatch):
    monkeypatch.setattr(arbitrage, "solve_smile", lambda *given: np.where(given[4] > 0, 0.2002, 0.2))
    assert arbitrage.parity_gap(cases.TEST_BED, Grid()) == pytest.approx(1e-3, rel=0.01)
