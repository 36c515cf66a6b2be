import functools
import itertools
import pickle

import numpy as np
import pytest
import QuantLib

import sabrnet
from sabrnet import ModelError
from sabrnet._engines.base import WHOLE_DOMAIN, option_table
from sabrnet._engines.formulas import EXPANSIONS
from sabrnet._engines.learned import NetworkEngine, total_vol_from
from sabrnet._learned import dense
from sabrnet._learned.features import FEATURE_NAMES
from sabrnet._learned.subdomain import Subdomain
from sabrnet_solvers.sabr.evaluator import ALL_DERIVATIVES, FORMULA_COLUMNS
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


def pack(networks):
    return NetworkEngine(networks, WHOLE_DOMAIN, "random")


NETWORKS = [
    random_network(Subdomain(high_nu=1.2), 13, 24, 6),
    random_network(Subdomain(low_nu=1.2, high_rho=0.1), 8),
    random_network(Subdomain(low_nu=1.2, low_rho=0.1), 30, 28),
]
MODELS = pytest.mark.parametrize(
    ("model", "in_numpy"),
    [
        (EXPANSIONS["hagan"], hagan),
        (EXPANSIONS["floch-kennedy"], floch_kennedy),
        (pack(NETWORKS), functools.partial(total_vol_from, functools.partial(dense.predict, NETWORKS))),
    ],
    ids=["hagan", "floch-kennedy", "network"],
)


@MODELS
@pytest.mark.parametrize("count", [1, 16, 1001])
def test_vector_code_equals_numpy(model, in_numpy, count):
    options = np.random.default_rng(1).uniform([0.01, 0, 0, -1, -6], [1.5, 2.5, 1, 1, 6], (count, 5)).T.copy()
    assert model.total_vol(*options) == pytest.approx(in_numpy(*options), rel=1e-10)


@MODELS
@pytest.mark.parametrize(
    "parameters", [(0.3, 0.7, 0.5, -0.3), (0.05, 0.0, 1.0, 0.9), (1.2, 2.0, 0.0, 0.5), (0.4, 1.25, 0.7, 0.07)]
)
def test_derivatives_equal_differences(model, in_numpy, parameters):
    options, step = np.array(np.broadcast_arrays(*parameters, np.linspace(-6, 6, 21))), 1e-7
    results = model.evaluate(option_table(*options), ALL_DERIVATIVES)
    for bump, column in zip(np.eye(5)[..., None] * step, FORMULA_COLUMNS, strict=True):
        difference = (in_numpy(*options + bump) - in_numpy(*options - bump)) / (2 * step)
        assert results[:, column] == pytest.approx(difference, rel=1e-5, abs=1e-6)


def test_a_vol_does_not_depend_on_the_rest_of_its_batch():
    options = np.random.default_rng(2).uniform([0.01, 0.9, 0, -0.2, -1], [1.5, 1.5, 1, 0.4, 1], (99, 5))
    model = pack(NETWORKS)
    alone = [model.one_total_vol(a, beta, n, rho, k) for a, n, beta, rho, k in options.tolist()]
    assert model.total_vol(*options.T).tolist() == alone


def test_a_copy_of_a_model_has_weights_of_its_own():
    model = pack(NETWORKS)
    expected, copy = model.one_total_vol(0.3, 0.5, 0.7, -0.3, 0.1), pickle.loads(pickle.dumps(model))
    assert copy.evaluator.model != model.evaluator.model
    del model
    assert copy.one_total_vol(0.3, 0.5, 0.7, -0.3, 0.1) == expected


@pytest.mark.parametrize("beta", [0.0, 0.5, 1.0])
def test_hagans_normal_formula_is_quantlibs(beta):
    strikes, model = (
        np.linspace(-0.015, 0.1, 24),
        {"alpha": 0.008 / 0.05**beta, "beta": beta, "nu": 0.3, "rho": -0.3},
    )
    expected = [
        QuantLib.shiftedSabrVolatility(k, 0.03, 20.0, *model.values(), 0.02, QuantLib.Normal) for k in strikes
    ]
    market = {"forward": 0.03, "expiry": 20.0, "shift": 0.02, "engine": "hagan-normal"}
    assert sabrnet.implied_vol(strikes, **market, **model, vol_type="normal") == pytest.approx(
        expected, rel=1e-11
    )
    fit = sabrnet.calibrate(strikes, expected, **market, beta=beta, vol_type="normal")
    assert (fit.smile.alpha, fit.smile.nu, fit.smile.rho) == pytest.approx(
        (model["alpha"], 0.3, -0.3), rel=1e-7
    )


def test_layers_that_do_not_chain_are_refused():
    first, _, *rest = NETWORKS[0].layers
    with pytest.raises(ModelError, match="layer 1 must have shape"):
        pack([dense.Network(Subdomain(), [first, *rest])])
