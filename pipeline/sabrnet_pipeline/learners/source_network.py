"""Train the baseline: the layers, min-max scaling, absolute error and Adam of Spanderen (2019),
Almost exact SABR Interpolation using Neural Networks and Gradient Boosted Trees.

It gets our features and target, so that the comparison is one of networks and their training alone.
"""

import numpy as np
from sklearn.preprocessing import MinMaxScaler

from sabrnet_pipeline import paths
from sabrnet_pipeline.learners.backend import keras, tf
from sabrnet_pipeline.learners.descent import Affine, Method, ScaledNetwork
from sabrnet_pipeline.learners.examples import Examples
from sabrnet_pipeline.learners.keras_stage import train
from sabrnet_pipeline.learners.settings import DescentSettings
from sabrnet_pipeline.settings.params import Params
from sabrnet_pipeline.stage import run

LAYERS = ((20, "linear"), (100, "linear"), (400, "sigmoid"), (10, "tanh"), (1, "sigmoid"))
_STEPS_PER_CALL = 500  # few enough to answer Ctrl-C


def design(training: Examples, settings: DescentSettings) -> tuple[ScaledNetwork, Method]:
    features, target = MinMaxScaler().fit(training.features), MinMaxScaler().fit(training.telling_targets)
    layers = [keras.layers.Dense(width, activation) for width, activation in LAYERS]
    network = ScaledNetwork(
        Affine(np.diag(features.scale_), features.min_),
        keras.Sequential([keras.Input(features.min_.shape), *layers]),
        Affine(1 / target.scale_[None], target.data_min_),
    )
    return network, Method(keras.optimizers.Adam(settings.learning_rate), tf.abs, _STEPS_PER_CALL)


def main(params: Params) -> None:
    train(design, params.active.source_network, paths.DATASET, paths.MODELS / "source_network")


if __name__ == "__main__":
    run(main)
