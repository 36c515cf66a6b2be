"""Train our network: dense SiLU layers on whitened features, by SOAP, with the penalty

    sqrt(relative error^2 + smoothing^2)

and that of `butterflies`.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler

from sabrnet._learned.territory import Territory
from sabrnet_pipeline import paths
from sabrnet_pipeline.data.settings import DomainSettings
from sabrnet_pipeline.learners.backend import keras, tf
from sabrnet_pipeline.learners.butterflies import guard
from sabrnet_pipeline.learners.descent import Affine, Method, ScaledNetwork
from sabrnet_pipeline.learners.examples import Examples
from sabrnet_pipeline.learners.keras_stage import train
from sabrnet_pipeline.learners.settings import NetworkSettings
from sabrnet_pipeline.learners.soap import Soap
from sabrnet_pipeline.settings.params import Params
from sabrnet_pipeline.stage import run
from sabrnet_solvers.arrays import FloatArray

# Added to each principal variance, since a narrowed domain makes some features constant or collinear.
_RIDGE = 0.03
_SCALER_ROWS = 200_000


class WarmupDecay(keras.optimizers.schedules.LearningRateSchedule):
    """Rises in a line to the learning rate, then falls to zero as a power of the steps that are left."""

    def __init__(self, settings: NetworkSettings) -> None:
        self._settings = settings

    def __call__(self, step: Any) -> Any:
        settings = self._settings
        rising = tf.cast(step + 1, "float32") / (settings.steps * settings.warmup_share)
        falling = tf.cast(settings.steps - step, "float32") / (settings.steps * (1 - settings.warmup_share))
        return settings.learning_rate * tf.minimum(rising, falling**settings.decay_power)


def whitening(features: FloatArray) -> Affine:
    scaler = StandardScaler().fit(features)
    components = PCA(svd_solver="covariance_eigh").fit(scaler.transform(features))
    matrix = components.components_.T / np.sqrt(components.explained_variance_ + _RIDGE)
    matrix /= scaler.scale_[:, None]
    return Affine(matrix, -scaler.mean_ @ matrix)


def design(training: Examples, settings: NetworkSettings) -> tuple[ScaledNetwork, Method]:
    inputs = whitening(training.features[:_SCALER_ROWS])
    target = StandardScaler().fit(training.telling_targets)
    hidden = [keras.layers.Dense(width, "silu") for width in settings.widths]
    model = keras.Sequential([keras.Input(inputs.offset.shape), *hidden, keras.layers.Dense(1)])
    optimizer = Soap(WarmupDecay(settings), settings.momentum, settings.memory)

    def penalty(error: Any) -> Any:
        return tf.sqrt(error * error + settings.smoothing**2)

    network = ScaledNetwork(inputs, model, Affine(target.scale_[None], target.mean_))
    return network, Method(
        optimizer, penalty, settings.refresh_steps, optimizer.refresh, guard(network, training, settings)
    )


def divide(domain: DomainSettings, settings: NetworkSettings) -> dict[Territory, NetworkSettings]:
    """Each territory and its settings, from the largest n down. A border outside the domain is ignored."""
    nu_borders = _within([band.above for band in settings.nu_bands], *domain.scaled_nu)
    rho_borders = _within(settings.rho_borders, *domain.rho)
    territories: dict[Territory, NetworkSettings] = {}
    for low, high in reversed(list(pairwise(nu_borders))):
        reached = [band for band in settings.nu_bands if band.above <= max(low, domain.scaled_nu[0])]
        own = settings.model_copy(update=reached[-1].model_dump(exclude={"above"})) if reached else settings
        territories |= {Territory(low, high, *rhos): own for rhos in pairwise(rho_borders)}
    return territories


def _within(borders: Sequence[float], low: float, high: float) -> list[float]:
    return [-math.inf, *(border for border in borders if low < border < high), math.inf]


def main(params: Params) -> None:
    settings = params.active.network
    train(design, settings, paths.DATASET, paths.MODELS / "network", divide(params.domain, settings))


if __name__ == "__main__":
    run(main)
