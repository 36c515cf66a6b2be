"""Where a state lies between the ends of its column of the mesh: -1 at the top, 0 at the strike, 1 at F = 0.

    place = u / sqrt(c^2 + u^2) + crowding * (terms in q),  then a Moebius map that fixes the three

The mesh's rows are the contours of this one smooth function (Thompson, Warsi and Mastin 1985, Numerical
Grid Generation). A solve evaluates it two dozen times at each node, so it runs on vector instructions.
"""

from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula, kernel
from sabrnet_solvers.elementary import Number, exp, log, sqrt, where
from sabrnet_solvers.sabr.coordinates import flat_distance, geodesic
from sabrnet_solvers.simd import transcendental  # noqa: F401 (gives lanes their exp and log)
from sabrnet_solvers.simd.lanes import LANES, load, store

# These shape the mesh, and were set like those of `mesh`.
#
# Rows are nearly even in u up to here, and thin out algebraically beyond.
_EVEN_DISTANCE = 3.5
# Where alpha is large, F = 0 crowds the strike in u. Two terms in q then take over: one even in ln q,
# which joins the two scales, and one that gathers the rows left over near F = 0.
_LOGARITHMIC_WEIGHT = 0.08
_LOGARITHMIC_UNIT = 2.0
_BOUNDARY_WEIGHT = 0.9
_CALM_RHO_SHARE = 0.7


class Geometry(NamedTuple):
    nu: float
    beta: float
    rho: float
    top: float  # q on the first row
    bottom: float  # q on the last


@formula
def distance_of(geometry: Geometry, displacement: Number, alpha: Number, rho: Number) -> Number:
    """u at a state."""
    flat = -displacement / alpha
    return flat * geodesic(geometry.nu * flat, rho).stretch


@formula
def _compress(distance: Number) -> Number:
    return distance / sqrt(_EVEN_DISTANCE**2 + distance * distance)


@formula
def _forward_scale(geometry: Geometry, displacement: Number) -> Number:
    gap = 2.0 + (1.0 - geometry.beta) * displacement
    size = where(displacement < 0.0, -displacement, displacement) / _LOGARITHMIC_UNIT
    arcsinh = where(displacement < 0.0, -1.0, 1.0) * log(size + sqrt(1.0 + size * size))
    return _BOUNDARY_WEIGHT * (1.0 / (gap * gap) - 0.25) - _LOGARITHMIC_WEIGHT * arcsinh


@formula
def _spread(place: Number, first: Number, last: Number) -> Number:
    """By the Moebius map that takes (first, 0, last) to (-1, 0, 1)."""
    return place * (last - first) / (place * (last + first) - 2.0 * first * last)


@formula
def _sixth_power(x: Number) -> Number:
    return (x * x * x) * (x * x * x)


@formula
def _end(geometry: Geometry, displacement: float, alpha: Number) -> tuple[Number, Number, Number]:
    """An end's compressed distance, as it would be at a calmer rho and as it is; and its terms in q."""
    calm = _compress(distance_of(geometry, displacement, alpha, _CALM_RHO_SHARE * geometry.rho))
    true = _compress(distance_of(geometry, displacement, alpha, geometry.rho))
    return calm, true, _forward_scale(geometry, displacement)


@kernel
def shares(geometry: Geometry, distances: FloatArray, log_alphas: FloatArray) -> FloatArray:
    """The function's values. `distances` has a column for each ln(alpha)."""
    result, tile = np.empty_like(distances), np.empty((1, LANES))
    for start in range(0, len(log_alphas), LANES):
        count = min(LANES, len(log_alphas) - start)
        for lane in range(LANES):
            tile[0, lane] = log_alphas[start + min(lane, count - 1)]
        alpha = exp(load(tile, 0))
        # The distance to an end jumps as the end passes the neck, and would shake the whole column. So
        # the rows are spread between calmer ends, and bent to meet the true ones only close to them.
        calm_top, top, top_scale = _end(geometry, geometry.top, alpha)
        calm_bottom, bottom, bottom_scale = _end(geometry, geometry.bottom, alpha)
        crowding = sqrt(1.0 - calm_bottom)
        first, last = calm_top + crowding * top_scale, calm_bottom + crowding * bottom_scale
        top_bend = 1.0 - 1.0 / _sixth_power(_spread(top + crowding * top_scale, first, last))
        bottom_bend = 1.0 - 1.0 / _sixth_power(_spread(bottom + crowding * bottom_scale, first, last))
        for row in range(len(distances)):
            for lane in range(count):
                tile[0, lane] = distances[row, start + lane]
            distance = load(tile, 0)
            scale = _forward_scale(geometry, -alpha * flat_distance(geometry.nu, geometry.rho, distance))
            share = _spread(_compress(distance) + crowding * scale, first, last)
            bend = 1.0 + where(share < 0.0, top_bend, bottom_bend) * _sixth_power(share)
            store(tile, 0, share * exp(log(bend) * (-1 / 6)))
            for lane in range(count):
                result[row, start + lane] = tile[0, lane]
    return result
