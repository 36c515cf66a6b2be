"""A dense network's forward and backward pass, sixteen options at a time.

    hidden = silu(inputs W + b),  silu(x) = x / (1 + e^-x),  and a linear output

Elfwing, Uchibe and Doya (2018), Sigmoid-Weighted Linear Units. The activation is smooth, and all is
in double precision, because a density is a second derivative of the result.

`weights` holds, layer by layer, a matrix of shape (inputs, units) and then the biases. `widths` counts the
features and the units of each hidden layer.
"""

import numpy as np

from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number
from sabrnet_solvers.simd.lanes import load, spread, store
from sabrnet_solvers.simd.transcendental import logistic

# Units computed together: enough independent sums to keep the multipliers busy, few enough for registers.
BLOCK = 4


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
def forward(weights: FloatArray, widths: IntArray, values: FloatArray, gates: FloatArray) -> Number:
    """The prediction for the features in the first rows of `values`.

    `values` and `gates` have a row for each feature and unit. `gates` keeps what `backward` needs.
    """
    row = start = 0
    for layer in range(len(widths) - 1):
        inputs, units = widths[layer], widths[layer + 1]
        matrix, source = weights[start:], values[row:]
        row, start = row + inputs, start + inputs * units
        for unit in range(0, units, BLOCK):
            first, second, third, fourth = _sums(matrix, (units, 1), source, inputs, unit)
            _activate(first + weights[start + unit], values, gates, row + unit)
            _activate(second + weights[start + unit + 1], values, gates, row + unit + 1)
            _activate(third + weights[start + unit + 2], values, gates, row + unit + 2)
            _activate(fourth + weights[start + unit + 3], values, gates, row + unit + 3)
        start += units
    prediction = spread(weights[-1])
    for unit in range(widths[-1]):
        prediction = prediction + load(values, row + unit) * weights[start + unit]
    return prediction


@formula
def backward(
    weights: FloatArray, widths: IntArray, values: FloatArray, gates: FloatArray, slopes: FloatArray
) -> None:
    """After `forward`, put the prediction's derivative in each feature in the first rows of `slopes`."""
    row, start = sum(widths[:-1]), len(weights) - widths[-1] - 1
    for unit in range(widths[-1]):
        store(slopes, row + unit, spread(weights[start + unit]))
    for layer in range(len(widths) - 2, -1, -1):
        inputs, units = widths[layer], widths[layer + 1]
        for unit in range(row, row + units):
            gate = load(gates, unit)
            store(slopes, unit, load(slopes, unit) * (gate + load(values, unit) * (1.0 - gate)))
        row, start = row - inputs, start - (inputs + 1) * units
        matrix, source = weights[start:], slopes[row + inputs :]
        for unit in range(0, inputs, BLOCK):
            sums = _sums(matrix, (1, units), source, units, unit)
            for offset in range(BLOCK):
                store(slopes, row + unit + offset, sums[offset])
