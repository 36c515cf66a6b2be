"""A dense network as plain arrays, and its forward pass on anything that behaves like a NumPy array."""

import io
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray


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


def read_layers(content: bytes) -> list[Layer]:
    """The layers in the bytes of a weights.npz."""
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        layers = [
            Layer(arrays[f"weights_{index}"], arrays[f"biases_{index}"], str(activation))
            for index, activation in enumerate(arrays["activations"])
        ]
    for index, (weights, biases, activation) in enumerate(layers):
        if activation not in _ACTIVATIONS:
            raise ValueError(f"layer {index} has the unknown activation {activation!r}")
        if not (np.isfinite(weights).all() and np.isfinite(biases).all()):
            raise ValueError(f"layer {index} holds a number that is not finite")
    return layers


def predict(layers: Sequence[Layer], features: Any) -> Any:
    """One prediction for each row of features."""
    values = features
    for weights, biases, activation in layers:
        values = _ACTIVATIONS[activation](values @ weights + biases)
    return np.squeeze(values, axis=-1)
