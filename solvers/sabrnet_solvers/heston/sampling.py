"""Exact sampling over one step of any length: Broadie and Kaya (2006), Operations Research 54, 217-231.

Draw the final variance v, then its integral V given v by inverting a transform, then the Gaussian

    X = -V/2 + rho (v - v0 - kappa theta T + kappa V) / sigma + sqrt((1 - rho^2) V) Z

The variance is a gamma variate whose shape is d/2 plus a Poisson count N, with d = 4 kappa theta / sigma^2.
Broadie and Kaya's ratio of Bessel functions is an average over N, so given N it drops out (Choi and Kwok
2024, European Journal of Operational Research 314, 363-376). With g = sqrt(kappa^2 + 2 sigma^2 s),

    ln E[exp(-s V)] = (d/2 + 2N) [ln(g / sinh(g T/2))] - (v0 + v) [g coth(g T/2)] / sigma^2

where [f] is f less its value at s = 0. Written as -g T/2 - ln((1 - exp(-g T)) / g), no logarithm meets its
branch cut (Lord and Kahl 2010).
"""

import cmath
import math

import numpy as np
from scipy.special import expm1, ndtr

from sabrnet_solvers.arrays import ComplexArray, FloatArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.heston.moments import Parameters, expected_total_variance, is_frozen
from sabrnet_solvers.heston.variance import chi_squared_form, reverting_time

_MEAN_BUMP, _VARIANCE_BUMP = 1e-6, 1e-2  # imaginary steps, as shares of the way to the transform's first pole
_DEVIATIONS, _TAIL_LENGTHS = 8.0, 25.0  # above the mean, past which a draw is rarer than about 1e-11
_CROSSING = 3.0  # the contour may lose a factor exp(this) to cancellation at that upper limit of V
_SLOPE = 0.4
_STEP = 0.1
_NODES = 400
_NEGLIGIBLE = 1e-11
_LAST_STEP = 1e-3  # in deviations of ln V; the error after a Halley step is about the step cubed
_MOST_STEPS = 80
_LARGEST_SCORE = 6.0  # a draw beyond, one in 5e8, would ask for more digits than the contour has
_LARGEST_SHAPE = 1e11  # rounding in the exponent grows with the shape, while the variance becomes Gaussian


