"""SABR's natural coordinates. Its two scaling symmetries leave a total vol five arguments:

    scaled_alpha a = alpha F^(beta-1) sqrt(T)    scaled_nu n = nu sqrt(T)    beta    rho    k = ln(K/F)

A strike lies d = x/n standard deviations from the money, where

    z = n (e^((1-beta) k) - 1) / ((1-beta) a)    J = sqrt(1 + 2 rho z + z^2)
    x = ln((J + z + rho)/(1 + rho))

Hagan, Kumar, Lesniewski and Woodward (2002), Managing Smile Risk; Obloj (2008), Fine-Tune Your Smile.
"""

from typing import NamedTuple

from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number, relative_exp, relative_log, sqrt, where

# Beyond this |rho| one wing is so thin that every method does worse.
STRONG_RHO = 0.9
# Stands in for 1 - rho^2 = 0, where the distance to a strike past z = -rho is infinite.
_LEAST_INDEPENDENCE = 1e-40


class Geodesic(NamedTuple):
    """The shortest path to a strike, as a function of z and rho."""

    vol_ratio: Number  # J: alpha at the path's end over alpha at its start
    stretch: Number  # x / z
    bend: Number  # z / (x (1 + J + rho z))


class Position(NamedTuple):
    """Where a strike lies on a smile."""

    distance: Number
    z: Number
    leading_order: Number  # the total vol k / d
    geodesic: Geodesic


@formula
def geodesic(z: Number, rho: Number) -> Geodesic:
    """Arranged so that no step cancels, near the money or in either wing."""
    below = z < 0.0  # x(-z, -rho) = -x(z, rho)
    z, rho = where(below, -z, z), where(below, -rho, rho)
    independence = (1.0 - rho) * (1.0 + rho) + _LEAST_INDEPENDENCE
    offset = z + rho
    vol_ratio = sqrt(offset * offset + independence)
    outer = vol_ratio + where(offset < 0.0, -offset, offset)
    denominator = (1.0 + rho) + where(offset < 0.0, outer, independence / outer)  # 1 + J - z
    slope = 2.0 / denominator
    stretch = slope * relative_log(slope * z)
    return Geodesic(vol_ratio, stretch, 1.0 / (stretch * (denominator + (1.0 + rho) * z)))


@formula
def position(
    scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number, log_strike: Number
) -> Position:
    inverse_vol = relative_exp((1.0 - beta) * log_strike) / scaled_alpha
    z = scaled_nu * log_strike * inverse_vol
    path = geodesic(z, rho)
    steepness = inverse_vol * path.stretch
    return Position(log_strike * steepness, z, 1.0 / steepness, path)


@formula
def distance(
    scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number, log_strike: Number
) -> Number:
    """A strike's signed distance from the money, in standard deviations."""
    return position(scaled_alpha, scaled_nu, beta, rho, log_strike).distance


@formula
def flat_distance(scaled_nu: Number, rho: Number, deviations: Number) -> Number:
    """z / n at a given distance: the distance that the same strike would have if nu were zero."""
    x = scaled_nu * deviations
    return 0.5 * deviations * ((1.0 + rho) * relative_exp(x) + (1.0 - rho) * relative_exp(-x))


@formula
def log_strike_at(
    scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number, deviations: Number
) -> Number:
    """The inverse of `distance`. NaN for a distance that lies beyond a strike of zero."""
    displacement = scaled_alpha * flat_distance(scaled_nu, rho, deviations)
    return displacement * relative_log((1.0 - beta) * displacement)
