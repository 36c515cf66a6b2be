import itertools

import numpy as np
import pytest

from sabrnet import ModelError
from sabrnet._engines.compiled import FLOCH_KENNEDY, HAGAN, smile_with_slopes, total_vols
from sabrnet._learned.engine import total_vol_from
from sabrnet._learned.features import FEATURE_NAMES
from sabrnet._learned.network import pack
from sabrnet_solvers.sabr.expansions import floch_kennedy, hagan

RANDOM = np.random.default_rng(0)
SHAPES = list(itertools.pairwise([len(FEATURE_NAMES), 13, 24, 6, 1]))
WEIGHTS = [RANDOM.normal(size=shape) / shape[0] for shape in SHAPES]
BIASES = [RANDOM.normal(size=shape[1]) / 10 for shape in SHAPES]


def predict(values):
    for weight, bias in zip(WEIGHTS[:-1], BIASES, strict=False):
        values = values @ weight + bias
        values = values / (1 + np.exp(-values))
    return (values @ WEIGHTS[-1] + BIASES[-1])[:, 0]


MODELS = pytest.mark.parametrize(
    ("model", "in_numpy"),
    [
        (HAGAN, hagan),
        (FLOCH_KENNEDY, floch_kennedy),
        (pack(WEIGHTS, BIASES), lambda *options: total_vol_from(predict, *options)),
    ],
    ids=["hagan", "floch-kennedy", "network"],
)


@MODELS
@pytest.mark.parametrize("count", [1, 16, 1001])
def test_vector_code_equals_numpy(model, in_numpy, count):
    options = np.random.default_rng(1).uniform([0.01, 0, 0, -1, -6], [1.5, 2.5, 1, 1, 6], (count, 5)).T.copy()
    vols = np.empty(count)
    total_vols(model, options, vols)
    assert vols == pytest.approx(in_numpy(*options), rel=1e-10)


@MODELS
@pytest.mark.parametrize("parameters", [(0.3, 0.7, 0.5, -0.3), (0.05, 0.0, 1.0, 0.9), (1.2, 2.0, 0.0, 0.5)])
def test_slopes_equal_differences(model, in_numpy, parameters):
    parameters, log_strikes, step = np.array(parameters), np.linspace(-6, 6, 21), 1e-7
    vols, slopes = np.empty(21), np.empty((4, 21))
    smile_with_slopes(model, parameters, log_strikes, np.ones(4, dtype=bool), vols, slopes)
    for bump, slope in zip(np.eye(4) * step, slopes, strict=True):
        up, down = (in_numpy(*np.outer(parameters + way, np.ones(21)), log_strikes) for way in (bump, -bump))
        assert slope == pytest.approx((up - down) / (2 * step), rel=1e-5, abs=1e-6)


def test_layers_that_do_not_chain_are_refused():
    with pytest.raises(ModelError, match="layer 1 must have shape"):
        pack([WEIGHTS[0], WEIGHTS[2], WEIGHTS[3]], [BIASES[0], BIASES[2], BIASES[3]])
