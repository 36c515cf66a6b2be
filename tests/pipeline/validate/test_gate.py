import json
import math
from dataclasses import replace
from pathlib import Path

import pytest

from sabrnet_pipeline.settings.params import load_params
from sabrnet_pipeline.stage import StageError
from sabrnet_pipeline.validate.gate import validate
from sabrnet_solvers.sabr.pde import SolverError, solve_smile

SMOKE = load_params(Path(__file__).parents[3] / "params.yaml").profiles["smoke"]


def run(folder, **grid):
    settings = replace(SMOKE.grid.build(), **grid)
    validate(
        settings, SMOKE.validation, alpha_window=4.0, metrics=folder / "solver.json", plots=folder / "plots"
    )
    return json.loads((folder / "solver.json").read_text())


def test_the_smoke_grid_passes_and_is_drawn(tmp_path):
    metrics = run(tmp_path)
    assert 0 < metrics["uncorrelated"]["mean_relative_bp"] < SMOKE.validation.max_mean_relative_bp
    assert metrics["order_craig-sneyd"]["time_steps"] == pytest.approx(2, abs=0.25)
    assert [path.read_bytes()[:4] for path in (tmp_path / "plots").iterdir()] == [b"\x89PNG"] * 4


def test_too_few_time_steps_stop_the_pipeline_and_leave_the_metrics(tmp_path):
    with pytest.raises(StageError, match=r"cev\.mean_relative_bp is .* but max_mean_relative_bp = "):
        run(tmp_path, time_steps=4, richardson=False)
    assert "cev" in json.loads((tmp_path / "solver.json").read_text())
    assert not (tmp_path / "plots").exists()


@pytest.mark.parametrize("factor", [1.001, math.nan])
def test_a_wrong_solver_is_caught(tmp_path, monkeypatch, factor):
    monkeypatch.setattr(
        "sabrnet_solvers.sabr.audit.accuracy.solve_smile", lambda *given: factor * solve_smile(*given)
    )
    with pytest.raises(StageError, match=r"strong_correlation\.mean_relative_bp"):
        run(tmp_path)


def test_a_failed_solve_is_a_plain_error(tmp_path, monkeypatch):
    def fail(*_):
        raise SolverError("no usable price")

    monkeypatch.setattr("sabrnet_solvers.sabr.audit.accuracy.solve_smile", fail)
    with pytest.raises(StageError, match=r"no usable price\. Refine"):
        run(tmp_path)
