"""The mean of any European payoff, as its integral against the density of X = ln(S_T / F).

Dragulescu and Yakovenko (2002), Quantitative Finance 2, 443-453. The variable is asinh(X / deviation),
because the tails are exponential and can reach hundreds of deviations.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import Legendre

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.heston.fourier import invert
from sabrnet_solvers.heston.moments import Parameters, expected_total_variance

_PANEL = 1.0
_FARTHEST_LOG_SPOT = 150.0  # the fourth power of such a spot is still a float
_NO_DENSITY = 1e-200
_TOLERANCE = 1e-11  # as a share of the mean absolute payoff
_MOST_HALVINGS, _MOST_PANELS = 50, 2000

# Lobatto's rule, whose end points see a jump that Gauss's would miss. They sit just inside any listed break.
_LEGENDRE = Legendre.basis(12)
_ABSCISSAE = np.concatenate([[-1.0], _LEGENDRE.deriv().roots().real, [1.0]])
_WEIGHTS = 2 / _LEGENDRE(_ABSCISSAE) ** 2 / (_LEGENDRE.degree() * len(_ABSCISSAE))
_ABSCISSAE[[0, -1]] *= 1 - _TOLERANCE


def expectation(
    model: Parameters, expiry: float, payoff: Callable[[FloatArray], FloatArray], breaks: FloatArray
) -> float:
    """The mean of payoff(X), which may jump or bend at `breaks`. NaN if it diverges or was not resolved."""
    deviation = math.sqrt(expected_total_variance(model, expiry))

    def density(places: FloatArray) -> FloatArray:
        return invert(model, expiry, deviation * np.sinh(places)).density * deviation * np.cosh(places)

    def integrand(places: FloatArray) -> FloatArray:
        return payoff(deviation * np.sinh(places)) * density(places)

    reach = math.asinh(_FARTHEST_LOG_SPOT / deviation)
    edges = np.linspace(-reach, reach, 2 * math.ceil(reach / _PANEL) + 1)
    alive = np.flatnonzero(~(density(edges) < _NO_DENSITY))
    edges = edges[max(alive[0] - 1, 0) : alive[-1] + 2]
    sizes = np.abs(integrand(edges))
    if not max(sizes[0], sizes[-1]) <= math.sqrt(_TOLERANCE) * sizes.sum():
        return math.nan
    edges = np.union1d(edges, np.arcsinh(breaks / deviation))
    return _integrate(integrand, edges[:-1], np.diff(edges))


def _integrate(
    integrand: Callable[[FloatArray], FloatArray], starts: FloatArray, widths: FloatArray
) -> float:
    """Halve each panel until its halves add up to it. SciPy would spend most of its time between panels."""

    def lobatto(starts: FloatArray, widths: FloatArray) -> FloatArray:
        places = starts[:, np.newaxis] + widths[:, np.newaxis] * (_ABSCISSAE + 1) / 2
        return integrand(places.ravel()).reshape(places.shape) @ _WEIGHTS * widths / 2

    wholes, total = lobatto(starts, widths), 0.0
    size = np.abs(wholes).sum()
    for _ in range(_MOST_HALVINGS):
        starts, widths = np.append(starts, starts + widths / 2), np.tile(widths / 2, 2)
        halves = lobatto(starts, widths)
        size = max(size, np.abs(halves).sum())
        settled = np.tile(np.abs(halves.reshape(2, -1).sum(axis=0) - wholes) <= _TOLERANCE * size, 2)
        total += halves[settled].sum()
        starts, widths, wholes = starts[~settled], widths[~settled], halves[~settled]
        if not 0 < len(starts) <= _MOST_PANELS:
            break
    return math.nan if len(starts) else float(total)
