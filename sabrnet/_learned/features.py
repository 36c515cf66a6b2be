"""What a learner sees and what it predicts, for training and inference alike.

    total vol = base * exp(scale * prediction)

The base is Le Floc'h and Kennedy's expansion, tamed where it explodes or turns negative. So the target is
PDE minus LFK in logarithms, less that taming, over the scale. The scale is of third order in n and the
leading-order vol, so the correction vanishes by construction as T -> 0. It grows into the wings, as the
expansion's error does.

A stored model is only meaningful with the features and the wing that it was trained with.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number, exp, log, smooth_clamp, sqrt
from sabrnet_solvers.sabr.coordinates import position
from sabrnet_solvers.sabr.expansions import floch_kennedy_correction
from sabrnet_solvers.sabr.wing import softened_rho

FEATURE_NAMES = (
    "scaled_alpha",
    "root_alpha",
    "scaled_nu",
    "beta",
    "rho",
    "distance",
    "log_strike",
    "path_length",
    "path_direction",
    "path_vol",
    "absorption",
    "backbone",
    "skew",
    "level",
    "drift",
    "alpha_share",
    "log_alpha",
    "independence",
    "correction",
    "end_vol",
    "end_absorption",
    "explosion",
    "nu_fade",
    "leverage",
)
# Total vols in the domain stay near or below this, while the expansion's grow without bound.
_VOL_CEILING = 3.0
_PATH_LENGTH_UNIT = 3.0
_SMALL_SIZE = 0.2
# These keep a logarithm or a root smooth at the edge of the domain.
_LEAST_ALPHA = 2e-5
_LEAST_ABSORPTION = 0.02
_LEAST_INDEPENDENCE = 0.01
# The residual has a limit as a -> 0, but a's root and logarithm do not settle: below the labels they rest.
_SMALLEST_LABELLED_ALPHA = 1e-4
_ALPHA_FADE = 6e-5


class Description(NamedTuple):
    features: tuple[Number, ...]
    base: Number
    scale: Number


@formula
def describe(
    scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number, log_strike: Number
) -> Description:
    soft_rho = softened_rho(scaled_alpha, scaled_nu, beta, rho)
    place = position(scaled_alpha, scaled_nu, beta, soft_rho, log_strike)
    correction = floch_kennedy_correction(scaled_alpha, scaled_nu, beta, soft_rho, log_strike, place)
    correction = correction / sqrt(1.0 + correction * correction)
    positive = place.leading_order * (1.0 + correction)
    height = positive * positive * _VOL_CEILING**-2
    base = positive / sqrt(sqrt(1.0 + height * height))

    size = scaled_alpha * scaled_alpha + scaled_nu * scaled_nu
    size_at_strike = place.leading_order * place.leading_order + scaled_nu * scaled_nu
    saturated = size_at_strike / (1.0 + size_at_strike)
    path_length = scaled_nu * place.distance
    vol_ratio = place.geodesic.vol_ratio
    backbone = exp((1.0 - beta) * log_strike)
    nu_fade = 1.0 / sqrt(1.0 + scaled_nu * scaled_nu)
    held_alpha = smooth_clamp(scaled_alpha, _SMALLEST_LABELLED_ALPHA, math.inf, _ALPHA_FADE)
    features = (
        scaled_alpha,
        sqrt(held_alpha),
        scaled_nu,
        beta,
        rho,
        place.distance,
        log_strike,
        path_length / sqrt(_PATH_LENGTH_UNIT**2 + path_length * path_length),
        (place.z + soft_rho) / vol_ratio,
        log(vol_ratio) / (1.0 + scaled_nu),
        (1.0 - beta) * scaled_alpha,
        (backbone - 1.0) / (backbone + 1.0),
        log(place.leading_order / scaled_alpha),
        log(1.0 + place.leading_order),
        log(1.0 + beta * scaled_alpha / vol_ratio),
        scaled_alpha / sqrt(size + _SMALL_SIZE**2),
        log(held_alpha + _LEAST_ALPHA),
        sqrt(1.0 + _LEAST_INDEPENDENCE - rho * rho),
        correction,
        log(held_alpha * vol_ratio + _LEAST_ALPHA),
        log((1.0 - beta) * scaled_alpha * vol_ratio / backbone + _LEAST_ABSORPTION),
        log(1.0 + scaled_alpha * scaled_nu * (1.0 + rho)),
        nu_fade,
        rho * scaled_nu * nu_fade,
    )
    return Description(features, base, saturated * sqrt(saturated))


@formula
def corrected(base: Number, scale: Number, prediction: Number) -> Number:
    """The total vol."""
    return base * exp(scale * prediction)


def target(base: FloatArray, scale: FloatArray, total_vol: FloatArray) -> FloatArray:
    """The prediction that would give this total vol."""
    return np.log(total_vol / base) / scale


def feature_matrix(
    scaled_alpha: FloatArray, scaled_nu: FloatArray, beta: FloatArray, rho: FloatArray, log_strike: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The features, one row an option, with the base and the scale."""
    features, base, scale = describe(scaled_alpha, scaled_nu, beta, rho, log_strike)
    return np.stack(features, axis=-1), base, scale
