"""A dense network's forward and backward pass, sixteen options at a time.

    hidden = silu(inputs W + b),  silu(x) = x / (1 + e^-x),  and a linear output

Elfwing, Uchibe and Doya (2018), Sigmoid-Weighted Linear Units. The activation is smooth, and all is
in double precision, because a density is a second derivative of the result.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet._errors import ModelError
from sabrnet._learned.features import FEATURE_NAMES
from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number
from sabrnet_solvers.simd.lanes import load, spread, store
from sabrnet_solvers.simd.transcendental import logistic

NETWORK_KIND, HAGAN_KIND, FLOCH_KENNEDY_KIND = range(3)
# Units computed together: enough independent sums to keep the multipliers busy, few enough for registers.
BLOCK = 4


class CompiledModel(NamedTuple):
    """An engine as plain arrays, which a kernel can take. The expansions' arrays are empty."""

    kind: int
    weights: FloatArray  # layer by layer: a matrix of shape (inputs, units), then the biases
    widths: IntArray  # the features and each hidden layer


def pack(weights: Sequence[ArrayLike], biases: Sequence[ArrayLike]) -> CompiledModel:
    """Lay out Keras-shaped layers for the kernel, which checks no bounds. Odd widths get idle units."""
    widths, parts = [len(FEATURE_NAMES)], []
    inputs = widths[0]
    for index, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
        matrix, offsets = np.asarray(weight, dtype=float), np.asarray(bias, dtype=float)
        is_output = index == len(weights) - 1
        units = 1 if is_output else offsets.size
        if matrix.shape != (inputs, units) or offsets.shape != (units,):
            raise ModelError(f"layer {index} must have shape {(inputs, units)}, but has {matrix.shape}")
        idle = 0 if is_output else -units % BLOCK
        parts += [np.pad(matrix, ((0, widths[-1] - inputs), (0, idle))).ravel(), np.pad(offsets, (0, idle))]
        widths.append(units + idle)
        inputs = units
    return CompiledModel(NETWORK_KIND, np.concatenate(parts), np.array(widths[:-1], dtype=np.int64))


@formula
def _sums(
    weights: FloatArray, strides: tuple[int, int], source: FloatArray, inputs: int, unit: int
) -> Number:
    """A block of units' sums of weights[input, unit] source[input]. The strides choose W or its transpose."""
    input_stride, unit_stride = np.uint64(strides[0]), np.uint64(strides[1])
    first = second = third = fourth = spread(0.0)
    place = np.uint64(unit) * unit_stride
    for row in range(inputs):
        value = load(source, row)
        first = first + value * weights[place]
        second = second + value * weights[place + unit_stride]
        third = third + value * weights[place + unit_stride + unit_stride]
        fourth = fourth + value * weights[place + unit_stride + unit_stride + unit_stride]
        place += input_stride
    return first, second, third, fourth


@formula
def _activate(total: Number, values: FloatArray, gates: FloatArray, row: int) -> None:
    gate = logistic(total)
    store(values, row, total * gate)
    store(gates, row, gate)


@formula
def forward(model: CompiledModel, values: FloatArray, gates: FloatArray) -> Number:
    """The prediction for the features in the first rows of `values`.

    Both arrays have a row for each feature and unit. `gates` keeps what `backward` needs.
    """
    row = start = 0
    for layer in range(len(model.widths) - 1):
        inputs, units = model.widths[layer], model.widths[layer + 1]
        weights, source = model.weights[start:], values[row:]
        row, start = row + inputs, start + inputs * units
        for unit in range(0, units, BLOCK):
            first, second, third, fourth = _sums(weights, (units, 1), source, inputs, unit)
            _activate(first + model.weights[start + unit], values, gates, row + unit)
            _activate(second + model.weights[start + unit + 1], values, gates, row + unit + 1)
            _activate(third + model.weights[start + unit + 2], values, gates, row + unit + 2)
            _activate(fourth + model.weights[start + unit + 3], values, gates, row + unit + 3)
        start += units
    prediction = spread(model.weights[-1])
    for unit in range(model.widths[-1]):
        prediction = prediction + load(values, row + unit) * model.weights[start + unit]
    return prediction


@formula
def backward(model: CompiledModel, values: FloatArray, gates: FloatArray, slopes: FloatArray) -> None:
    """After `forward`, put the prediction's derivative in each feature in the first rows of `slopes`."""
    row, start = len(values) - model.widths[-1], len(model.weights) - model.widths[-1] - 1
    for unit in range(model.widths[-1]):
        store(slopes, row + unit, spread(model.weights[start + unit]))
    for layer in range(len(model.widths) - 2, -1, -1):
        inputs, units = model.widths[layer], model.widths[layer + 1]
        for unit in range(row, row + units):
            gate = load(gates, unit)
            store(slopes, unit, load(slopes, unit) * (gate + load(values, unit) * (1.0 - gate)))
        row, start = row - inputs, start - (inputs + 1) * units
        weights, source = model.weights[start:], slopes[row + inputs :]
        for unit in range(0, inputs, BLOCK):
            sums = _sums(weights, (1, units), source, units, unit)
            for offset in range(BLOCK):
                store(slopes, row + unit + offset, sums[offset])
