"""SABR parameters between quoted smiles.

With weight w on the second of two smiles, the expiry, forward, shift, beta and rho are linear in w, and

    alpha^2 T = (1 - w) alpha_1^2 T_1 + w alpha_2^2 T_2        nu^2 T = (1 - w) nu_1^2 T_1 + w nu_2^2 T_2

so the variances of the forward and of its vol accrue evenly, and equal parameters stay as they are.
"""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

# Years this close, relatively, are the same: 1/12 finds the smile that a file gave as 0.08333333.
SAME_YEARS = 1e-6


class Pillar(NamedTuple):
    """The arguments of one Smile."""

    expiry: float
    forward: float
    shift: float
    alpha: float
    beta: float
    nu: float
    rho: float


def neighbours(points: Sequence[float], at: float) -> tuple[int, int, float] | None:
    """The sorted points either side of `at` and the second's weight, or None beyond their ends."""
    above = bisect.bisect_left(points, at * (1 - SAME_YEARS))
    if above < len(points) and points[above] <= at * (1 + SAME_YEARS):
        return above, above, 0.0
    if above in (0, len(points)):
        return None
    return above - 1, above, (at - points[above - 1]) / (points[above] - points[above - 1])


def blend(first: Pillar, second: Pillar, weight: float) -> Pillar:
    """The parameters a fraction `weight` of the way from one smile to another."""
    if weight == 0:
        return first
    pairs = zip(first, second, strict=True)  # two infinite shifts have no difference
    linear = Pillar(*(one if one == other else one + weight * (other - one) for one, other in pairs))

    def accrued(one: float, other: float) -> float:
        variance = (1 - weight) * one**2 * first.expiry + weight * other**2 * second.expiry
        return math.sqrt(variance / linear.expiry)

    alpha = accrued(_alpha_for(first, linear.beta), _alpha_for(second, linear.beta))
    return linear._replace(alpha=alpha, nu=accrued(first.nu, second.nu))


def _alpha_for(pillar: Pillar, beta: float) -> float:
    """Alpha's unit depends on beta. This one keeps the vol at the money under another beta."""
    return pillar.alpha * (pillar.forward + pillar.shift) ** (pillar.beta - beta)
