"""Normal SABR with no barrier, dF = alpha dW, priced by one integral of a positive, analytic function.

With y = (K - F) / (alpha sqrt(T)) >= 0, z = n y, and J and d as in `coordinates`, a call is worth

    alpha sqrt(T) sqrt(J) / 2 * integral over w > d of P(1 + c (cosh(n w) - cosh(n d))) Q(w)

    c = (1 - rho^2) / J        Q(w) = e^(-n w/2) N(n/2 - w) + e^(n w/2) N(-n/2 - w)

where P is Legendre's function of degree 1/2. A put is the call with the signs of y and rho reversed.

By Tanaka's formula the time value grows at the rate E[alpha^2 delta(F - K)] / 2. That is an integral of
the hyperbolic plane's heat kernel along the line F = K, and the kernel is itself an integral over a
distance n w: McKean (1970), Journal of Differential Geometry 4, 359-366. Taken first, the integral along the
line is Mehler and Dirichlet's for P, and the one over time is an inverse Gaussian distribution function.
The result equals the double integral of Antonov, Konikov and Spector (2015), Mixing SABR Models for
Negative Rates, which `checks.normal` evaluates.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula, kernel
from sabrnet_solvers.elementary import Number, exp, sqrt, where
from sabrnet_solvers.gaussian import implied_deviation, mills
from sabrnet_solvers.sabr.coordinates import geodesic
from sabrnet_solvers.simd import transcendental  # noqa: F401  (it defines exp and log on lanes)
from sabrnet_solvers.simd.dual import Dual
from sabrnet_solvers.simd.lanes import LANES, load, spread, store
from sabrnet_solvers.special import legendre_half, mills_ratio

# P has branch points pi / n from the path, so the quadrature loses digits as n grows.
LARGEST_SCALED_NU = 10.0

_NODE_COUNT = 24
_LAST_DEVIATION = 6.5  # the integral stops where its tail is that of a normal variable beyond this
_CROWDING = 0.5  # nodes move towards w = d, near which the branch points lie
_ROOT_TWO_PI = math.sqrt(2 * math.pi)

NU, RHO, OFFSET = range(3)  # the rows of the arguments n, rho and y, and of the derivatives in them
_ARGUMENTS = 3
# A tile's further rows: the price as factor * exp(exponent), and the derivatives of its logarithm.
_EXPONENT_ROW, _FACTOR_ROW, _DERIVATIVE_ROW, _TILE_ROWS = 3, 4, 5, 8


def _rule() -> tuple[np.ndarray, np.ndarray]:
    """Gauss and Legendre's on (0, 1), under a quadratic map."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODE_COUNT)
    nodes = (nodes + 1) / 2
    return nodes * (1 + _CROWDING * (nodes - 1)), weights / 2 * (1 + _CROWDING * (2 * nodes - 1))


_NODES, _WEIGHTS = _rule()


class _Integral(NamedTuple):
    """It is factor * exp(exponent), which may underflow. The rest are its logarithm's derivatives."""

    exponent: Number
    factor: Number
    by_nu: Number
    by_distance: Number
    by_independence: Number


@formula
def _tails(argument: Number, scaled_nu: Number, gaussian: Number, certain: Number) -> tuple[Number, Number]:
    """The two terms of Q at w = argument + n/2. The first tends to `certain` as the argument falls."""
    negative = argument < 0.0
    first = gaussian * mills_ratio(where(negative, -argument, argument))
    return where(negative, certain - first, first), gaussian * mills_ratio(argument + scaled_nu)


