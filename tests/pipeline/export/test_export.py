import json
import shutil

import numpy as np
import pytest

import sabrnet
from sabrnet._engines.store import RELEASED
from sabrnet_pipeline.data.dataset import SPLITS, fingerprint, split_path
from sabrnet_pipeline.export.stage import export
from sabrnet_pipeline.settings.params import load_params
from sabrnet_pipeline.stage import StageError

OPTIONS = np.array([[0.3, 0.8], [0.5, 1.2], [0.5, 1.0], [-0.3, 0.2], [0.1, -0.4]])
FIGURES = {"base_mean_bp": 1.0, "wide_mean_relative_bp": 2.0}


@pytest.fixture
def attempt(pytestconfig, tmp_path):
    """Export the released weights as if just trained, with other figures or other trained vols."""
    params = load_params(pytestconfig.rootpath / "params.yaml")
    trained = tmp_path / "network"
    trained.mkdir()
    shutil.copy(RELEASED / "weights.npz", trained)
    (trained / "training.json").write_text(json.dumps({"rows": 7, "curve": []}))
    for split in SPLITS:
        split_path(split, tmp_path).write_text(split)

    def run(figures=FIGURES, drift=0.0):
        vols = sabrnet.load().total_vol(*OPTIONS) * [1, 1 + drift]
        np.save(trained / "probe.npy", np.vstack([OPTIONS, vols]))
        comparison = {"floch-kennedy": dict.fromkeys(figures, 40.0), "network": figures}
        results = {"test_rows": 3, "comparison": comparison, "errors_by_region": {"network": {}}}
        export(params, results, tmp_path, tmp_path, tmp_path / "export")
        return sabrnet.load(tmp_path / "export").card

    return run


def test_the_card_says_where_the_model_came_from(attempt, tmp_path):
    card = attempt()
    assert card["data"]["sha256"] == fingerprint(tmp_path)
    assert set(card["settings"]) == {"profile", "grid", "sample", "label", "assemble", "network"}
    assert card["comparison"]["network"] == FIGURES
    assert {*card["files"], "card.json"} == {path.name for path in (tmp_path / "export").iterdir()}


def test_a_domain_without_base_rows_is_judged_on_the_wide_figure(attempt):
    assert attempt({"wide_mean_relative_bp": 2.0})["learner"] == "network"


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"figures": FIGURES | {"base_mean_bp": 40.0}}, "no better .* base_mean_bp is 40 against 40"),
        ({"figures": FIGURES | {"wide_mean_relative_bp": 41.0}}, "no better .* wide_mean_relative_bp"),
        ({"drift": 1e-3}, "disagrees with the trained one by a relative 0.000999"),
        ({"drift": np.nan}, "disagrees with the trained one"),
    ],
)
def test_a_bad_model_is_not_exported(fault, message, attempt, tmp_path):
    with pytest.raises(StageError, match=message):
        attempt(**fault)
    assert not list(tmp_path.glob("export*"))
