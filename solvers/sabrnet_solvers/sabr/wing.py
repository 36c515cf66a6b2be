"""Carry a smile from its last trustworthy strike into the expansion's wing.

Each strike k has an anchor: itself inside the trusted range, and beyond it a strike that comes to
rest a little further out, with two continuous derivatives. An engine prices the anchor alone. The
smile is continued in Black's own measure of remoteness, p = |k|/s - s/2:

    p(k) = p(anchor) + damping (|d(k)| - |d(anchor)|) + (1 - damping^2) drift

Far from absorption the damping is one, and this tends to the leading order s = k/d. Near it the drift
takes over: what p must gain for the price over the strike to stay level. So the smile has a finite mass
at zero, and the slope s^2 ~ 2|k| of Lee (2004), The Moment Formula for Implied Volatility at Extreme Strikes.
"""

import math
from typing import NamedTuple

from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number, exp, sqrt, where
from sabrnet_solvers.sabr.coordinates import distance, log_strike_at

TRUSTED_DISTANCE = 3.55
LOWEST_TRUSTED_LOG_STRIKE = math.log(0.02)
HIGHEST_TRUSTED_LOG_STRIKE = math.log(30.0)
# Anchors slow down over these spans, and come to rest half a span out.
DISTANCE_FADE = 1.0
LOG_STRIKE_FADE = 2.0
ANCHOR_DISTANCE = TRUSTED_DISTANCE + DISTANCE_FADE / 2
LOWEST_ANCHOR = LOWEST_TRUSTED_LOG_STRIKE - LOG_STRIKE_FADE / 2
HIGHEST_ANCHOR = HIGHEST_TRUSTED_LOG_STRIKE + LOG_STRIKE_FADE / 2

_LEAST_DECORRELATION = 5e-7
_MOST_DECORRELATION = 0.5
_HALF_BLUR = 2.0


class Anchor(NamedTuple):
    log_strike: Number
    excess: Number  # the damped distance from the anchor to the strike
    drift_share: Number


@formula
def softened_rho(scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number) -> Number:
    """The correlation with which to measure distances, so that every strike is a finite way off.

    As rho -> 1 the expansions put the strikes past z = -1 out of reach. In the model an excursion of
    alpha leaves a drift of beta alpha^2 behind, which carries the forward there. The shape below is
    empirical: it keeps the distance near Black's remoteness in that wing.
    """
    blur = beta * scaled_nu * scaled_nu
    blur = scaled_alpha * blur * blur
    side = 0.25 * (1.0 + rho) * (1.0 + rho)
    side = side * side
    return rho * (1.0 - _LEAST_DECORRELATION) - _MOST_DECORRELATION * side * side * blur / (_HALF_BLUR + blur)


@formula
def come_to_rest(x: Number, lowest: Number, highest: Number, fade: Number) -> Number:
    """x between the limits; beyond them its slope falls from 1 to 0 along a smoothstep."""
    above, below = x - highest > 0.0, x - lowest < 0.0
    progress = where(above, x - highest, where(below, lowest - x, 0.0)) / fade
    progress = where(progress > 1.0, 1.0, progress)
    travel = fade * progress * (1.0 - progress * progress * (1.0 - 0.5 * progress))
    return where(above, highest + travel, where(below, lowest - travel, x))


@formula
def anchor(
    scaled_alpha: Number, scaled_nu: Number, beta: Number, soft_rho: Number, log_strike: Number
) -> Anchor:
    """The strike that an engine prices in place of this one. Pass `softened_rho`."""
    held = come_to_rest(log_strike, LOWEST_TRUSTED_LOG_STRIKE, HIGHEST_TRUSTED_LOG_STRIKE, LOG_STRIKE_FADE)
    deviations = distance(scaled_alpha, scaled_nu, beta, soft_rho, held)
    remote = deviations * deviations > TRUSTED_DISTANCE**2
    deviations = come_to_rest(deviations, -TRUSTED_DISTANCE, TRUSTED_DISTANCE, DISTANCE_FADE)
    held = where(remote, log_strike_at(scaled_alpha, scaled_nu, beta, soft_rho, deviations), held)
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
    remoteness = anchor_size / anchor_vol - 0.5 * anchor_vol
    inner = remoteness + anchor_vol
    beyond = size - anchor_size
    step = 2.0 * beyond / (sqrt(inner * inner + 2.0 * beyond) + inner)
    drift = step * sqrt(_drift_rate(inner, anchor_vol) * _drift_rate(inner + step, anchor_vol + step))
    remoteness = remoteness + held.excess + held.drift_share * drift
    root = sqrt(remoteness * remoteness + 2.0 * size)
    likely = remoteness < 0.0
    continued = where(likely, root - remoteness, 2.0 * size / where(likely, 1.0, root + remoteness))
    return where(beyond > 0.0, continued, anchor_vol)