@formula
def _integral(scaled_nu: Number, distance: Number, independence: Number) -> _Integral:
    """The integral at n, d >= 0 and c. Its derivatives are taken under the sign, on the same nodes."""
    start = distance - 0.5 * scaled_nu  # the integrand falls at least as fast as N(n/2 - w)
    ahead, behind = where(start > 0.0, start, 0.0), where(start > 0.0, 0.0, start)
    span = _LAST_DEVIATION**2 / (sqrt(ahead * ahead + _LAST_DEVIATION**2) + ahead) - behind
    # Both terms of Q are Mills' ratios times exp(-w^2/2 - n^2/8), whose value at w = d is taken out.
    certain = _ROOT_TWO_PI * exp(0.5 * behind * behind)
    rising = 0.5 * exp(scaled_nu * distance)
    falling = 0.25 / rising
    total = by_nu = by_excess = by_independence = 0.0 * span
    for node in range(_NODE_COUNT):
        step = _NODES[node] * span  # w - d
        decay = exp(-0.5 * scaled_nu * step)
        shrinkage = decay * decay
        growth = 1.0 / shrinkage
        rise = (growth - 1.0) * (rising - falling * shrinkage)  # cosh(n w) - cosh(n d)
        legendre, derivative = legendre_half(independence * rise)
        gaussian = exp(-step * (distance + 0.5 * step))
        first, second = _tails(start + step, scaled_nu, gaussian, certain * decay)
        tails = _WEIGHTS[node] * (first + second)
        response = derivative * tails
        total = total + legendre * tails
        by_excess = by_excess + response
        by_independence = by_independence + response * rise
        by_nu = by_nu + (distance + step) * (
            independence * response * (rising * growth - falling * shrinkage)
            + 0.5 * _WEIGHTS[node] * legendre * (second - first)
        )
    first, second = _tails(start, scaled_nu, 1.0, certain)
    by_start = independence * (rising - falling) * by_excess  # in n d, where it stands in cosh(n d)
    return _Integral(
        -0.5 * distance * distance - 0.125 * scaled_nu * scaled_nu,
        total * span / _ROOT_TWO_PI,
        (by_nu - distance * by_start) / total,
        -((first + second) / span + scaled_nu * by_start) / total,
        by_independence / total,
    )


@formula
def _coordinates(scaled_nu: Number, rho: Number, offset: Number) -> tuple[Number, Number, Number]:
    """J, abs(d) and c."""
    path = geodesic(scaled_nu * offset, rho)
    distance = where(offset < 0.0, -offset, offset) * path.stretch
    return path.vol_ratio, distance, (1.0 - rho) * (1.0 + rho) / path.vol_ratio


@formula
def _seed(tile: FloatArray, row: int, varied: int) -> Dual:
    return Dual(load(tile, row), spread(1.0 if row == varied else 0.0))


@formula
def _fill_prices(tile: FloatArray, with_derivatives: bool) -> None:
    scaled_nu = load(tile, NU)
    vol_ratio, distance, independence = _coordinates(scaled_nu, load(tile, RHO), load(tile, OFFSET))
    integral = _integral(scaled_nu, distance, independence)
    store(tile, _EXPONENT_ROW, integral.exponent)
    store(tile, _FACTOR_ROW, 0.5 * sqrt(vol_ratio) * integral.factor)
    for varied in range(_ARGUMENTS if with_derivatives else 0):
        moved_nu = _seed(tile, NU, varied)
        moved = _coordinates(moved_nu, _seed(tile, RHO, varied), _seed(tile, OFFSET, varied))
        derivative = (
            0.5 * moved[0].slope / vol_ratio
            + integral.by_distance * moved[1].slope
            + integral.by_independence * moved[2].slope
            + integral.by_nu * moved_nu.slope
        )
        store(tile, _DERIVATIVE_ROW + varied, derivative)


@kernel
def vols_over_alpha(options: FloatArray, ratios: FloatArray, derivatives: FloatArray) -> None:
    """Fill `ratios` with the normal vol over alpha, for `options` whose three rows are n, rho and y.

    `derivatives` has the shape of `options`, or no rows if none are wanted. At abs(rho) = 1 the forward
    cannot pass z = -rho. Beyond that the vol is the one at 1 - rho^2 = 1e-40, whose price is negligible.
    """
    tile, with_derivatives = np.empty((_TILE_ROWS, LANES)), len(derivatives) > 0
    for start in range(0, len(ratios), LANES):
        count = min(LANES, len(ratios) - start)
        for row in range(_ARGUMENTS):
            for lane in range(LANES):
                tile[row, lane] = options[row, start + min(lane, count - 1)]
        _fill_prices(tile, with_derivatives)
        for lane in range(count):
            option, offset = start + lane, tile[OFFSET, lane]
            ratio, by_log_price = implied_deviation(
                abs(offset), tile[_EXPONENT_ROW, lane], tile[_FACTOR_ROW, lane]
            )
            ratios[option] = ratio
            if with_derivatives:
                for row in range(_ARGUMENTS):
                    derivatives[row, option] = by_log_price * tile[_DERIVATIVE_ROW + row, lane]
                at_fixed_price = mills(abs(offset) / ratio)[0]
                derivatives[OFFSET, option] += -at_fixed_price if offset < 0 else at_fixed_price
