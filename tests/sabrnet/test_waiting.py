import sys

import numpy as np
import pandas as pd
import pytest

from sabrnet import SabrnetWarning, calibrate_all, implied_vol, solve_pde
from sabrnet._engines.pde import PDE
from sabrnet._waiting import MANY_SOLVES

MODEL = {"forward": 1.0, "expiry": 1.0, "beta": 0.5, "nu": 0.4, "rho": -0.3}
ALPHAS = np.linspace(0.1, 0.3, MANY_SOLVES)
FAR_ALPHAS = ALPHAS + 50  # outside the network's domain


@pytest.fixture
def said_before_solving(monkeypatch, capsys):
    """What stderr held at the first solve. The solver gives each smile its own `a` for a vol."""
    said = {}

    def solve(scaled_alpha, *_):
        if said.setdefault("first", scaled_alpha) == scaled_alpha and "text" not in said:
            said["text"] = capsys.readouterr().err
        return scaled_alpha

    monkeypatch.setattr(PDE, "_solve", solve)
    return said


def test_auto_warns_before_it_solves(said_before_solving):
    with pytest.raises(SabrnetWarning, match=f"about to solve the PDE for {MANY_SOLVES} smiles"):
        implied_vol([[0.9], [1.1]], alpha=FAR_ALPHAS, **MODEL)  # the suite turns warnings into errors
    assert not said_before_solving


def test_solves_are_counted_across_chunks_and_land_in_place(said_before_solving):
    alphas = np.tile([0.2, *FAR_ALPHAS], 400)
    with pytest.warns(SabrnetWarning, match=f"20000 of 20400 options .* {MANY_SOLVES} smiles"):
        vols = implied_vol(1.0, alpha=alphas, **MODEL)
    assert np.array_equal(vols[alphas > 1], alphas[alphas > 1])
    assert vols[alphas < 1] == pytest.approx(0.2, rel=0.02)


@pytest.mark.parametrize("terminal", [False, True])
def test_many_solves_are_announced_and_counted_on_a_terminal(
    said_before_solving, capsys, monkeypatch, terminal
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    implied_vol(1.0, alpha=ALPHAS, **MODEL, engine="pde")
    assert f"about to solve the PDE for {MANY_SOLVES} smiles" in said_before_solving["text"]
    assert capsys.readouterr().err.endswith(f"Solved {MANY_SOLVES} of {MANY_SOLVES} smiles\n") == terminal


def test_a_few_solves_are_silent(said_before_solving, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    implied_vol(1.0, alpha=ALPHAS[1:], **MODEL, engine="pde")
    assert said_before_solving["text"] + capsys.readouterr().err == ""


def test_solve_pde_announces(monkeypatch, capsys):
    monkeypatch.setattr("sabrnet._waiting.MANY_SOLVES", 2)
    solve_pde(1.0, alpha=[0.2, 0.3], **MODEL)
    assert "about to solve the PDE for 2 smiles" in capsys.readouterr().err


def test_calibrate_all_announces(said_before_solving):
    quotes = pd.DataFrame({"smile": range(9), "expiry": 1.0, "forward": 1.0, "strike": 1.0, "vol": 0.2})
    calibrate_all(quotes, beta=0.5, nu=0.4, rho=-0.3, engine="pde", workers=1)
    assert "about to fit 9 smiles with the PDE" in said_before_solving["text"]
