import functools
import itertools

import numpy as np
import pytest

from sabrnet import ModelError
from sabrnet._engines.compiled import FLOCH_KENNEDY, HAGAN, smile_with_slopes, total_vols
from sabrnet._engines.learned import total_vol_from
from sabrnet._learned import dense
from sabrnet._learned.features import FEATURE_NAMES
from sabrnet._learned.network import pack
from sabrnet._learned.subdomain import Subdomain
from sabrnet_solvers.sabr.expansions import floch_kennedy, hagan

RANDOM = np.random.default_rng(0)


def random_network(subdomain, *widths):
    shapes = list(itertools.pairwise([len(FEATURE_NAMES), *widths, 1]))
    activations = ["silu"] * len(widths) + ["linear"]
    layers = [
        dense.Layer(RANDOM.normal(size=shape) / shape[0], RANDOM.normal(size=shape[1]) / 10, activation)
        for shape, activation in zip(shapes, activations, strict=True)
    ]
    return dense.Network(subdomain, layers)


NETWORKS = [
    random_network(Subdomain(high_nu=1.2), 13, 24, 6),
    random_network(Subdomain(low_nu=1.2, high_rho=0.1), 8),
    random_network(Subdomain(low_nu=1.2, low_rho=0.1), 30, 28),
]
MODELS = pytest.mark.parametrize(
    ("model", "in_numpy"),
    [
        (HAGAN, hagan),
        (FLOCH_KENNEDY, floch_kennedy),
        (pack(NETWORKS), functools.partial(total_vol_from, functools.partial(dense.predict, NETWORKS))),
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
@pytest.mark.parametrize(
    "parameters", [(0.3, 0.7, 0.5, -0.3), (0.05, 0.0, 1.0, 0.9), (1.2, 2.0, 0.0, 0.5), (0.4, 1.25, 0.7, 0.07)]
)
def test_slopes_equal_differences(model, in_numpy, parameters):
    parameters, log_strikes, step = np.array(parameters), np.linspace(-6, 6, 21), 1e-7
    vols, slopes = np.empty(21), np.empty((4, 21))
    smile_with_slopes(model, parameters, log_strikes, np.ones(4, dtype=bool), vols, slopes)
    for bump, slope in zip(np.eye(4) * step, slopes, strict=True):
        up, down = (in_numpy(*np.outer(parameters + way, np.ones(21)), log_strikes) for way in (bump, -bump))
        assert slope == pytest.approx((up - down) / (2 * step), rel=1e-5, abs=1e-6)


def test_a_vol_does_not_depend_on_the_rest_of_its_batch():
    options = np.random.default_rng(2).uniform([0.01, 0.9, 0, -0.2, -1], [1.5, 1.5, 1, 0.4, 1], (99, 5))
    model, together, alone = pack(NETWORKS), np.empty(99), np.empty(99)
    total_vols(model, options.T.copy(), together)
    for index, option in enumerate(options):
        total_vols(model, option[:, None].copy(), alone[index : index + 1])
    assert together.tolist() == alone.tolist()


def test_layers_that_do_not_chain_are_refused():
    first, _, *rest = NETWORKS[0].layers
    with pytest.raises(ModelError, match="layer 1 must have shape"):
        pack([dense.Network(Subdomain(), [first, *rest])])
