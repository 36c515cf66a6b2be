import numpy as np
import pytest

import sabrnet
from sabrnet_solvers.sabr.checks import uncorrelated
from sabrnet_solvers.sabr.pde import smile

MODEL = {"forward": 1.0, "expiry": 4.0, "alpha": 0.25, "beta": 0.25, "nu": 0.5, "rho": 0.0}
STRIKES = np.array([0.3, 1.0, 2.5])


def test_a_tolerance_is_met_against_the_closed_form():
    result = sabrnet.solve_pde(STRIKES, **MODEL, tolerance=2e-7)
    assert result.converged
    assert result.error.max() <= 2e-7
    assert result.vol == pytest.approx(uncorrelated.total_vol(0.5, 1.0, 0.25, np.log(STRIKES)) / 2, abs=4e-7)


def test_without_a_tolerance_it_is_the_pde_engine_in_the_vols_own_units():
    model = MODEL | {"forward": 1e-4, "alpha": 0.25e-3}
    black, normal = (sabrnet.solve_pde(1e-4, **model, vol_type=kind) for kind in ("lognormal", "normal"))
    assert normal.vol == sabrnet.implied_vol(1e-4, **model, vol_type="normal", engine="pde")
    assert normal.error / normal.vol == pytest.approx(black.error / black.vol, rel=0.1)


def test_continued_strikes_are_flagged():
    assert sabrnet.solve_pde([1e-5, 1.0, 1e5], **MODEL).in_wing.tolist() == [True, False, True]


def test_a_missed_tolerance_says_so(monkeypatch):
    monkeypatch.setattr(smile, "_MOST_REFINEMENTS", 0)
    with pytest.warns(sabrnet.SabrnetWarning, match="misses tolerance = 1e-12"):
        assert not sabrnet.solve_pde(STRIKES, **MODEL, tolerance=1e-12).converged


def test_parameters_that_the_solver_cannot_serve_are_an_error():
    with pytest.raises(sabrnet.DomainError, match="no usable price"):
        sabrnet.solve_pde(1.0, **MODEL | {"alpha": 500.0, "beta": 1.0})
