"""Heston prices, tail probabilities and densities from one contour integral. On a forward of 1,

    (price, tail, density of X) = 1 / (2 pi i) * integral of M(z) exp(-z k) (K / (z (z - 1)), +-1 / z, 1) dz

gives the call and P(X > k) on a contour right of 1, and the put and P(X < k) on one left of 0. It crosses
the real axis at the integrand's saddle, so that far wings keep their relative accuracy (Lord and Kahl 2007,
"Optimal Fourier inversion in semi-analytical option pricing"). It is a hyperbola, on which the trapezoidal
rule converges geometrically and oscillation turns into decay (Boyarchenko and Levendorskii 2019,
"Sinh-acceleration").
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula, kernel
from sabrnet_solvers.heston.moments import Parameters, finite_reach, is_frozen, log_moment

_NARROW_STRIP = 1e-3  # moments that explode this near the pole send the contour between 0 and 1 instead
_GOLDEN = (math.sqrt(5) - 1) / 2
_SADDLE_RANGE = (-25.0, 12.0)  # of the logit of the saddle's place in its strip
_SADDLE_STEPS = 30
_SADDLE_SLACK = 0.1  # the search stops when the log integrand is about this near its minimum
_CURVATURE_BUMP = 0.01  # the finite-difference step, over the distance to the nearest singularity
_SLOPE = 0.3  # of the hyperbola's arms against the vertical; the Gaussian core decays only below 1
_FIRST_STEP = 0.24
_HALVINGS = 8
_AGREEMENT = 1e-7  # between two step sizes; the finer one's error is about this squared
_NEGLIGIBLE = 1e-15
_LONGEST_ARM = 60.0


class Inversion(NamedTuple):
    """At each log strike. All are NaN where the integral did not converge."""

    log_price: FloatArray  # of the out-of-the-money option
    tail: FloatArray  # the probability that it pays
    density: FloatArray  # of the log of spot over forward


@kernel
def _height(model: Parameters, expiry: float, log_strike: float, order: float) -> float:
    """The logarithm of the price's integrand on the real axis, where it is convex."""
    moment = log_moment(model, expiry, complex(order)).real
    return moment - order * log_strike - math.log(abs(order * (order - 1)))


@formula
def _saddle(
    model: Parameters, expiry: float, log_strike: float, pole: float, reach: float
) -> tuple[float, float]:
    """The lowest point within `reach` of the pole, by golden section, and the integrand's width there."""
    near, far = _SADDLE_RANGE
    best = near + _GOLDEN * (far - near)
    lowest = _height(model, expiry, log_strike, pole + reach / (1 + math.exp(-best)))
    for _ in range(_SADDLE_STEPS):
        if (far - near) ** 2 * (1 + abs(lowest)) < _SADDLE_SLACK:
            break
        trial = near + far - best
        height = _height(model, expiry, log_strike, pole + reach / (1 + math.exp(-trial)))
        if height < lowest:
            best, trial, lowest = trial, best, height
        near, far = (trial, far) if trial < best else (near, trial)
    centre = pole + reach / (1 + math.exp(-best))
    room = abs(reach) / (1 + math.exp(abs(best)))
    bump = _CURVATURE_BUMP * room
    rise = _height(model, expiry, log_strike, centre + bump) + _height(
        model, expiry, log_strike, centre - bump
    )
    return centre, min(room, 2 * bump / math.sqrt(max(rise - 2 * lowest, 0.0)))


