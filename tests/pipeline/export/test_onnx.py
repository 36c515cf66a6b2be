import numpy as np
import onnxruntime
import pytest

import sabrnet
from sabrnet._engines.base import Domain
from sabrnet._engines.learned import RegressorEngine
from sabrnet._engines.store import RELEASED
from sabrnet._learned import dense
from sabrnet._learned.features import FEATURE_NAMES
from sabrnet._learned.subdomain import Subdomain
from sabrnet_pipeline.export.onnx_model import ONNX_FILE, build_onnx
from sabrnet_pipeline.export.tracer import Graph

OPTION = {"strike": 0.02, "forward": 0.03, "expiry": 4, "alpha": 0.05, "beta": 0.5, "nu": 0.4, "rho": -0.3}


def run(model, options):
    columns = np.broadcast_arrays(*map(np.atleast_1d, options.values()))
    inputs = {name: column.astype(float) for name, column in zip(options, columns, strict=True)}
    return onnxruntime.InferenceSession(model).run(["vol", "in_domain"], inputs)


def options_across_the_domain(size=2000):
    """With its edges, the money, shifts, and strikes far out in the wings."""
    generator = np.random.default_rng(0)
    expiry, level = np.exp(generator.uniform([-6, -5], [3.4, 9], (size, 2))).T
    beta, rho, scaled_nu = np.clip(
        generator.uniform([-0.1, -1.1, -0.2], [1.1, 1.1, 6], (size, 3)), [0, -1, 0], [1, 1, 6]
    ).T
    scaled_alpha = generator.uniform(0.03, 6**0.5, size) ** 2
    shift = level * generator.choice([0, 0.5, 1.5], size)
    log_strike = scaled_alpha * generator.normal(size=size) * generator.choice([0, 1e-6, 1, 3], size)
    return {
        "strike": level * np.exp(log_strike) - shift,
        "forward": level - shift,
        "expiry": expiry,
        "alpha": scaled_alpha * level ** (1 - beta) / np.sqrt(expiry),
        "beta": beta,
        "nu": scaled_nu / np.sqrt(expiry),
        "rho": rho,
        "shift": shift,
    }


def test_the_released_graph_gives_the_vols_of_implied_vol():
    options = options_across_the_domain()
    vols, in_domain = run(RELEASED / ONNX_FILE, options)
    assert in_domain.all()
    np.testing.assert_allclose(vols, sabrnet.implied_vol(**options, engine="network"), rtol=1e-8)


def test_a_new_graph_with_any_activation_gives_the_vols_of_implied_vol():
    generator = np.random.default_rng(1)
    widths, activations = (len(FEATURE_NAMES), 5, 4, 3, 1), ("silu", "sigmoid", "tanh", "linear")
    layers = [
        dense.Layer(generator.normal(0, 0.1, (inputs, units)), generator.normal(0, 0.1, units), activation)
        for inputs, units, activation in zip(widths, widths[1:], activations, strict=False)
    ]
    networks = [
        dense.Network(Subdomain(high_rho=0.2), layers),
        dense.Network(Subdomain(low_rho=0.2), [*layers[:-1], layers[-1]._replace(biases=np.zeros(1))]),
    ]
    domain = Domain((0, 6), (0, 6), (0, 1), (-1, 1))
    engine = RegressorEngine(lambda features: dense.predict(networks, features), domain, "random")
    options = options_across_the_domain()
    vols, _ = run(build_onnx(networks, domain).SerializeToString(), options)
    np.testing.assert_allclose(vols, sabrnet.implied_vol(**options, engine=engine), rtol=1e-8)


def test_where_implied_vol_raises_the_graph_gives_no_vol():
    faults = [
        *({name: value} for name in [*OPTION, "shift"] for value in (np.nan, np.inf)),
        *({name: value} for name in ("strike", "forward", "expiry", "alpha") for value in (0, -1)),
        *({"beta": value} for value in (-1e-9, 1 + 1e-9)),
        *({"nu": value} for value in (-1e-9, 3.1)),
        {"rho": 1 + 1e-9},
        {"alpha": 0.56},
        {"strike": -1, "forward": -1, "beta": 1},
    ]
    rows = [OPTION | {"shift": 0} | fault for fault in [{}, *faults]]
    for row in rows[1:]:
        with pytest.raises(sabrnet.InputError):
            sabrnet.implied_vol(**row, engine="network")
    vols, in_domain = run(RELEASED / ONNX_FILE, {name: [row[name] for row in rows] for name in rows[0]})
    assert in_domain.tolist() == np.isfinite(vols).tolist() == [True] + [False] * len(faults)


@pytest.mark.parametrize("formula", [np.sin, np.cumsum, lambda x: x if x > 0 else -x])
def test_what_cannot_be_traced_is_refused(formula):
    with pytest.raises(TypeError):
        formula(Graph("rows").input("x"))


def test_repeated_and_unused_work_leaves_no_trace():
    graph = Graph("rows")
    x = graph.input("x")
    np.log(x + 3)
    model = graph.model("twice", {"y": (np.exp(x) + np.exp(x), float)})
    assert [node.op_type for node in model.graph.node] == ["Exp", "Add", "Identity"]
    assert not model.graph.initializer
