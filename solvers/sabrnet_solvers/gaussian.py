"""The normal distribution's tail, without underflow or cancellation, for Black's and Bachelier's formulas.

    R(x) = N(-x) / phi(x)      Mills' ratio
    L(x) = 1 - x R(x) = -R'    the loss function over phi: E[(Z - x)+] = phi(x) L(x)

The Taylor coefficients M[j] = (-1)^j R^(j) / j! obey (j + 1) M[j + 1] = M[j - 1] - x M[j].
Laplace's continued fraction and the asymptotic series: Abramowitz and Stegun (1964), 26.2.14 and 26.2.12.
"""

import math

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula, kernel

PEAK_DENSITY = 1 / math.sqrt(2 * math.pi)

_TABLE_END = 16.0
_NODES_PER_UNIT = 32
_TAYLOR_TERMS = 9
_FRACTION_FROM = 1.5  # below this the continued fraction is slow, and 1 - x R cancels little
_FRACTION_DEPTH = 200
_ASYMPTOTIC_TERMS = 13
_GUESSES_PER_UNIT = 64
_NEAR_THE_MONEY = 1.0  # ln(gap / value) below which a series gives the first guess
_STEP_TOLERANCE = 2e-5  # relative; the error after a Halley step is below the step cubed
_MOST_STEPS = 20


def _taylor_table(nodes: FloatArray) -> FloatArray:
    """M[j] at each node, as [nodes, terms]."""
    tail = np.zeros_like(nodes)
    far = np.maximum(nodes, _FRACTION_FROM)
    for depth in range(_FRACTION_DEPTH, 0, -1):
        tail = depth / (far + tail)
    ratio = 1 / (far + tail)
    loss = tail * ratio
    near = nodes < _FRACTION_FROM
    ratio[near] = [
        math.erfc(x / math.sqrt(2)) * math.exp(x * x / 2) / (2 * PEAK_DENSITY) for x in nodes[near]
    ]
    loss[near] = 1 - nodes[near] * ratio[near]
    columns = [ratio, loss]
    for power in range(2, _TAYLOR_TERMS):
        columns.append((columns[-2] - nodes * columns[-1]) / power)
    return np.column_stack(columns)


def _guess_table(nodes: FloatArray, losses: FloatArray) -> FloatArray:
    """x at equal steps of sqrt(2 ln(x / (phi(x) L(x)))), in which it is nearly linear."""
    log_ratios = np.log(nodes[1:] / (PEAK_DENSITY * losses[1:])) + nodes[1:] ** 2 / 2
    usable = log_ratios > 0
    uniform = np.arange(_TABLE_END * _GUESSES_PER_UNIT + 2) / _GUESSES_PER_UNIT
    return np.interp(uniform, np.sqrt(2 * log_ratios[usable]), nodes[1:][usable])


_NODES = np.arange(_TABLE_END * _NODES_PER_UNIT + 1) / _NODES_PER_UNIT
_TAYLOR = _taylor_table(_NODES)
_GUESSES = _guess_table(_NODES, _TAYLOR[:, 1])


@kernel
def mills(x: float) -> tuple[float, float]:
    """R(x) and L(x), for x >= 0."""
    if x < _TABLE_END:
        node = int(x * _NODES_PER_UNIT + 0.5)
        offset = node / _NODES_PER_UNIT - x
        ratio, loss = 0.0, 0.0
        for power in range(_TAYLOR_TERMS - 1, -1, -1):
            loss = loss * offset + ratio
            ratio = ratio * offset + _TAYLOR[node, power]
        return ratio, loss
    inverse_square = 1 / (x * x)
    series = 1.0
    for term in range(_ASYMPTOTIC_TERMS, 0, -1):
        series = 1 - (2 * term + 1) * inverse_square * series
    loss = inverse_square * series
    return (1 - loss) / x, loss


@formula
def _first_guess(gap: float, exponent: float, factor: float) -> float:
    log_ratio = math.log(gap / factor) - exponent
    if log_ratio < _NEAR_THE_MONEY:
        deviation = (factor * math.exp(exponent) + gap / 2) / PEAK_DENSITY
        square = (gap / deviation) ** 2
        return deviation * (1 - square * (1 / 2 + square * (5 / 24 + square * 0.25)))
    root = math.sqrt(2 * log_ratio)
    if root < _TABLE_END:
        place = root * _GUESSES_PER_UNIT
        node = int(place)
        return gap / (_GUESSES[node] + (place - node) * (_GUESSES[node + 1] - _GUESSES[node]))
    return gap / math.sqrt(2 * log_ratio + 2 * math.log(PEAK_DENSITY) - 6 * math.log(root))


@kernel
def implied_deviation(gap: float, exponent: float, factor: float) -> tuple[float, float]:
    """The v for which the value E[(v Z - gap)+] is factor * exp(exponent), and dv / d ln(value)."""
    deviation = _first_guess(gap, exponent, factor)
    for _ in range(_MOST_STEPS):
        x = gap / deviation
        loss = mills(x)[1]
        newton = loss * (exponent + x * x / 2 - math.log(deviation * PEAK_DENSITY * loss / factor))
        # The elasticity of v L(gap / v) lies in [1, 3]; only rounding, at huge x, takes it outside.
        elasticity = min(max(1 / loss - x * x, 1.0), 3.0)
        step = newton / (1 - newton * elasticity / 2)
        if abs(step) < _STEP_TOLERANCE:
            return deviation * (1 + step), deviation * loss * (1 + elasticity * step)
        deviation *= 1 + step
    return math.nan, math.nan
