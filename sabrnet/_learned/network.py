"""The blended networks as a kernel takes and runs them. An option runs only those that have a share in it."""

import math
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np

from sabrnet._errors import ModelError
from sabrnet._learned.dense import Layer, Network
from sabrnet._learned.features import FEATURE_NAMES
from sabrnet._learned.layers import BLOCK, LAYER, PAIR, backward, forward, output
from sabrnet._learned.subdomain import (
    ALPHA_FEATURE,
    ALPHA_OVERLAP,
    NU_FEATURE,
    NU_OVERLAP,
    RHO_FEATURE,
    RHO_OVERLAP,
    Subdomain,
    share,
)
from sabrnet_solvers.addresses import pointer
from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.elementary import unit_smoothstep
from sabrnet_solvers.routines import inner_loop, routine
from sabrnet_solvers.simd.lanes import LANES, load_at, spread, store_at

FEATURES = len(FEATURE_NAMES)  # as many in every version
# A row of predictions has the derivative in each feature, and then the value.
PREDICTION, PREDICTION_COLUMNS = FEATURES, FEATURES + 1
FEATURE_COLUMNS = FEATURES + -FEATURES % LANES
_CACHE_LINE = 64
# A subdomain's axes, in the order of its borders.
_AXES, _OVERLAPS = (NU_FEATURE, RHO_FEATURE, ALPHA_FEATURE), (NU_OVERLAP, RHO_OVERLAP, ALPHA_OVERLAP)

# A network has a share in its support, and the whole of it in its core: each is a box of (low, high).
# `output` is the place among the weights of the last layer's, which its bias follows.
_NETWORK = np.dtype(
    [("subdomain", float, len(Subdomain._fields))]
    + [(name, float, (len(_AXES), 2)) for name in ("support", "core")]
    + [(name, np.int64) for name in ("first_layer", "last_layer", "output")]
)
# Three addresses with their lengths, and the most columns of activations that a network needs.
_HEADER = np.dtype(
    [
        (name, np.int64)
        for name in (
            "weights",
            "weight_count",
            "layers",
            "layer_count",
            "networks",
            "network_count",
            "columns",
        )
    ]
)


class PackedNetworks:
    """Networks laid out for `predict`, which checks no bounds. `address` is good while this lives."""

    def __init__(self, networks: Sequence[Network]) -> None:
        self._parts: list[FloatArray] = []
        layers: list[tuple[int, ...]] = []
        members = []
        for subdomain, (*hidden, linear) in networks:
            _check([*hidden, linear])
            first_layer, source, target, inputs = len(layers), 0, FEATURE_COLUMNS, FEATURES
            for matrix, biases, _ in hidden:
                units = biases.size + -biases.size % LANES  # the rest are idle
                places = (
                    self._place(matrix, (inputs, units)),
                    self._place(matrix.T, (units, target - source)),
                    self._place(biases[None], (1, units)),
                )
                layers.append((inputs, units, *places, source, target))
                source, target, inputs = target, target + units, units
            members.append(
                (
                    subdomain,
                    *_boxes(subdomain),
                    first_layer,
                    len(layers) - 1,
                    self._place(linear.weights.T, (1, inputs)),
                )
            )
            self._place(linear.biases[None], (1, LANES))
        self._arrays = (
            _aligned(np.concatenate(self._parts)),
            np.array(layers, LAYER),
            np.array(members, _NETWORK),
        )
        self._parts.clear()
        columns = np.max(self._arrays[1]["target"] + self._arrays[1]["units"])
        spans = (number for array in self._arrays for number in (array.ctypes.data, len(array)))
        self._header = np.array([(*spans, columns)], _HEADER)
        self.address: int = self._header.ctypes.data

    def _place(self, matrix: FloatArray, shape: tuple[int, int]) -> int:
        """Add a matrix to the weights, padded with zeros, and say where it starts."""
        start, padded = sum(map(len, self._parts)), np.zeros(shape)
        padded[: matrix.shape[0], : matrix.shape[1]] = matrix
        self._parts.append(padded.ravel())
        return start


def _boxes(subdomain: Subdomain) -> tuple[FloatArray, FloatArray]:
    borders, outwards = (
        np.reshape(subdomain[:-1], (-1, 2)),
        np.outer(_OVERLAPS, [-0.5, 0.5]) / subdomain.sharpness,
    )
    return borders + outwards, borders - outwards


def _check(layers: Sequence[Layer]) -> None:
    activations, inputs = [layer.activation for layer in layers], FEATURES
    if set(activations[:-1]) != {"silu"} or activations[-1] != "linear":
        raise ModelError(f"the activations must be silu and then one linear, but are {activations}")
    for index, (matrix, biases, _) in enumerate(layers):
        units = 1 if index == len(layers) - 1 else biases.size
        if matrix.shape != (inputs, units) or biases.shape != (units,):
            raise ModelError(f"layer {index} must have shape {(inputs, units)}, but has {matrix.shape}")
        inputs = units


