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
from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number, exp, sqrt, where
from sabrnet_solvers.gaussian import implied_deviation, mills
from sabrnet_solvers.sabr.coordinates import geodesic
from sabrnet_solvers.sabr.evaluator import NU, STRIKE, VOL, read_option, read_variables, write_result
from sabrnet_solvers.simd.dual import chain
from sabrnet_solvers.simd.lanes import LANES, load, store
from sabrnet_solvers.simd.tracing import Row, vectorised
from sabrnet_solvers.special import legendre_half, mills_ratio

# P has branch points pi / n from the path, so the quadrature loses digits as n grows.
LARGEST_SCALED_NU = 10.0

_NODE_COUNT = 24
_LAST_DEVIATION = 6.5  # the integral stops where its tail is that of a normal variable beyond this
_CROWDING = 0.5  # nodes move towards w = d, near which the branch points lie
_ROOT_TWO_PI = math.sqrt(2 * math.pi)

# An option's columns of work: the integral's three arguments, and then the fields of `_Integral`.
_NU, _DISTANCE, _INDEPENDENCE, _EXPONENT, _FACTOR, _BY_NU, _BY_DISTANCE, _BY_INDEPENDENCE, _COLUMNS = range(9)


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


def _coordinates(
    scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number, offset: Number
) -> tuple[Number, Number, Number]:
    """J, abs(d) and c."""
    y = offset / scaled_alpha
    path = geodesic(scaled_nu * y, rho)
    return path.vol_ratio, where(y < 0.0, -y, y) * path.stretch, (1.0 - rho) * (1.0 + rho) / path.vol_ratio


@vectorised
def _fill_arguments(option: Row, work: Row) -> None:
    work[_NU] = option[NU]
    _, work[_DISTANCE], work[_INDEPENDENCE] = _coordinates(*read_option(option))


@vectorised
def _fill_prices(option: Row, work: Row, result: Row) -> None:
    """Complete the price's factor, and leave the derivatives of its logarithm in the result."""
    scaled_alpha, scaled_nu, beta, rho, offset = read_variables(option)
    vol_ratio, distance, independence = _coordinates(scaled_alpha, scaled_nu, beta, rho, offset)
    multiplier = 0.5 * scaled_alpha * sqrt(vol_ratio)
    log_price = chain(
        0.0,
        (1.0 / multiplier.value, multiplier),
        (work[_BY_NU], scaled_nu),
        (work[_BY_DISTANCE], distance),
        (work[_BY_INDEPENDENCE], independence),
    )
    work[_FACTOR] = work[_FACTOR] * multiplier.value
    write_result(result, log_price)


@formula
def fill_results(options: FloatArray, results: FloatArray) -> None:
    """An evaluator's work. The strike is K - F, `a` is alpha sqrt(T), and the total vol is normal.

    At abs(rho) = 1 the forward cannot pass z = -rho. Beyond that the vol is the one at 1 - rho^2 = 1e-40,
    whose price is negligible.
    """
    work, tile = np.empty((len(options), _COLUMNS)), np.empty((_COLUMNS, LANES))
    _fill_arguments((options, work))
    for start in range(0, len(options), LANES):
        count = min(LANES, len(options) - start)
        for column in range(_EXPONENT):
            for lane in range(LANES):
                tile[column, lane] = work[start + min(lane, count - 1), column]
        integral = _integral(load(tile, _NU), load(tile, _DISTANCE), load(tile, _INDEPENDENCE))
        for column in range(_EXPONENT, _COLUMNS):
            store(tile, column, integral[column - _EXPONENT])
            for lane in range(count):
                work[start + lane, column] = tile[column, lane]
    _fill_prices((options, work, results))
    for row in range(len(options)):
        gap = abs(options[row, STRIKE])
        vol, by_log_price = implied_deviation(gap, work[row, _EXPONENT], work[row, _FACTOR])
        for column in range(VOL):
            results[row, column] *= by_log_price
        at_fixed_price = mills(gap / vol)[0]
        results[row, STRIKE] += -at_fixed_price if options[row, STRIKE] < 0 else at_fixed_price
        results[row, VOL] = vol
