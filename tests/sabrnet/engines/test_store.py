import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sabrnet
from sabrnet._engines import store
from sabrnet._learned.features import FEATURE_NAMES

VERSION_1 = Path(__file__).with_name("version_1")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "model")


def reissue(folder, learner="network", files=("weights.npz",), **facts):
    """Write a card whose checksums hold."""
    store.write_card(folder, learner, sabrnet.load(VERSION_1).domain, list(files), facts)


@pytest.mark.parametrize("version", [1, 2])
def test_a_model_of_each_version_gives_the_vols_that_it_gave_when_it_was_made(version):
    """If the features, base, scale or wing change, this fails: stored models then need a new version."""
    model = sabrnet.load(VERSION_1.with_name(f"version_{version}"))
    recorded = dict(model.card["recorded_vols"])
    vols = recorded.pop("vol")
    np.testing.assert_allclose(sabrnet.implied_vol(**recorded, engine=model), vols, rtol=1e-9)


def test_a_model_is_named_by_its_path_and_keeps_to_its_domain():
    market = {"forward": 1, "expiry": 1, "alpha": 1.6, "beta": 0.5, "nu": 0.5, "rho": 0}
    with pytest.raises(sabrnet.DomainError, match=r"version_1.* was not trained here"):
        sabrnet.implied_vol(1, **market, engine=sabrnet.load(VERSION_1))


def test_the_released_model_is_small_and_loads_without_the_training_libraries():
    assert sabrnet.load() is sabrnet.load()
    assert sabrnet.load().name == sabrnet.load().card["learner"] == "network"
    assert sum(path.stat().st_size for path in store.RELEASED.iterdir()) < 2e6
    script = "import sys, sabrnet; sabrnet.load(); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    heavy = {"tensorflow", "keras", "xgboost", "lightgbm", "sklearn", "onnx", "pydantic", "sabrnet_pipeline"}
    assert not heavy & set(modules.split())


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("card.json", None, "card.json is missing"),
        ("card.json", lambda content: b"", "truncated or not JSON"),
        ("card.json", lambda content: content[:-20], "truncated or not JSON"),
        ("card.json", lambda content: b"\x80" + content, "truncated or not JSON"),
        ("card.json", lambda content: b"[1]", "not a sabrnet model's card"),
        ("card.json", lambda content: content.replace(b"2.5", b"9.5", 1), "card.json was altered"),
        ("card.json", lambda content: b'{"format_version": 3}', "format version 3, .* upgrade it"),
        ("weights.npz", None, "weights.npz is missing"),
        ("weights.npz", lambda content: content[:100], "weights.npz is truncated, with 100 of"),
        ("weights.npz", lambda content: content[:400] + b"??" + content[402:], "weights.npz was altered"),
        ("weights.npz", lambda content: content + b"\n", "weights.npz was altered"),
    ],
)
def test_damage_is_named(name, damage, message, folder):
    path = folder / name
    if damage:
        path.write_bytes(damage(path.read_bytes()))
    else:
        path.unlink()
    with pytest.raises(sabrnet.ModelError, match=message):
        sabrnet.load(folder)


def test_a_card_survives_other_line_endings_and_layout(folder):
    card = store.read_card(folder)
    (folder / "card.json").write_text(json.dumps(card, indent=7), encoding="utf-8-sig", newline="\r\n")
    assert sabrnet.load(folder).card == card


def test_a_wrong_path_is_named(folder):
    with pytest.raises(sabrnet.ModelError, match="nowhere does not exist"):
        sabrnet.load(folder / "nowhere")
    with pytest.raises(sabrnet.ModelError, match="is a file: pass the folder"):
        sabrnet.load(folder / "weights.npz")
    with pytest.raises(sabrnet.InputError, match="path = 3"):
        sabrnet.load(3)


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ({"features_version": 3}, "other features .* upgrade sabrnet"),
        ({"features": FEATURE_NAMES[::-1]}, "other features .* train it again"),
        ({"learner": "forest"}, "unknown learner 'forest'"),
        ({"files": ()}, "no usable model"),
    ],
)
def test_a_whole_card_for_another_sabrnet_is_refused(facts, message, folder):
    reissue(folder, **facts)
    with pytest.raises(sabrnet.ModelError, match=message):
        sabrnet.load(folder)


@pytest.mark.parametrize(
    ("learner", "arrays", "message"),
    [
        ("network", {"weights_0_0": np.zeros((3, 4))}, "layer 0 must have shape"),
        ("source_network", {"weights_0_0": np.zeros((3, 4))}, "no usable model"),
        ("network", {"biases_1_1": np.array([np.nan])}, "not finite"),
        ("network", {"activations_0": np.array(["tanh", "linear"])}, "must be silu"),
        ("source_network", {"activations_0": np.array(["relu", "linear"])}, "unknown activation"),
        ("network", {"biases_0_1": np.array([None])}, "allow_pickle"),
        ("network", {"territories": np.array([[0, 1, -np.inf, np.inf]])}, "leave a gap"),
    ],
)
def test_unusable_arrays_are_refused(learner, arrays, message, folder):
    with np.load(VERSION_1 / "weights.npz") as whole:
        np.savez(folder / "weights.npz", **{**whole, **arrays})
    reissue(folder, learner)
    with pytest.raises(sabrnet.ModelError, match=message):
        sabrnet.load(folder)


def test_trees_without_their_library_say_what_to_install(folder, monkeypatch):
    (folder / "trees.txt").write_text("tree")
    reissue(folder, "lightgbm", ["trees.txt"])
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    with pytest.raises(sabrnet.ModelError, match="pip install lightgbm"):
        sabrnet.load(folder)