def _aligned(values: FloatArray) -> FloatArray:
    """A copy that starts on a cache line, or each vector load would span two."""
    memory = np.empty(len(values) + _CACHE_LINE // values.itemsize)
    copy = memory[-memory.ctypes.data % _CACHE_LINE // values.itemsize :][: len(values)]
    copy[:] = values
    return copy


@routine
def _log_share_derivative(x: float, low: float, high: float, overlap: float) -> float:
    """Of one axis's factor in a positive `share`: 30 p^2 (1 - p)^2 is the derivative of the smooth step."""
    factor = derivative = 0.0
    for border, sign in ((low, 1.0), (high, -1.0)):
        progress = min(max((x - border) / overlap + 0.5, 0.0), 1.0)
        factor += sign * unit_smoothstep(progress)
        derivative += sign * 30 * (progress * (1 - progress)) ** 2 / overlap
    return derivative / factor


@inner_loop
def _is_within(box: FloatArray, features: FloatArray, row: int) -> bool:
    within = True
    for axis in range(len(_AXES)):
        value = features[np.uint64(row), _AXES[axis]]
        within &= (box[axis, 0] < value) & (value < box[axis, 1])
    return within


@inner_loop
def _gather(network: Any, span: FloatArray, features: FloatArray, members: IntArray) -> int:
    """List the options in which a network has a share, and count them. `span` is the box around them all."""
    count, support, apart = 0, network.support, False
    for axis in range(len(_AXES)):
        apart |= (span[axis, 1] <= support[axis, 0]) | (span[axis, 0] >= support[axis, 1])
    for row in range(0 if apart else len(features)):
        members[np.uint64(count)] = row
        count += _is_within(support, features, row)
    return count


@routine
def _share(
    subdomain: Any, features: FloatArray, own: float, prediction: FloatArray, with_gradient: bool
) -> float:
    """A network's share of an option in an overlap. What its movement adds to the gradient is added here."""
    weight = share(subdomain, features[NU_FEATURE], features[RHO_FEATURE], features[ALPHA_FEATURE])
    for axis in range(len(_AXES) if with_gradient and weight > 0 else 0):
        low, high, overlap = subdomain[2 * axis], subdomain[2 * axis + 1], _OVERLAPS[axis] / subdomain[-1]
        prediction[_AXES[axis]] += (
            own * weight * _log_share_derivative(features[_AXES[axis]], low, high, overlap)
        )
    return weight


@inner_loop
def predict(model: int, features: FloatArray, predictions: FloatArray, with_gradient: bool) -> None:
    """Fill a row of predictions for each row of FEATURE_COLUMNS that starts with an option's features."""
    header = numba.carray(pointer(model), 1, _HEADER)[0]
    weights = numba.carray(pointer(header.weights), header.weight_count, np.float64)
    layers = numba.carray(pointer(header.layers), header.layer_count, LAYER)
    networks = numba.carray(pointer(header.networks), header.network_count, _NETWORK)
    rows = min(BLOCK, len(features) + len(features) % PAIR)
    activations = np.empty((rows, header.columns))
    derivatives = np.empty((rows * with_gradient, header.columns))
    members, outputs, span = np.empty(len(features), np.int64), np.empty(BLOCK), np.empty((len(_AXES), 2))
    for axis in range(len(_AXES)):
        low, high = math.inf, -math.inf
        for row in range(len(features)):
            value = features[row, _AXES[axis]]
            low, high = value if value < low else low, value if value > high else high
        span[axis, 0], span[axis, 1] = low, high
    for row in range(len(features)):
        for column in range(0 if with_gradient else PREDICTION, PREDICTION_COLUMNS):
            predictions[row, column] = 0.0

    for number in range(len(networks)):
        network = networks[number]
        count = _gather(network, span, features, members)
        if not count:
            continue
        last, core = layers[network.last_layer], network.core
        for start in range(0, count, BLOCK):
            size = min(BLOCK, count - start)
            padded = size + size % PAIR  # an odd option is its own partner
            for option in range(padded):
                source = members[start + min(option, size - 1)] * FEATURE_COLUMNS
                for column in range(0, FEATURE_COLUMNS, LANES):
                    store_at(
                        activations, option * header.columns + column, load_at(features, source + column)
                    )
                    if with_gradient:
                        store_at(derivatives, option * header.columns + column, spread(1.0))
            for index in range(network.first_layer, network.last_layer + 1):
                forward(weights, layers[index], padded, activations, derivatives)
            for option in range(padded):
                outputs[option] = output(weights, network.output, last, option, activations, derivatives)
            for index in range(network.last_layer if with_gradient else -1, network.first_layer - 1, -1):
                backward(weights, layers[index], padded, derivatives)

            for option in range(size):
                row, weight = members[start + option], 1.0
                if not _is_within(core, features, row):
                    weight = _share(
                        network.subdomain, features[row], outputs[option], predictions[row], with_gradient
                    )
                predictions[row, PREDICTION] += weight * outputs[option]
                for column in range(FEATURES if with_gradient else 0):
                    predictions[row, column] += weight * derivatives[option, column]
