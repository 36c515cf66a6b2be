"""Dense networks as plain arrays, and their forward pass on anything that behaves like a NumPy array."""

import functools
import io
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sabrnet._learned.subdomain import Subdomain, blend, check_cover
from sabrnet_solvers.arrays import FloatArray

# A row of `Subdomain`'s fields for each network. Format version 1 has the first four.
_SUBDOMAINS_KEY = "territories"


def _sigmoid(x: Any) -> Any:
    return 0.5 + 0.5 * np.tanh(0.5 * x)  # cannot overflow


_ACTIVATIONS: dict[str, Callable[[Any], Any]] = {
    "linear": lambda x: x,
    "sigmoid": _sigmoid,
    "silu": lambda x: x * _sigmoid(x),
    "tanh": np.tanh,
}


class Layer(NamedTuple):
    weights: FloatArray  # of shape (inputs, units)
    biases: FloatArray
    activation: str


class Network(NamedTuple):
    subdomain: Subdomain
    layers: Sequence[Layer]


def write_networks(networks: Sequence[Network]) -> bytes:
    """The bytes of a weights.npz."""
    arrays: dict[str, Any] = {_SUBDOMAINS_KEY: [network.subdomain for network in networks]}
    for number, (_, layers) in enumerate(networks):
        arrays[f"activations_{number}"] = [layer.activation for layer in layers]
        for index, (weights, biases, _) in enumerate(layers):
            arrays |= {f"weights_{number}_{index}": weights, f"biases_{number}_{index}": biases}
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)
    return content.getvalue()


def read_networks(content: bytes) -> list[Network]:
    """The networks in the bytes of a weights.npz."""
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        subdomains = [Subdomain(*borders) for borders in arrays[_SUBDOMAINS_KEY].tolist()]
        check_cover(subdomains)
        return [Network(each, _read_layers(arrays, number)) for number, each in enumerate(subdomains)]


def _read_layers(arrays: Any, number: int) -> list[Layer]:
    layers = [
        Layer(arrays[f"weights_{number}_{index}"], arrays[f"biases_{number}_{index}"], str(activation))
        for index, activation in enumerate(arrays[f"activations_{number}"])
    ]
    for index, (weights, biases, activation) in enumerate(layers):
        if activation not in _ACTIVATIONS:
            raise ValueError(f"layer {index} has the unknown activation {activation!r}")
        if not (np.isfinite(weights).all() and np.isfinite(biases).all()):
            raise ValueError(f"layer {index} holds a number that is not finite")
    return layers


def predict(networks: Sequence[Network], features: Any) -> Any:
    """One prediction for each row of features."""
    return blend([(subdomain, functools.partial(_run, layers)) for subdomain, layers in networks], features)


def _run(layers: Sequence[Layer], values: Any) -> Any:
    for weights, biases, activation in layers:
        values = _ACTIVATIONS[activation](values @ weights + biases)
    return np.squeeze(values, axis=-1)
