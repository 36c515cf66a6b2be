"""A penalty on butterfly arbitrage where absorption has left almost no density.

    mass = (P(K+) - P(K)) / (K+ - K) - (P(K) - P(K-)) / (K - K-)        penalty = max(-mass, 0) / step

P is Black's put at the network's vol, and ln K moves by the step. Near zero the density falls like
K^(1 - 2 beta), below what an error of 1e-5 in the vol can move it by, so the labels alone do not keep it
positive. A soft constraint of this kind is in Ackerer, Tagasovska and Vatter (2020), Deep Smoothing of the
Implied Volatility Surface.
"""

import math
from typing import Any

import numpy as np

from sabrnet._learned.features import corrected, feature_matrix
from sabrnet_pipeline.learners.backend import tf
from sabrnet_pipeline.learners.descent import Guard, ScaledNetwork
from sabrnet_pipeline.learners.examples import Examples
from sabrnet_pipeline.learners.settings import NetworkSettings

_STEP = 0.15  # wide enough for single precision
_WINGS = np.array([-_STEP, 0.0, _STEP])
_ROWS_PER_BUTTERFLY = 16  # of a batch
_MOST_BUTTERFLIES = 200_000
# The strikes at risk: K^(1 - beta) is small, and yet the put is worth much.
_HIGHEST_LOG_BACKBONE = -1.0
_HIGHEST_D2 = 2.0


def guard(network: ScaledNetwork, training: Examples, settings: NetworkSettings) -> Guard | None:
    """Butterflies around the training rows that are at risk, if there are any."""
    _, _, beta, _, log_strike = training.options
    rows = np.flatnonzero((1 - beta) * log_strike < _HIGHEST_LOG_BACKBONE)
    _, base, scale = feature_matrix(*training.options[:, rows])
    vol = corrected(base, scale, training.target[rows])
    rows = rows[-log_strike[rows] / vol - vol / 2 < _HIGHEST_D2][:_MOST_BUTTERFLIES]
    if not (len(rows) and settings.butterfly_weight):
        return None

    *parameters, centres = training.options[:, rows, None]
    log_strikes = centres + _WINGS
    features, base, scale = feature_matrix(*np.broadcast_arrays(*parameters, log_strikes))
    unit, origin = network.output.matrix.item(), network.output.offset.item()
    constants = np.stack([log_strikes, corrected(base, scale, origin), scale * unit], axis=1)

    def penalty(outputs: Any, constants: Any) -> Any:
        log_strikes, bases, scales = tf.unstack(constants, axis=1)
        vols = bases * tf.exp(scales * tf.cast(outputs, "float64"))
        excess = tf.reduce_mean(tf.nn.relu(-masses(log_strikes, vols))) / _STEP
        return tf.cast(settings.butterfly_weight * excess, "float32")

    inputs = tf.constant(network.inputs(features), "float32")
    return Guard(
        inputs, tf.constant(constants), penalty, math.ceil(settings.batch_size / _ROWS_PER_BUTTERFLY)
    )


def masses(log_strikes: Any, vols: Any) -> Any:
    """The probability that each row's three strikes and total vols imply around the middle one."""
    strikes, upper = tf.exp(log_strikes), log_strikes / vols + vols / 2
    puts = strikes * _normal_cdf(upper) - _normal_cdf(upper - vols)
    slopes = (puts[:, 1:] - puts[:, :-1]) / (strikes[:, 1:] - strikes[:, :-1])
    return slopes[:, 1] - slopes[:, 0]


def _normal_cdf(x: Any) -> Any:
    return 0.5 * tf.math.erfc(-x * math.sqrt(0.5))
