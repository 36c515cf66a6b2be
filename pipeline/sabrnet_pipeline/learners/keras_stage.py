"""A train stage for a dense Keras network, from the dataset to plain arrays."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from sabrnet._files import atomic_path
from sabrnet_pipeline.learners.backend import keras
from sabrnet_pipeline.learners.descent import Method, ScaledNetwork, descend
from sabrnet_pipeline.learners.examples import Examples, read_examples
from sabrnet_pipeline.learners.record import write_record
from sabrnet_pipeline.learners.settings import DescentSettings

Settings = TypeVar("Settings", bound=DescentSettings)


def train(
    design: Callable[[Examples, Settings], tuple[ScaledNetwork, Method]],
    settings: Settings,
    dataset: Path,
    folder: Path,
) -> None:
    training, validation = read_examples(settings, dataset)
    keras.utils.set_random_seed(settings.seed)
    network, method = design(training, settings)
    print(f"training {network.model.count_params():,} weights on {len(training.target):,} rows")
    # Outside the folder, which DVC empties before it runs the stage again.
    checkpoint = folder.parent / "checkpoints" / f"{folder.name}.npz"
    curve = descend(network, method, training, validation, settings, checkpoint)
    folder.mkdir(parents=True, exist_ok=True)
    with atomic_path(folder / "weights.npz") as partial:
        np.savez(partial, **_plain_arrays(network))
    write_record(folder, network.predict, training, validation, curve)
    checkpoint.unlink()


def _plain_arrays(network: ScaledNetwork) -> dict[str, Any]:
    """The layers, with the scalers folded in. After an activation, the output's scaler is one more layer."""
    layers = [[array.astype(float) for array in layer.get_weights()] for layer in network.model.layers]
    activations = [layer.get_config()["activation"] for layer in network.model.layers]
    layers[0] = _compose(list(network.inputs), layers[0])
    if activations[-1] == "linear":
        layers[-1] = _compose(layers[-1], list(network.output))
    else:
        layers.append(list(network.output))
        activations.append("linear")
    arrays = {"activations": np.array(activations)}
    for index, (weights, biases) in enumerate(layers):
        arrays |= {f"weights_{index}": weights, f"biases_{index}": biases}
    return arrays


def _compose(first: list[Any], second: list[Any]) -> list[Any]:
    return [first[0] @ second[0], first[1] @ second[0] + second[1]]
