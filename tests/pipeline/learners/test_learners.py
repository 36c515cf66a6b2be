"""Each learner from the dataset to a loaded model."""

import numpy as np
import pytest

import sabrnet
from sabrnet._engines.base import Domain
from sabrnet._learned.features import feature_matrix
from sabrnet._learned.subdomain import Subdomain
from sabrnet_pipeline.export.stage import write_model
from sabrnet_pipeline.learners import keras_stage, lightgbm_trees, network, source_network, xgboost_trees
from sabrnet_pipeline.learners.examples import read_examples
from sabrnet_pipeline.learners.record import read_probe, read_record
from sabrnet_pipeline.learners.settings import Band

DOMAIN = Domain((0.2, 1.2), (0.2, 1.5), (0.5, 0.5), (-0.9, 0.9))
TRAINERS = {
    "network": lambda settings, *folders: keras_stage.train(
        network.design, settings, *folders, network.divide(DOMAIN, settings)
    ),
    "source_network": lambda *arguments: keras_stage.train(source_network.design, *arguments),
    "xgboost": xgboost_trees.train,
    "lightgbm": lightgbm_trees.train,
}


@pytest.mark.parametrize(
    ("learner", "gain"), [("network", 100), ("source_network", 3), ("xgboost", 10), ("lightgbm", 10)]
)
def test_a_learner_finds_the_residual_and_reloads_as_trained(
    learner, gain, smoke, made_up_dataset, made_up_vol, tmp_path
):
    TRAINERS[learner](getattr(smoke, learner), made_up_dataset, tmp_path / "trained")
    write_model(tmp_path / "trained", tmp_path / "export", learner, DOMAIN, {})
    engine = sabrnet.load(tmp_path / "export")

    options, trained_vols = read_probe(tmp_path / "trained")
    np.testing.assert_allclose(engine.total_vol(*options), trained_vols, rtol=1e-6)
    exact, base = made_up_vol(*options), feature_matrix(*options)[1]
    assert np.abs(trained_vols / exact - 1).mean() < np.abs(base / exact - 1).mean() / gain
    market = {"forward": 1, "expiry": 1, "alpha": 0.5, "beta": 0.5, "nu": 1, "rho": 0}
    assert sabrnet.implied_vol([], **market, engine=engine).shape == (0,)
    assert np.all(sabrnet.implied_vol([1e-6, 1, 1e3], **market, engine=engine) > 0)


@pytest.mark.parametrize("learner", ["xgboost", "lightgbm"])
def test_trees_stop_early_keep_the_best_and_repeat(learner, smoke, made_up_dataset, tmp_path):
    overfitting = {"max_rows": 200, "trees": 500, "learning_rate": 0.9, "patience": 3}
    settings = getattr(smoke, learner).model_copy(update=overfitting)
    for name in ("first", "second"):
        TRAINERS[learner](settings, made_up_dataset, tmp_path / name)
    record = read_record(tmp_path / "first")
    assert record["best_at"] < record["stopped_at"] <= record["best_at"] + 3 < 500
    assert record == read_record(tmp_path / "second")

    write_model(tmp_path / "first", tmp_path / "export", learner, DOMAIN, {})
    _, validation = read_examples(settings, made_up_dataset)
    _, base, scale = feature_matrix(*validation.options)
    reloaded = np.log(sabrnet.load(tmp_path / "export").total_vol(*validation.options) / base) / scale
    assert validation.error(reloaded) == pytest.approx(record["validation_error"], rel=1e-5)


def test_the_error_is_the_weighted_relative_error_of_the_vol(smoke, made_up_dataset, made_up_vol):
    chosen = {"base_weight": 3.0, "nu_weight": 0.5, "vol_weight": 2.0, "margin_weight": 0.25}
    settings = smoke.xgboost.model_copy(update=chosen | {"strong_rho_weight": 0.1})
    training, _ = read_examples(settings, made_up_dataset)
    assert training.options[0].max() > 1.5

    vol, base = made_up_vol(*training.options), feature_matrix(*training.options)[1]
    in_base = training.options[:2].max(axis=0) <= 1
    weights = 1 + 0.5 * training.options[1] ** 2 + 2 * vol**2 + in_base * 3 * vol / 0.5
    weights *= np.where(training.options[0] > 1.5, 0.25, 1) * np.where(abs(training.options[3]) > 0.9, 0.1, 1)
    expected = np.average(np.abs(np.log(base / vol)), weights=weights)
    assert training.error(np.zeros(len(vol))) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("scaled_nu", "rho", "expected"),
    [
        (
            (0, 1.5),
            (-1, 1),
            {
                Subdomain(low_nu=1, high_rho=0): (10,),
                Subdomain(low_nu=1, low_rho=0): (10,),
                Subdomain(high_nu=1, high_rho=0): (5,),
                Subdomain(high_nu=1, low_rho=0): (5,),
            },
        ),
        ((0, 1), (0, 0), {Subdomain(): (5,)}),
        ((1, 2.5), (-1, -0.2), {Subdomain(low_nu=2): (20,), Subdomain(high_nu=2): (10,)}),
    ],
)
def test_only_borders_inside_the_domain_divide_it(scaled_nu, rho, expected, smoke):
    bands = tuple(Band(above=float(above), widths=(10 * above,), steps=100) for above in (1, 2))
    settings = smoke.network.model_copy(update={"widths": (5,), "nu_bands": bands, "rho_borders": (0.0,)})
    subdomains = network.divide(DOMAIN._replace(scaled_nu=scaled_nu, rho=rho), settings)
    assert {
        subdomain._replace(sharpness=1.0): own.widths for subdomain, own in subdomains.items()
    } == expected
