"""How a payoff grows far out in X = ln(S_T / F), and the exact mean of that growth.

Heston's spot has power-law tails. They can be so heavy that part of a call's value comes from spots beyond
the range of a float. There a payoff is taken to continue as (level + slope X) exp(power X), whose mean is

    level M(power) + slope M'(power),    M'(0) = -E[V] / 2,    M'(1) = E[V S_T / F] / 2

with M as in `moments`, and V the variance's integral. Only the powers 0 and 1 may have a slope.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.heston.moments import Parameters, expected_total_variance, log_moment

_PROBES = np.array([1.0, 0.9, 0.8])  # shares of the way to the end: two to fit the growth, one to check it
_AGREEMENT = 1e-9


class Growth(NamedTuple):
    """(level + slope (X - end)) exp(power (X - end))."""

    end: float
    power: float
    level: float
    slope: float = 0.0

    def at(self, log_spots: FloatArray) -> FloatArray:
        beyond = log_spots - self.end
        return (self.level + self.slope * beyond) * np.exp(self.power * beyond)

    def mean(self, model: Parameters, expiry: float) -> float:
        if self.power not in (0.0, 1.0):
            moment = log_moment(model, expiry, complex(self.power)).real
            return self.level * math.exp(moment - self.power * self.end)
        centre = (self.power - 0.5) * expected_total_variance(model, expiry, self.power)
        return (self.level + self.slope * (centre - self.end)) * math.exp(-self.power * self.end)


def growth_towards(end: float, payoff: Callable[[FloatArray], FloatArray]) -> Growth | None:
    """None if the payoff vanishes there, or has no such form."""
    places = end * _PROBES
    values, gap = payoff(places), places[1] - end
    if not (np.all(values > 0) or np.all(values < 0)):
        return None
    candidates = [
        *(Growth(end, power, values[0]) for power in (0.0, 1.0)),  # exactly, since moments can explode nearby
        Growth(end, math.log(values[1] / values[0]) / gap, values[0]),
        *(
            Growth(end, power, values[0], (values[1] * math.exp(-power * gap) - values[0]) / gap)
            for power in (0.0, 1.0)
        ),
    ]
    return next((each for each in candidates if np.allclose(each.at(places), values, _AGREEMENT, 0.0)), None)
