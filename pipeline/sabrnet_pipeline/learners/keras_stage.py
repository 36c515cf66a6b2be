"""A train stage for a dense Keras network, from the dataset to plain arrays."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from sabrnet._files import atomic_path
from sabrnet._learned.dense import Layer, Network, write_networks
from sabrnet._learned.subdomain import Subdomain
from sabrnet_pipeline.learners.backend import keras
from sabrnet_pipeline.learners.descent import Member, Method, ScaledNetwork, descend, predict
from sabrnet_pipeline.learners.examples import Examples, read_examples
from sabrnet_pipeline.learners.record import write_record
from sabrnet_pipeline.learners.settings import DescentSettings
from sabrnet_pipeline.stage import StageError

Settings = TypeVar("Settings", bound=DescentSettings)
Design = Callable[[Examples, Settings], tuple[ScaledNetwork, Method]]


def train(
    design: Design[Settings],
    settings: Settings,
    dataset: Path,
    folder: Path,
    subdomains: Mapping[Subdomain, Settings] | None = None,
) -> None:
    """Train a network on each subdomain, with the settings given for it; or one for the whole domain."""
    training, validation = read_examples(settings, dataset)
    keras.utils.set_random_seed(settings.seed)
    members = [enlist(design, training, *entry) for entry in (subdomains or {Subdomain(): settings}).items()]
    # Outside the folder, which DVC empties before it runs the stage again.
    checkpoint = folder.parent / "checkpoints" / f"{folder.name}.npz"
    curve = descend(members, validation, settings, checkpoint)
    folder.mkdir(parents=True, exist_ok=True)
    with atomic_path(folder / "weights.npz") as partial:
        partial.write_bytes(
            write_networks([Network(each.subdomain, _layers(each.network)) for each in members])
        )
    write_record(folder, functools.partial(predict, members), training, validation, curve)
    checkpoint.unlink()


def enlist(design: Design[Settings], training: Examples, subdomain: Subdomain, settings: Settings) -> Member:
    own = training.within(subdomain)
    if len(own.target) < own.features.shape[1]:
        raise StageError(
            f"{subdomain} has only {len(own.target)} rows: move its borders, or raise sample.solves"
        )
    network, method = design(own, settings)
    print(f"training {network.model.count_params():,} weights on {len(own.target):,} rows")
    return Member(subdomain, network, method, network.table(own), settings.steps)


def _layers(network: ScaledNetwork) -> list[Layer]:
    """With the scalers folded in. After an activation, the output's scaler is one more layer."""
    layers = [[array.astype(float) for array in layer.get_weights()] for layer in network.model.layers]
    activations = [layer.get_config()["activation"] for layer in network.model.layers]
    layers[0] = _compose(list(network.inputs), layers[0])
    if activations[-1] == "linear":
        layers[-1] = _compose(layers[-1], list(network.output))
    else:
        layers.append(list(network.output))
        activations.append("linear")
    return [Layer(weights, biases, name) for (weights, biases), name in zip(layers, activations, strict=True)]


def _compose(first: list[Any], second: list[Any]) -> list[Any]:
    return [first[0] @ second[0], first[1] @ second[0] + second[1]]
