"""A dense network's forward and backward pass, on a block of options, with vector lanes across units.

    hidden = silu(inputs W + b),  silu(x) = x / (1 + e^-x),  and a linear output

Elfwing, Uchibe and Doya (2018), Sigmoid-Weighted Linear Units. The activation is smooth, and all is
in double precision, because a density is a second derivative of the result.
"""

from typing import Any

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.elementary import Number
from sabrnet_solvers.routines import inner_loop
from sabrnet_solvers.simd.lanes import LANES, load_at, spread, store_at
from sabrnet_solvers.simd.transcendental import logistic

# Options in a block share each weight while it is in the first-level cache, and those of a pair, in a
# register.
BLOCK, PAIR = 12, 2
# A hidden layer. `units` is a multiple of LANES. The next three are places among the model's weights, and
# `source` and `target` are the columns of a block's activations at which its inputs and its units start.
LAYER = np.dtype(
    [(name, np.int64) for name in ("inputs", "units", "matrix", "transposed", "biases", "source", "target")]
)


@inner_loop
def _products(
    weights: FloatArray, place: int, stride: int, block: FloatArray, option: int, column: int, inputs: int
) -> tuple[Number, Number]:
    """A lane of units' sums of weight * input, for an option and the next."""
    first = second = spread(0.0)
    for row in range(inputs):
        lane, source = (
            load_at(weights, place + row * stride),
            np.uint64(column + row),
        )  # unsigned: no wrapping
        first = first + lane * block[np.uint64(option), source]
        second = second + lane * block[np.uint64(option + 1), source]
    return first, second


@inner_loop
def forward(
    weights: FloatArray, layer: Any, count: int, activations: FloatArray, derivatives: FloatArray
) -> None:
    """Fill a layer's columns of the activations and, if it has rows, of the activation's derivatives."""
    columns, inputs, units, source, target = (
        activations.shape[1],
        layer.inputs,
        layer.units,
        layer.source,
        layer.target,
    )
    for unit in range(0, units, LANES):
        matrix, biases = layer.matrix + unit, layer.biases + unit
        for option in range(0, count, PAIR):
            first, second = _products(weights, matrix, units, activations, option, source, inputs)
            place = option * columns + target + unit
            store_at(activations, place, first + load_at(weights, biases))
            store_at(activations, place + columns, second + load_at(weights, biases))
    for unit in range(target, target + units, LANES):
        for option in range(count):
            total = load_at(activations, option * columns + unit)
            gate = logistic(total)
            store_at(activations, option * columns + unit, total * gate)
            if len(derivatives):
                store_at(derivatives, option * columns + unit, gate + total * gate * (1.0 - gate))


@inner_loop
def output(
    weights: FloatArray, place: int, last: Any, option: int, activations: FloatArray, derivatives: FloatArray
) -> float:
    """An option's prediction, from the output's weights at this place. It also starts the backward pass."""
    start, total = option * activations.shape[1] + last.target, spread(0.0)
    for unit in range(0, last.units, LANES):
        lane = load_at(weights, place + unit)
        total = total + lane * load_at(activations, start + unit)
        if len(derivatives):
            store_at(derivatives, start + unit, lane * load_at(derivatives, start + unit))
    store_at(activations, start, total)
    even, odd = weights[place + last.units], 0.0
    for unit in range(0, LANES, 2):
        even += activations[np.uint64(option), np.uint64(last.target + unit)]
        odd += activations[np.uint64(option), np.uint64(last.target + unit + 1)]
    return even + odd


@inner_loop
def backward(weights: FloatArray, layer: Any, count: int, derivatives: FloatArray) -> None:
    """Multiply the columns of a layer's inputs by the prediction's derivative in them."""
    columns, units, source, target = derivatives.shape[1], layer.units, layer.source, layer.target
    for unit in range(0, target - source, LANES):
        matrix = layer.transposed + unit
        for option in range(0, count, PAIR):
            first, second = _products(weights, matrix, target - source, derivatives, option, target, units)
            place = option * columns + source + unit
            store_at(derivatives, place, load_at(derivatives, place) * first)
            store_at(derivatives, place + columns, load_at(derivatives, place + columns) * second)
