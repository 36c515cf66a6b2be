"""The training loop of both Keras networks, with early stopping and checkpoints.

A step of so small a network takes well under a millisecond, about what `Model.fit` spends on handing it
a batch. So the rows stay in one tensor, and XLA compiles many steps into one call.
"""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sabrnet_pipeline.learners.backend import keras, tf
from sabrnet_pipeline.learners.checkpoint import Checkpoint, read_checkpoint, save_checkpoint
from sabrnet_pipeline.learners.examples import Examples
from sabrnet_pipeline.learners.settings import DescentSettings
from sabrnet_pipeline.stage import Progress, StageError
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import source_fingerprint

_ROWS_AT_ONCE = 16_384


class Affine(NamedTuple):
    """values @ matrix + offset: a fitted scaler, in the form of a dense layer."""

    matrix: FloatArray
    offset: FloatArray

    def __call__(self, values: FloatArray) -> FloatArray:
        return values @ self.matrix + self.offset


class ScaledNetwork(NamedTuple):
    """A Keras model between its scalers, which work in double precision."""

    inputs: Affine
    model: keras.Model
    output: Affine

    def predict(self, features: FloatArray) -> FloatArray:
        parts = np.array_split(features, math.ceil(len(features) / _ROWS_AT_ONCE))
        outputs = [self.model(self.inputs(part).astype(np.float32)).numpy() for part in parts]
        return self.output(np.concatenate(outputs))[:, 0]

    def table(self, examples: Examples) -> Any:
        """One row an example: the model's inputs, its target, the sensitivity to that, the importance."""
        unit, origin = self.output.matrix.item(), self.output.offset.item()
        table = np.empty((len(examples.target), len(self.inputs.offset) + 3), np.float32)
        table[:, :-3] = self.inputs(examples.features)
        table[:, -3] = (examples.target - origin) / unit
        table[:, -2] = examples.sensitivity * unit
        table[:, -1] = examples.importance / examples.importance.mean()
        return table


class Method(NamedTuple):
    optimizer: keras.optimizers.Optimizer
    penalty: Callable[[Any], Any]  # of a relative error
    steps_per_call: int
    after_call: Callable[[], None] = lambda: None


def descend(
    network: ScaledNetwork,
    method: Method,
    training: Examples,
    validation: Examples,
    settings: DescentSettings,
    checkpoint_path: Path,
) -> list[tuple[int, float]]:
    """Leave the model with its best weights on validation, and return the learning curve."""
    model, table = network.model, network.table(training)
    method.optimizer.build(model.trainable_variables)
    variables = [*model.weights, *method.optimizer.variables]
    digest = hashlib.sha256(repr((settings, source_fingerprint(type(method.optimizer).__module__))).encode())
    for array in (table, validation.target, *model.get_weights()):
        digest.update(array.data)
    fingerprint = digest.hexdigest() + source_fingerprint(__name__)

    ends = [settings.steps * (index + 1) // settings.validations for index in range(settings.validations)]
    saved = read_checkpoint(checkpoint_path, fingerprint) or Checkpoint([], [], [])
    best_weights, errors = saved.best_weights, saved.errors
    if errors:
        print(f"resuming after {ends[len(errors) - 1]:,} steps, from {checkpoint_path}")
        for variable, value in zip(variables, saved.variables, strict=True):
            variable.assign(value)

    train_until = _compile(model, method, settings.batch_size)
    rows = tf.constant(table)
    progress = Progress(settings.steps - int(method.optimizer.iterations), "steps")
    for end in ends[len(errors) :]:
        if errors and len(errors) - 1 - np.argmin(errors) >= settings.patience:
            print(f"stopping early: no gain in {settings.patience} validations")
            break
        steps = end - int(method.optimizer.iterations)
        train_until(rows, tf.constant(end))
        prediction = network.predict(validation.features)
        if not np.isfinite(prediction).all():
            raise StageError(f"training diverged by step {end:,}: lower learning_rate")
        errors.append(validation.error(prediction))
        if errors[-1] == min(errors):
            best_weights = model.get_weights()
        state = Checkpoint([variable.numpy() for variable in variables], best_weights, errors)
        save_checkpoint(checkpoint_path, fingerprint, state)
        progress.advance(steps, f"(validation error {errors[-1]:.3g})")
    model.set_weights(best_weights)
    return list(zip(ends, errors, strict=False))


def _compile(model: keras.Model, method: Method, batch_size: int) -> Callable[[Any, Any], None]:
    """A graph that trains until the optimizer has taken a given number of steps."""
    optimizer = method.optimizer

    def step(rows: Any) -> None:
        # The batch follows from the step's number alone. With a slice, XLA would recompile for every start.
        start = tf.cast(optimizer.iterations, "int64") * batch_size % rows.shape[0]
        batch = tf.gather(rows, (tf.cast(start, "int32") + tf.range(batch_size)) % rows.shape[0])
        target, sensitivity, importance = tf.unstack(batch[:, -3:], axis=1)
        with tf.GradientTape() as tape:
            error = sensitivity * (model(batch[:, :-3])[:, 0] - target)
            loss = tf.reduce_mean(importance * method.penalty(error))
        optimizer.apply(tape.gradient(loss, model.trainable_variables))

    def repeat_until(end: Any, work: Callable[[], object]) -> None:
        def body(_: Any) -> list[Any]:
            work()
            return [taken()]

        tf.while_loop(lambda count: count < end, body, [taken()])

    def taken() -> Any:
        return tf.cast(optimizer.iterations, "int32")

    @tf.function(jit_compile=True, autograph=False)
    def call(rows: Any, end: Any) -> None:
        repeat_until(end, lambda: step(rows))

    @tf.function(autograph=False)
    def train_until(rows: Any, end: Any) -> None:
        repeat_until(
            end, lambda: (call(rows, tf.minimum(taken() + method.steps_per_call, end)), method.after_call())
        )

    return train_until