@formula
def _integrals(
    model: Parameters, expiry: float, log_strike: float, centre: float, width: float
) -> tuple[float, float, float, float]:
    """The logarithm of a common factor, and the integrals with weights 1 / (z (z - 1)), 1 / z and 1."""
    peak = log_moment(model, expiry, complex(centre)).real - centre * log_strike
    # Far out the integrand turns like exp(-z * frequency): lean the arms to the side where that decays.
    frequency = log_strike + model.rho * (model.v0 + model.kappa * model.theta * expiry) / model.sigma
    slope = math.copysign(_SLOPE, frequency)
    price, tail, density, size = 0.5 / (centre * (centre - 1)), 0.5 / centre, 0.5, 0.5
    step = stride = _FIRST_STEP
    for halving in range(_HALVINGS):
        coarse_price, coarse_density = 2 * price, 2 * density
        growth, ratio = math.exp(step), math.exp(stride)
        while growth < math.exp(_LONGEST_ARM):
            sinh, cosh = (growth - 1 / growth) / 2, (growth + 1 / growth) / 2
            order = centre + width * complex(slope * (cosh - 1), sinh)
            term = cmath.exp(log_moment(model, expiry, order) - order * log_strike - peak)
            term *= complex(cosh, -slope * sinh)
            magnitude = abs(term.real) + abs(term.imag)
            price += (term / (order * (order - 1))).real
            tail += (term / order).real
            density += term.real
            size += magnitude
            if not magnitude > _NEGLIGIBLE:
                break
            growth *= ratio
        settled = abs(price - coarse_price) < _AGREEMENT * abs(price)
        if halving and settled and abs(density - coarse_density) < _AGREEMENT * size:
            return peak + math.log(width * step / math.pi), price, tail, density
        step, stride = step / 2, step
    return math.nan, math.nan, math.nan, math.nan


@kernel
def _invert(model: Parameters, expiries: FloatArray, log_strikes: FloatArray, results: FloatArray) -> None:
    above = below = 0.0
    for index in range(expiries.size):
        expiry, log_strike = expiries[index], log_strikes[index]
        if index == 0 or expiry != expiries[index - 1]:
            above, below = finite_reach(model, expiry, 1.0), finite_reach(model, expiry, -1.0)
        is_call = log_strike >= 0
        if is_frozen(model):
            results[0, index], results[1, index] = -math.inf, 0.0
            results[2, index] = math.inf if log_strike == 0 else 0.0
            continue
        edge = -model.rho * (model.v0 + model.kappa * model.theta * expiry) / model.sigma
        bounded = model.rho == -1 or (model.rho == 1 and 2 * model.kappa >= model.sigma)
        if bounded and model.rho * (edge - log_strike) >= 0:  # the spot cannot get there
            results[0, index], results[1, index], results[2, index] = -math.inf, 0.0, 0.0
            continue
        pole, reach = (1.0, above) if is_call else (0.0, -below)
        between_poles = abs(reach) < _NARROW_STRIP
        if between_poles:
            pole, reach = 0.0, 1.0
        centre, width = _saddle(model, expiry, log_strike, pole, reach)
        scale, price, tail, density = _integrals(model, expiry, log_strike, centre, width)
        factor = math.exp(scale)
        if between_poles:  # add the residues that the contour passed
            results[0, index] = math.log(
                math.exp(min(log_strike, 0.0)) + math.exp(scale + log_strike) * price
            )
            results[1, index] = factor * tail if is_call else 1 - factor * tail
        else:
            results[0, index] = scale + log_strike + math.log(price)
            results[1, index] = factor * abs(tail)
        results[2, index] = factor * density


def invert(model: Parameters, expiries: ArrayLike, log_strikes: ArrayLike) -> Inversion:
    """Price, tail and density for expiries and log strikes that broadcast."""
    shape = np.broadcast(expiries, log_strikes).shape
    inputs = np.empty((2, *shape))
    inputs[0], inputs[1] = expiries, log_strikes
    results = np.empty((3, *shape))
    flat = inputs.reshape(2, -1)
    _invert(model, flat[0], flat[1], results.reshape(3, -1))
    return Inversion(*results)


def log_price(model: Parameters, expiry: float, log_strike: float) -> float:
    """The log price of one out-of-the-money option."""
    results = np.empty((3, 1))
    _invert(model, np.array([expiry]), np.array([log_strike]), results)
    return results.item(0)
