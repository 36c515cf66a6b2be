"""Train our network: dense SiLU layers on whitened features, by SOAP, with the penalty

    sqrt(relative error^2 + smoothing^2)

and that of `butterflies`.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler

from sabrnet._learned.subdomain import Subdomain
from sabrnet_pipeline import paths
from sabrnet_pipeline.data.settings import DomainSettings
from sabrnet_pipeline.learners.backend import keras, tf
from sabrnet_pipeline.learners.butterflies import guard
from sabrnet_pipeline.learners.descent import Affine, Method, ScaledNetwork
from sabrnet_pipeline.learners.examples import Examples
from sabrnet_pipeline.learners.keras_stage import train
from sabrnet_pipeline.learners.settings import Band, NetworkSettings
from sabrnet_pipeline.learners.soap import Soap
from sabrnet_pipeline.settings.params import Params
from sabrnet_pipeline.stage import run
from sabrnet_solvers.arrays import FloatArray

# Added to each principal variance, since a narrowed domain makes some features constant or collinear.
_RIDGE = 0.03
_SCALER_ROWS = 200_000
# An option in an overlap costs two networks, so they hand over in a part of the overlap that both learn.
_SHARPNESS = 5.0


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


def divide(domain: DomainSettings, settings: NetworkSettings) -> dict[Subdomain, NetworkSettings]:
    """Each subdomain and its settings, the longest to train first. A border outside the domain is ignored."""
    rho_ranges = list(pairwise(_within(settings.rho_borders, *domain.rho)))
    subdomains: dict[Subdomain, NetworkSettings] = {}
    for alphas, alpha_band in _ranges(settings.alpha_bands, *domain.scaled_alpha):
        for nus, nu_band in _ranges(() if alpha_band else settings.nu_bands, *domain.scaled_nu):
            band = alpha_band or nu_band
            own = settings.model_copy(update=band.model_dump(exclude={"above"})) if band else settings
            subdomains |= {Subdomain(*nus, *rhos, *alphas, _SHARPNESS): own for rhos in rho_ranges}
    return dict(sorted(subdomains.items(), key=lambda entry: -entry[1].steps * sum(entry[1].widths)))


def _ranges(
    bands: Sequence[Band], low: float, high: float
) -> Iterator[tuple[tuple[float, float], Band | None]]:
    """The pieces into which bands cut an axis, each with the highest band that it reaches."""
    for start, end in pairwise(_within([band.above for band in bands], low, high)):
        reached = [band for band in bands if band.above <= max(start, low)]
        yield (start, end), reached[-1] if reached else None


def _within(borders: Sequence[float], low: float, high: float) -> list[float]:
    return [-math.inf, *(border for border in borders if low < border < high), math.inf]


def main(params: Params) -> None:
    settings = params.active.network
    train(design, settings, paths.DATASET, paths.MODELS / "network", divide(params.domain, settings))


if __name__ == "__main__":
    run(main)
