"""Meshes that crowd around a centre: x(u) = centre + width sinh(u), for evenly spaced u.

Tavella and Randall (2000), Pricing Financial Instruments: The Finite Difference Method.
"""

import math

import numpy as np

from sabrnet_solvers.arrays import FloatArray


def concentrated(
    low: float,
    high: float,
    steps: int,
    *,
    centre: float,
    width: float,
    on_node: float | None = None,
    refinement: int = 1,
) -> FloatArray:
    """Nodes from `low` to `high`, almost uniform within `width` of the centre and geometric beyond it.

    `on_node`, strictly inside, becomes a node through a slight, smooth bend of u, so that stencils keep their
    order. `refinement` cuts each step of that same mesh into so many, as Richardson extrapolation needs.
    """
    if not (low < high and width > 0 and steps >= 2):
        raise ValueError(
            f"a mesh needs low < high, width > 0 and steps >= 2: {low=}, {high=}, {width=}, {steps=}"
        )
    first, last = math.asinh((low - centre) / width), math.asinh((high - centre) / width)
    shares = np.arange(steps * refinement + 1) / (steps * refinement)
    if on_node is not None:
        if not low < on_node < high:
            raise ValueError(f"on_node must lie between {low} and {high}, but on_node = {on_node}")
        share = (math.asinh((on_node - centre) / width) - first) / (last - first)
        index = min(max(round(share * steps), 1), steps - 1)
        # Scaling the odds of every share by one factor keeps the ends and the order.
        odds = share / (1 - share) * (steps - index) / index
        shares = odds * shares / (1 + (odds - 1) * shares)
    nodes = centre + width * np.sinh(first + (last - first) * shares)
    nodes[0], nodes[-1] = low, high
    if on_node is not None:
        nodes[index * refinement] = on_node
    return nodes


def kink_correction(nodes: FloatArray, kink: float) -> FloatArray:
    """What to add to a sampled payoff whose slope rises by 1 at `kink`.

    Sampling a kink costs an error of order h^2, whatever the stencil. This cancels that term of the
    Euler-Maclaurin formula, leaving order 4 for a kink on a node or midway, and order 3 elsewhere.
    """
    correction = np.zeros(len(nodes))
    if nodes[0] < kink < nodes[-1]:
        right = int(nodes.searchsorted(kink))
        share = (nodes[right] - kink) / (nodes[right] - nodes[right - 1])
        half_bernoulli = (share * share - share + 1 / 6) / 2
        for index, weight in ((right - 1, share), (right, 1 - share)):
            if 0 < index < len(nodes) - 1:
                correction[index] = weight * half_bernoulli * (nodes[index + 1] - nodes[index - 1]) / 2
    return correction
