import numpy as np
import pytest

from sabrnet._learned.subdomain import Subdomain
from sabrnet_pipeline.learners import descent, network
from sabrnet_pipeline.learners.backend import keras, tf
from sabrnet_pipeline.learners.checkpoint import Checkpoint, read_checkpoint, save_checkpoint
from sabrnet_pipeline.learners.examples import read_examples
from sabrnet_pipeline.learners.keras_stage import enlist
from sabrnet_pipeline.learners.soap import Soap
from sabrnet_pipeline.stage import StageError

WHOLE, HALVES = (Subdomain(),), (Subdomain(high_rho=0.0), Subdomain(low_rho=0.0))


@pytest.fixture
def run(smoke, made_up_dataset):
    """Train tiny networks, by plain gradient steps of a given size if there is one."""

    def train(checkpoint, plain_rate=None, subdomains=WHOLE, **changes):
        tiny = {"widths": (4,), "steps": 90, "validations": 3, "refresh_steps": 7}
        settings = smoke.network.model_copy(update=tiny | changes)
        training, validation = read_examples(settings, made_up_dataset)
        keras.utils.set_random_seed(settings.seed)
        members = [enlist(network.design, training, subdomain, settings) for subdomain in subdomains]
        if plain_rate is not None:
            members = [
                members[0]._replace(method=descent.Method(keras.optimizers.SGD(plain_rate), tf.square, 10))
            ]
        curve = descent.descend(members, validation, settings, checkpoint)
        return curve, validation.error(descent.predict(members, validation.features))

    return train


def test_a_killed_run_resumes_to_the_same_result(run, tmp_path, monkeypatch, capsys):
    whole = run(tmp_path / "whole.npz", subdomains=HALVES)

    def save_and_die(*arguments):
        save_checkpoint(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(descent, "save_checkpoint", save_and_die)
        with pytest.raises(KeyboardInterrupt):
            run(tmp_path / "killed.npz", subdomains=HALVES)
    assert run(tmp_path / "killed.npz", subdomains=HALVES) == whole
    assert "resuming after 60 steps" in capsys.readouterr().out


def test_training_that_gets_worse_stops_with_its_best_weights(run, tmp_path, capsys):
    class Uphill(keras.optimizers.schedules.LearningRateSchedule):
        def __call__(self, step):
            return tf.constant(-0.1)

    run(tmp_path / "state.npz", plain_rate=0.1)
    curve, error = run(tmp_path / "state.npz", plain_rate=Uphill(), validations=9, patience=2)
    assert "other settings, data or code: starting afresh" in capsys.readouterr().out
    assert [steps for steps, _ in curve] == [10, 20, 30]
    assert error == curve[0][1] < curve[-1][1]


def test_divergence_is_an_error(run, tmp_path):
    with pytest.raises(StageError, match="diverged by step 30: lower learning_rate"):
        run(tmp_path / "state.npz", plain_rate=1e12)


def test_a_subdomain_without_rows_is_an_error(run, tmp_path):
    with pytest.raises(StageError, match="has only 0 rows: move its borders"):
        run(tmp_path / "state.npz", subdomains=[Subdomain(low_nu=2.0)])


@pytest.mark.parametrize("kept_bytes", [0, 100, -30])
def test_a_damaged_checkpoint_is_set_aside(kept_bytes, tmp_path, capsys):
    path = tmp_path / "state.npz"
    save_checkpoint(path, "run", Checkpoint([np.ones(3)], [np.zeros(2)], [0.5]))
    assert read_checkpoint(path, "run").errors == [0.5]
    path.write_bytes(path.read_bytes()[:kept_bytes])
    assert read_checkpoint(path, "run") is None
    assert "is damaged" in capsys.readouterr().out


def steps_taken(optimizer, gradients, refresh=lambda: None):
    weights = keras.Variable(np.zeros(gradients.shape[1:]), dtype="float32")
    optimizer.build([weights])

    @tf.function(autograph=False)
    def step(gradient):
        weights.assign(tf.zeros_like(gradient))
        optimizer.apply([gradient])
        refresh()
        return tf.convert_to_tensor(weights)

    return np.array([step(gradient).numpy() for gradient in gradients.astype("float32")])


def test_soap_is_adam_until_its_bases_turn():
    gradients = np.random.default_rng(0).normal(size=(20, 3, 2))
    adam = steps_taken(keras.optimizers.Adam(0.03, 0.9, 0.99, 1e-12), gradients)
    np.testing.assert_allclose(steps_taken(Soap(0.03, 0.9, 0.99), gradients), adam, atol=1e-6)


def test_soap_turns_correlated_gradients_into_white_steps():
    generator = np.random.default_rng(0)
    rows, columns = (np.linalg.qr(generator.normal(size=(size, size))).Q for size in (4, 2))
    gradients = rows @ (generator.normal(size=(2400, 4, 2)) * np.outer([1, 30, 0.03, 5], [0.1, 1])) @ columns
    soap = Soap(1.0, 1e-3, 0.98)
    steps = steps_taken(soap, gradients, soap.refresh)[1800:].reshape(-1, 8)
    assert np.linalg.cond(np.cov(gradients.reshape(-1, 8).T)) > 1e7
    np.testing.assert_allclose(np.linalg.eigvalsh(np.cov(steps.T)), 1, atol=0.35)


def test_soap_survives_gradients_of_rank_one_and_of_zero():
    generator = np.random.default_rng(0)
    gradients = np.multiply.outer([0] * 3 + [1] * 60, np.outer(*generator.normal(size=(2, 6))))
    soap = Soap(1.0, 0.9, 0.99)
    assert np.isfinite(steps_taken(soap, gradients, soap.refresh)).all()


def test_the_learning_rate_rises_to_its_setting_and_falls_to_zero(smoke):
    shape = {"steps": 1000, "warmup_share": 0.1, "decay_power": 2.0, "learning_rate": 0.01}
    schedule = network.WarmupDecay(smoke.network.model_copy(update=shape))
    rates = [float(schedule(step)) for step in (0, 49, 100, 550, 1000)]
    assert rates == pytest.approx([1e-4, 0.005, 0.01, 0.0025, 0])
