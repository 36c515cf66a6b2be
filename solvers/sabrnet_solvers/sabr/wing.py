"""Carry a smile from its last trusted strike outwards. See docs/wings.md for the derivation.

Each strike k has an anchor: itself inside the trusted range, and beyond it a smooth clamp of k, which
levels off a little further out. An engine prices the anchor alone. The smile is continued in
p = |k|/s - s/2, which is Black's d2 for a put and -d1 for a call:

    p(k) = p(anchor) + damping (|d(k)| - |d(anchor)|) + (1 - damping^2) drift

Far from absorption the damping is one, and this tends to the leading order s = k/d. Near it the drift
takes over: what p must gain for the price over the strike to stay level. So the smile has a finite mass
at zero, and the slope s^2 ~ 2|k| of Lee (2004), The Moment Formula for Implied Volatility at Extreme Strikes.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number, exp, smooth_clamp, smoothstep, sqrt, where
from sabrnet_solvers.sabr.coordinates import distance, log_strike_at

# The middle of a smile is trusted at any parameters.
MIDDLE_DISTANCE = 3.55
MIDDLE_LOG_STRIKES = (math.log(0.02), math.log(30.0))
# The tails are trusted to these limits of |k|, |d| and |n d|.
TRUSTED_LOG_STRIKE = math.log(1000.0)
TRUSTED_DISTANCE = 16.0
TRUSTED_PATH_LENGTH = 8.0
# Over this range of |rho| the trusted distance falls to the middle's, since the tails have no solver beyond.
FRONT_RHOS = (0.97, 0.985)
# Anchors slow down over these spans, and level off half a span out.
DISTANCE_FADE = 1.0
LOG_STRIKE_FADE = 2.0

_LIMIT_FADE = 0.5
_NEGLIGIBLE_NU = 0.25  # below this, the limit of the path length is far beyond that of the distance
_LEAST_DECORRELATION = 5e-7
_MOST_DECORRELATION = 0.5
_HALF_BLUR = 2.0


class Limits(NamedTuple):
    """The trusted strikes."""

    distance: Number
    lowest_log_strike: float
    highest_log_strike: float


MIDDLE = Limits(MIDDLE_DISTANCE, *MIDDLE_LOG_STRIKES)


class Anchor(NamedTuple):
    log_strike: Number
    excess: Number  # the damped distance from the anchor to the strike
    drift_share: Number


@formula
def softened_rho(scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number) -> Number:
    """The correlation with which to measure distances, so that every strike is a finite way off.

    As rho -> 1 the expansions put the strikes past z = -1 out of reach. In the model an excursion of
    alpha leaves a drift of beta alpha^2 behind, which carries the forward there. The shape below is
    empirical: it keeps the distance near Black's d2 in that wing.
    """
    blur = beta * scaled_nu * scaled_nu
    blur = scaled_alpha * blur * blur
    side = 0.25 * (1.0 + rho) * (1.0 + rho)
    side = side * side
    return rho * (1.0 - _LEAST_DECORRELATION) - _MOST_DECORRELATION * side * side * blur / (_HALF_BLUR + blur)


@formula
def trusted_limits(scaled_nu: Number, rho: Number) -> Limits:
    by_path = TRUSTED_PATH_LENGTH / where(scaled_nu > _NEGLIGIBLE_NU, scaled_nu, _NEGLIGIBLE_NU)
    limit = smooth_clamp(by_path, MIDDLE_DISTANCE + _LIMIT_FADE / 2, TRUSTED_DISTANCE, _LIMIT_FADE)
    front = smoothstep(rho * rho, FRONT_RHOS[0] ** 2, FRONT_RHOS[1] ** 2)
    return Limits(limit + front * (MIDDLE_DISTANCE - limit), -TRUSTED_LOG_STRIKE, TRUSTED_LOG_STRIKE)


def anchor_range(
    limits: Limits, scaled_alpha: FloatArray, scaled_nu: FloatArray, beta: float, rho: float
) -> tuple[FloatArray, FloatArray]:
    """The lowest and the highest anchor of a smile."""
    model = scaled_alpha, scaled_nu, beta, softened_rho(scaled_alpha, scaled_nu, beta, rho)
    with np.errstate(all="ignore"):  # NaN: that distance lies beyond a strike of zero
        low, high = (log_strike_at(*model, side * (limits.distance + DISTANCE_FADE / 2)) for side in (-1, 1))
    return (
        np.fmax(low, limits.lowest_log_strike - LOG_STRIKE_FADE / 2),
        np.fmin(high, limits.highest_log_strike + LOG_STRIKE_FADE / 2),
    )


@formula
def anchor(
    limits: Limits, scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number, log_strike: Number
) -> Anchor:
    """The strike that an engine prices in place of this one."""
    soft_rho = softened_rho(scaled_alpha, scaled_nu, beta, rho)
    held = smooth_clamp(log_strike, limits.lowest_log_strike, limits.highest_log_strike, LOG_STRIKE_FADE)
    deviations = distance(scaled_alpha, scaled_nu, beta, soft_rho, held)
    too_far = deviations * deviations - limits.distance * limits.distance > 0.0
    deviations = smooth_clamp(deviations, -limits.distance, limits.distance, DISTANCE_FADE)
    held = where(too_far, log_strike_at(scaled_alpha, scaled_nu, beta, soft_rho, deviations), held)
    gap = distance(scaled_alpha, scaled_nu, beta, soft_rho, log_strike) - deviations
    # Near zero, absorption flattens the price over the strike. This is its size in the CEV model.
    absorption = (3.0 - 2.0 * beta) * (1.0 - beta) * scaled_alpha * scaled_alpha * exp((beta - 1.0) * held)
    damping = 1.0 / (1.0 + absorption)
    return Anchor(held, damping * where(log_strike < 0.0, -gap, gap), 1.0 - damping * damping)


@formula
def _drift_rate(outer: Number, total_vol: Number) -> Number:
    """dp/du at a level price, where u = p + s. Sampford's (1953) bound stands in for Mills's ratio."""
    hazard = 2.0 / (sqrt(outer * outer + 8.0) + outer)
    return hazard * outer / (total_vol * (outer + hazard))


@formula
def continue_smile(anchor_vol: Number, held: Anchor, log_strike: Number) -> Number:
    """The total vol at a strike, from the total vol at its anchor."""
    below = log_strike < 0.0
    size, anchor_size = where(below, -log_strike, log_strike), where(below, -held.log_strike, held.log_strike)
    d2 = anchor_size / anchor_vol - 0.5 * anchor_vol
    inner = d2 + anchor_vol
    beyond = size - anchor_size
    step = 2.0 * beyond / (sqrt(inner * inner + 2.0 * beyond) + inner)
    drift = step * sqrt(_drift_rate(inner, anchor_vol) * _drift_rate(inner + step, anchor_vol + step))
    d2 = d2 + held.excess + held.drift_share * drift
    root = sqrt(d2 * d2 + 2.0 * size)
    likely = d2 < 0.0
    continued = where(likely, root - d2, 2.0 * size / where(likely, 1.0, root + d2))
    return where(beyond > 0.0, continued, anchor_vol)