def _exponents(model: Parameters, expiry: float, points: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """The factors of d/2 + 2N and of v0 + v in the transform's logarithm."""
    root = np.sqrt(model.kappa**2 + 2 * model.sigma**2 * np.append(points, 0.0))
    spans = np.append(-expm1(-root[:-1] * expiry) / root[:-1], reverting_time(model.kappa, expiry))
    per_shape = -root * expiry / 2 - np.log(spans)
    per_variance = (root - 2 / spans) / model.sigma**2
    return per_shape[:-1] - per_shape[-1], per_variance[:-1] - per_variance[-1]


@kernel
def _quantiles(contour: ComplexArray, paths: FloatArray, results: FloatArray) -> None:
    """Solve P(V < x) = probability for each path, by Halley's method in ln x, kept inside a bracket."""
    for path in range(results.size):
        shape, ends, probability, guess, spread, high = paths[path]
        low = 0.0
        results[path] = math.nan
        for _ in range(_MOST_STEPS):
            excess, density, bend = -probability, 0.0, 0.0
            for node in range(len(contour)):
                point = contour[node, 0]
                term = cmath.exp(point * guess + shape * contour[node, 1] + ends * contour[node, 2])
                if abs(term.real) + abs(term.imag) < _NEGLIGIBLE:
                    break
                term *= contour[node, 3]
                excess += term.real
                density += (term * point).real
                bend += (term * point * point).real
            low, high = (guess, high) if excess < 0 else (low, guess)
            step = -excess / (density * guess)
            step /= max(1 + step * (1 + guess * bend / density) / 2, 0.5)
            guess *= math.exp(min(max(step, -2 * spread), 2 * spread))
            if abs(step) < _LAST_STEP * spread or high - low < _LAST_STEP**2 * spread * high:
                results[path] = guess if abs(step) < _LAST_STEP * spread else high
                break
            if not low < guess < high:
                guess = math.sqrt(low * high) if low > 0 else high * math.exp(-spread)


def integrated_variance(
    model: Parameters, expiry: float, shapes: FloatArray, ends: FloatArray, scores: FloatArray
) -> FloatArray:
    """Quantiles of V at standard normal scores, given shapes d/2 + 2N and ends v0 + v. NaN if not found."""
    first_pole = (model.kappa**2 + (2 * math.pi / expiry) ** 2) / (2 * model.sigma**2)
    bumps = first_pole * np.array([_MEAN_BUMP, _VARIANCE_BUMP])
    per_shape, per_variance = _exponents(model, expiry, 1j * bumps)
    mean = -(shapes * per_shape[0].imag + ends * per_variance[0].imag) / bumps[0]
    deviation = np.sqrt(-2 * (shapes * per_shape[1].real + ends * per_variance[1].real)) / bumps[1]
    reach = _DEVIATIONS * deviation + _TAIL_LENGTHS / first_pole

    # One hyperbola serves every path: its nodes spread geometrically, and each stops where it has decayed.
    angles = _STEP * np.arange(_NODES)
    crossing = _CROSSING / reach.max()
    points = crossing * (1 + 1j * np.sinh(angles) - _SLOPE * (np.cosh(angles) - 1))
    weights = crossing * (np.cosh(angles) + 1j * _SLOPE * np.sinh(angles)) * _STEP / (math.pi * points)
    weights[0] /= 2
    contour = np.column_stack([points, *_exponents(model, expiry, points), weights])

    scores = np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE)
    spread = np.sqrt(np.log1p((deviation / mean) ** 2))
    guess = np.minimum(mean * np.exp(spread * (scores - spread / 2)), mean + reach / 2)
    results = np.empty(scores.size)
    _quantiles(contour, np.column_stack([shapes, ends, ndtr(scores), guess, spread, mean + reach]), results)
    return results


def _gaussian_limit(model: Parameters, expiry: float, scores: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For a variance that stays within a few millionths of its mean path."""
    v0, kappa, theta, sigma, rho = model
    left, span = math.exp(-kappa * expiry), reverting_time(kappa, expiry)
    integral = expected_total_variance(model, expiry)
    # The final variance's deviation over sigma, in all and along the spot's own noise.
    deviation = math.sqrt(span * (v0 * left + kappa * theta * span / 2))
    along = rho * (theta * span + (v0 - theta) * expiry * left) / math.sqrt(integral)
    noise = along * scores[0] + math.sqrt(max(deviation**2 - along**2, 0.0)) * scores[1]
    return math.sqrt(integral) * scores[0] - integral / 2, v0 * left + kappa * theta * span + sigma * noise


def sample(
    model: Parameters, expiry: float, paths: int, generator: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Draws of ln(spot / forward) and of the variance. NaN where a quantile was not found."""
    v0, kappa, theta, sigma, rho = model
    scale, degrees, noncentrality = chi_squared_form(kappa, theta, sigma, v0, expiry)
    if is_frozen(model):
        return np.zeros(paths), np.zeros(paths)
    if degrees + noncentrality > _LARGEST_SHAPE:
        return _gaussian_limit(model, expiry, generator.standard_normal((2, paths)))
    counts = generator.poisson(noncentrality / 2, paths)
    variance = 2 * scale * generator.standard_gamma(degrees / 2 + counts)
    scores, noise = generator.standard_normal((2, paths))
    integral = integrated_variance(model, expiry, degrees / 2 + 2.0 * counts, v0 + variance, scores)
    driven = (variance - v0 - kappa * theta * expiry + kappa * integral) / sigma
    return rho * driven - integral / 2 + np.sqrt((1 - rho**2) * integral) * noise, variance
