"""The mean of any European payoff, as its integral against the density of X = ln(S_T / F).

Dragulescu and Yakovenko (2002), Quantitative Finance 2, 443-453. The variable is asinh(X / deviation),
because the tails are exponential and can reach hundreds of deviations.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import cubature

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.heston.fourier import invert
from sabrnet_solvers.heston.moments import Parameters, expected_total_variance

_PANEL = 1.0
_FARTHEST_LOG_SPOT = 150.0  # the fourth power of such a spot is still a float
_NO_DENSITY = 1e-200
_TOLERANCE = 1e-11  # as a share of the mean absolute payoff
_MOST_SUBDIVISIONS = 200


def expectation(
    model: Parameters, expiry: float, payoff: Callable[[FloatArray], FloatArray], breaks: FloatArray
) -> float:
    """The mean of payoff(X), which may jump or bend at `breaks`. NaN if it diverges or was not resolved."""
    deviation = math.sqrt(expected_total_variance(model, expiry))

    def density(places: FloatArray) -> FloatArray:
        return invert(model, expiry, deviation * np.sinh(places)).density * deviation * np.cosh(places)

    def integrand(places: FloatArray) -> FloatArray:
        return payoff(deviation * np.sinh(places.ravel())) * density(places.ravel())

    reach = math.asinh(_FARTHEST_LOG_SPOT / deviation)
    edges = np.linspace(-reach, reach, 2 * math.ceil(reach / _PANEL) + 1)
    alive = np.flatnonzero(~(density(edges) < _NO_DENSITY))
    edges = edges[max(alive[0] - 1, 0) : alive[-1] + 2]
    sizes = np.abs(integrand(edges))
    if not max(sizes[0], sizes[-1]) <= math.sqrt(_TOLERANCE) * sizes.sum():
        return math.nan
    allowed = _TOLERANCE * _PANEL * sizes.sum()
    # One call a panel: given `points`, SciPy 1.17 does not order its first regions by their errors.
    panels = [
        cubature(integrand, [low], [high], rtol=_TOLERANCE, atol=allowed, max_subdivisions=_MOST_SUBDIVISIONS)
        for low, high in itertools.pairwise(np.union1d(edges, np.arcsinh(breaks / deviation)))
    ]
    return sum(panel.estimate.item() if panel.status == "converged" else math.nan for panel in panels)
