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
from sabrnet_solvers.heston.growth import Growth, growth_towards
from sabrnet_solvers.heston.moments import Parameters, expected_total_variance, finite_reach, is_frozen

_PANEL = 1.0
_FARTHEST_LOG_SPOT = 150.0  # the fourth power of such a spot is still a float
_NO_DENSITY, _NO_VALUE = 1e-200, 1e-150
_TOLERANCE = 1e-11  # as a share of the mean absolute payoff
_LOST_TAIL = 3e-6  # the same share, which a payoff of no known growth may leave beyond an end
_END_POINTS = 9  # at which an outermost panel may be cut
_MOST_HALVINGS, _MOST_PANELS = 50, 2000

# Lobatto's rule, whose end points see a jump that Gauss's would miss. They sit just inside any listed break.
_LEGENDRE = Legendre.basis(12)
_ABSCISSAE = np.concatenate([[-1.0], _LEGENDRE.deriv().roots().real, [1.0]])
_WEIGHTS = 2 / _LEGENDRE(_ABSCISSAE) ** 2 / (_LEGENDRE.degree() * len(_ABSCISSAE))
_ABSCISSAE[[0, -1]] *= 1 - _TOLERANCE


def expectation(
    model: Parameters, expiry: float, payoff: Callable[[FloatArray], FloatArray], breaks: FloatArray
) -> float:
    """The mean of payoff(X), which may jump or bend at `breaks`. Inf if it diverges; NaN if unresolved."""
    if is_frozen(model):
        return float(payoff(np.zeros(1))[0])
    deviation = math.sqrt(expected_total_variance(model, expiry))
    growths: list[Growth] = []  # what lies beyond the ends: taken out of the integral, and added back exactly

    def density(places: FloatArray) -> FloatArray:
        return invert(model, expiry, deviation * np.sinh(places)).density * deviation * np.cosh(places)

    def remainder(log_spots: FloatArray) -> FloatArray:
        return payoff(log_spots) - sum(growth.at(log_spots) for growth in growths)

    def integrand(places: FloatArray) -> FloatArray:
        return remainder(deviation * np.sinh(places)) * density(places)

    edges = _edges(density, math.asinh(_FARTHEST_LOG_SPOT / deviation))
    size = np.abs(integrand(edges)).sum()
    for side, place in ((1.0, edges[-1:]), (-1.0, edges[:1])):
        end = deviation * np.sinh(place)
        steepest = max(side, 0.0) + finite_reach(model, expiry, side)  # the tail falls like this power
        # Value can lie beyond the end though little lies at it, so the tail's own decay counts too.
        weight = max(density(place)[0], math.exp(-steepest * abs(end[0])))
        tail, growth = weight * abs(remainder(end)[0]), growth_towards(end[0], remainder)
        if growth and side * growth.power > steepest:
            return math.inf
        if growth and tail > _TOLERANCE * size + _NO_VALUE:
            growths.append(growth)
        elif not tail <= _LOST_TAIL * size + _NO_VALUE:
            return math.nan
    edges = np.union1d(edges, np.clip(np.arcsinh(breaks / deviation), edges[0], edges[-1]))
    inside = _integrate(integrand, edges[:-1], np.diff(edges), size if growths else 0.0)
    return inside + sum(growth.mean(model, expiry) for growth in growths)


def _edges(density: Callable[[FloatArray], FloatArray], reach: float) -> FloatArray:
    """Panels that end where the density dies: any further out, a power with a finite mean could overflow."""
    places = np.linspace(0.0, reach, math.ceil(reach / _PANEL) + 1)
    sides = []
    for outwards in (-places, places):
        side = _until_dead(outwards, density)
        end = _until_dead(np.linspace(side[-2], side[-1], _END_POINTS), density)[-1]
        sides.append(np.append(side[:-1], end))
    return np.union1d(*sides)


def _until_dead(places: FloatArray, density: Callable[[FloatArray], FloatArray]) -> FloatArray:
    """Up to the first place without density, not counting the start."""
    dead = np.flatnonzero(np.abs(density(places[1:])) < _NO_DENSITY)
    return places[: dead[0] + 2] if dead.size else places


def _integrate(
    integrand: Callable[[FloatArray], FloatArray], starts: FloatArray, widths: FloatArray, size: float
) -> float:
    """Halve each panel until its halves add up to it. SciPy would spend most of its time between panels."""

    def lobatto(starts: FloatArray, widths: FloatArray) -> FloatArray:
        places = starts[:, np.newaxis] + widths[:, np.newaxis] * (_ABSCISSAE + 1) / 2
        return integrand(places.ravel()).reshape(places.shape) @ _WEIGHTS * widths / 2

    wholes, total = lobatto(starts, widths), 0.0
    size = max(size, np.abs(wholes).sum())
    for _ in range(_MOST_HALVINGS):
        starts, widths = np.append(starts, starts + widths / 2), np.tile(widths / 2, 2)
        halves = lobatto(starts, widths)
        if np.isnan(halves).any():
            break
        size = max(size, np.abs(halves).sum())
        settled = np.tile(np.abs(halves.reshape(2, -1).sum(axis=0) - wholes) <= _TOLERANCE * size, 2)
        total += halves[settled].sum()
        starts, widths, wholes = starts[~settled], widths[~settled], halves[~settled]
        if not 0 < len(starts) <= _MOST_PANELS:
            break
    return math.nan if len(starts) else float(total)
