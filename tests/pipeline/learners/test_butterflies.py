import numpy as np
import pytest
from scipy.stats import lognorm

from sabrnet._learned.features import feature_matrix
from sabrnet_pipeline.learners import butterflies
from sabrnet_pipeline.learners.descent import Affine, ScaledNetwork
from sabrnet_pipeline.learners.examples import Examples
from sabrnet_solvers import cev


def test_a_flat_smile_implies_the_lognormal_density():
    strikes = np.array([[0.1], [0.5], [2.0]]) + np.array([-1e-4, 0, 1e-4])
    masses = butterflies.masses(np.log(strikes), np.full((3, 3), 0.8)).numpy()
    assert masses / 1e-4 == pytest.approx(lognorm.pdf(strikes[:, 1], 0.8, scale=np.exp(-0.32)), rel=1e-4)


def guard_at(log_strike, settings):
    """On one row of the CEV model with beta = 0, for a network whose scalers do nothing to its inputs."""
    options = np.array([[1.0], [0.0], [0.0], [0.0], [log_strike]])
    features, _, _ = feature_matrix(*options)
    identity = Affine(np.eye(features.size), np.zeros(features.size))
    network = ScaledNetwork(identity, None, Affine(np.array([[2.0]]), np.array([0.5])))
    return butterflies.guard(network, Examples(options, features, *np.zeros((3, 1))), settings)


def test_the_exact_smile_costs_nothing_and_a_small_bump_is_penalised(smoke):
    guard = guard_at(-3.0, smoke.network)
    log_strikes = guard.constants.numpy()[0, 0]
    _, base, scale = feature_matrix(*np.outer([1.0, 0, 0, 0], np.ones(3)), log_strikes)
    exact = ((np.log(cev.total_vol(1.0, 0.0, log_strikes) / base) / scale - 0.5) / 2)[None]
    assert guard.penalty(exact, guard.constants) == 0
    assert guard.penalty(exact + np.array([0, 1e-3, 0]), guard.constants) > 0


def test_no_guard_is_set_far_from_absorption_or_without_a_weight(smoke):
    assert guard_at(-0.5, smoke.network) is None
    assert guard_at(-3.0, smoke.network.model_copy(update={"butterfly_weight": 0.0})) is None
