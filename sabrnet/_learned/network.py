"""The blended networks as a kernel takes and runs them. A tile runs only those that have a share in it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sabrnet._errors import ModelError
from sabrnet._learned.dense import Layer, Network
from sabrnet._learned.layers import BLOCK, backward, forward
from sabrnet._learned.subdomain import ALPHA_FEATURE, NU_FEATURE, RHO_FEATURE, Subdomain, reaches, share
from sabrnet._learned.versions import CURRENT, FIRST, FeatureSet
from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number
from sabrnet_solvers.simd.dual import Dual
from sabrnet_solvers.simd.lanes import load, spread, store

NETWORK_KIND, HAGAN_KIND, FLOCH_KENNEDY_KIND = range(3)
# Rows for the features. An older version fills fewer, and has no weights on the rest.
FEATURES = len(CURRENT.names)
# A group has a bit for each network. Further networks share bits, which costs only speed.
_GROUP_BITS = 8
_GROUPS = 2**_GROUP_BITS


class CompiledModel(NamedTuple):
    """An engine as plain arrays, which a kernel can take. The expansions have no networks."""

    kind: int
    weights: FloatArray  # of one network after another, as `layers` has them
    widths: IntArray  # likewise
    starts: IntArray  # a row for each network, and one more: where its weights and its widths start
    subdomains: FloatArray  # a row for each network


class FirstModel(CompiledModel):
    """One on version 1 of the features. As a type of its own, it has kernels compiled only if it is used."""


FEATURES_BY_TYPE: dict[type[CompiledModel], FeatureSet] = {CompiledModel: CURRENT, FirstModel: FIRST}


def pack(
    networks: Sequence[Network], features: FeatureSet = CURRENT, kind: int = NETWORK_KIND
) -> CompiledModel:
    """Lay out networks for the kernel, which checks no bounds."""
    weights: list[float] = []
    widths: list[int] = []
    starts = [(0, 0)]
    for network in networks:
        flat, sizes = _flatten(network.layers, len(features.names))
        weights, widths = weights + flat.tolist(), widths + sizes
        starts.append((len(weights), len(widths)))
    subdomains = np.array([network.subdomain for network in networks], dtype=float)
    model_type = next(each for each, its in FEATURES_BY_TYPE.items() if its == features)
    return model_type(
        kind,
        np.array(weights),
        np.array(widths, np.int64),
        np.array(starts, np.int64),
        subdomains.reshape(-1, len(Subdomain._fields)),
    )


def _flatten(layers: Sequence[Layer], inputs: int) -> tuple[FloatArray, list[int]]:
    """Widths that are no multiple of the block get idle units."""
    activations = [layer.activation for layer in layers]
    if set(activations[:-1]) != {"silu"} or activations[-1] != "linear":
        raise ModelError(f"the activations must be silu and then one linear, but are {activations}")
    widths, parts = [FEATURES], []
    for index, (matrix, biases, _) in enumerate(layers):
        is_output = index == len(layers) - 1
        units = 1 if is_output else biases.size
        if matrix.shape != (inputs, units) or biases.shape != (units,):
            raise ModelError(f"layer {index} must have shape {(inputs, units)}, but has {matrix.shape}")
        idle = 0 if is_output else -units % BLOCK
        parts += [np.pad(matrix, ((0, widths[-1] - inputs), (0, idle))).ravel(), np.pad(biases, (0, idle))]
        widths.append(units + idle)
        inputs = units
    return np.concatenate(parts, dtype=float), widths[:-1]


@formula
def scratch_rows(model: CompiledModel) -> int:
    """What `predict` needs: the gradient, and three rows for each unit of the largest network."""
    units = 0
    for number in range(len(model.subdomains)):
        units = max(units, sum(model.widths[model.starts[number, 1] : model.starts[number + 1, 1]]))
    return FEATURES + 3 * units


@formula
def predict(model: CompiledModel, scratch: FloatArray, with_gradient: bool) -> Number:
    """The prediction for the features in the first rows of `scratch`. Its gradient goes to the last rows."""
    units = (len(scratch) - FEATURES) // 3
    gates, slopes, gradient = scratch[units:], scratch[2 * units :], scratch[3 * units :]
    scaled_nu, rho = load(scratch, NU_FEATURE), load(scratch, RHO_FEATURE)
    scaled_alpha = load(scratch, ALPHA_FEATURE)
    prediction = spread(0.0)
    for row in range(FEATURES if with_gradient else 0):
        store(gradient, row, spread(0.0))
    for number in range(len(model.subdomains)):
        subdomain = model.subdomains[number]
        if not any_lane(reaches(subdomain, scaled_nu, rho, scaled_alpha)):
            continue
        weight = share(subdomain, scaled_nu, rho, scaled_alpha)
        weights = model.weights[model.starts[number, 0] : model.starts[number + 1, 0]]
        widths = model.widths[model.starts[number, 1] : model.starts[number + 1, 1]]
        own = forward(weights, widths, scratch, gates)
        prediction = prediction + weight * own
        if with_gradient:
            backward(weights, widths, scratch, gates, slopes)
            for row in range(FEATURES):
                _add(gradient, row, weight * load(slopes, row))
            if any_lane(weight < 1.0):
                one = spread(1.0)
                by_nu = share(subdomain, Dual(scaled_nu, one), rho, scaled_alpha).slope
                by_rho = share(subdomain, scaled_nu, Dual(rho, one), scaled_alpha).slope
                by_alpha = share(subdomain, scaled_nu, rho, Dual(scaled_alpha, one)).slope
                _add(gradient, NU_FEATURE, own * by_nu)
                _add(gradient, RHO_FEATURE, own * by_rho)
                _add(gradient, ALPHA_FEATURE, own * by_alpha)
    return prediction


@formula
def _add(array: FloatArray, row: int, term: Number) -> None:
    store(array, row, load(array, row) + term)


@formula
def grouped(
    model: CompiledModel, scaled_nu: FloatArray, rho: FloatArray, scaled_alpha: FloatArray
) -> IntArray:
    """An order in which options that need the same networks come together, by a counting sort."""
    groups = np.zeros(len(rho), dtype=np.uint8)
    for number in range(len(model.subdomains)):
        subdomain = model.subdomains[number]
        borders, bit = (
            (subdomain[0], subdomain[1], subdomain[2], subdomain[3], subdomain[4], subdomain[5]),
            np.uint8(1 << number % _GROUP_BITS),
        )
        for option in range(len(groups)):
            groups[option] |= bit * np.uint8(
                reaches(borders, scaled_nu[option], rho[option], scaled_alpha[option])
            )
    places = np.zeros(_GROUPS + 1, dtype=np.int64)
    for group in groups:
        places[group + 1] += 1
    for index in range(_GROUPS):
        places[index + 1] += places[index]
    order = np.empty(len(groups), dtype=np.int64)
    for option in range(len(groups)):
        order[places[groups[option]]] = option
        places[groups[option]] += 1
    return order
