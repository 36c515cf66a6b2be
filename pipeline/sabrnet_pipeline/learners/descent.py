"""The training loop of both Keras networks, with early stopping and checkpoints.

A step of so small a network takes well under a millisecond, about what `Model.fit` spends on handing it
a batch. So the rows stay in one tensor, and XLA compiles many steps into one call. One network
cannot use two cores, but the members of a blend train side by side, and meet at each validation.
"""

import hashlib
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sabrnet._cores import count_cores
from sabrnet._learned.subdomain import Subdomain, blend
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
        return tf.constant(table)


class Guard(NamedTuple):
    """A penalty that needs no labels, on the model's outputs at groups of points."""

    inputs: Any  # (groups, points, features)
    constants: Any  # a row for each group
    penalty: Callable[[Any, Any], Any]  # of some groups' outputs and constants
    batch_size: int


class Method(NamedTuple):
    optimizer: keras.optimizers.Optimizer
    penalty: Callable[[Any], Any]  # of a relative error
    steps_per_call: int
    after_call: Callable[[], None] = lambda: None
    guard: Guard | None = None


class Member(NamedTuple):
    """One network of a blend, ready to train."""

    subdomain: Subdomain
    network: ScaledNetwork
    method: Method
    table: Any
    steps: int


def predict(members: Sequence[Member], features: FloatArray) -> FloatArray:
    return blend([(member.subdomain, member.network.predict) for member in members], features)


def descend(
    members: Sequence[Member], validation: Examples, settings: DescentSettings, checkpoint_path: Path
) -> list[tuple[int, float]]:
    """Leave the members with their best weights on validation. The curve counts the steps of all."""
    for member in members:
        member.method.optimizer.build(member.network.model.trainable_variables)
    weights = [variable for member in members for variable in member.network.model.weights]
    variables = weights + [variable for member in members for variable in member.method.optimizer.variables]
    fingerprint = _fingerprint(members, validation, settings)
    rounds = np.arange(settings.validations + 1)
    ends = np.outer(rounds, [member.steps for member in members]) // settings.validations
    totals = ends.sum(axis=1).tolist()

    saved = read_checkpoint(checkpoint_path, fingerprint) or Checkpoint([], [], [])
    best_weights, errors = saved.best_weights, saved.errors
    if errors:
        print(f"resuming after {totals[len(errors)]:,} steps, from {checkpoint_path}")
        _assign(variables, saved.variables)

    trainers = [_compile(member, settings.batch_size) for member in members]
    progress = Progress(totals[-1] - totals[len(errors)], "steps")
    for number in rounds[len(errors) + 1 :]:
        if errors and len(errors) - 1 - np.argmin(errors) >= settings.patience:
            print(f"stopping early: no gain in {settings.patience} validations")
            break
        with ThreadPoolExecutor(count_cores()) as pool:
            list(pool.map(lambda train_until, end: train_until(end), trainers, ends[number].tolist()))
        prediction = predict(members, validation.features)
        if not np.isfinite(prediction).all():
            raise StageError(f"training diverged by step {totals[number]:,}: lower learning_rate")
        errors.append(validation.error(prediction))
        if errors[-1] == min(errors):
            best_weights = [variable.numpy() for variable in weights]
        state = Checkpoint([variable.numpy() for variable in variables], best_weights, errors)
        save_checkpoint(checkpoint_path, fingerprint, state)
        progress.advance(totals[number] - totals[number - 1], f"(validation error {errors[-1]:.3g})")
    _assign(weights, best_weights)
    return list(zip(totals[1:], errors, strict=False))


def _assign(variables: list[Any], values: list[Any]) -> None:
    for variable, value in zip(variables, values, strict=True):
        variable.assign(value)


def _fingerprint(members: Sequence[Member], validation: Examples, settings: DescentSettings) -> str:
    code = source_fingerprint(__name__, *(type(member.method.optimizer).__module__ for member in members))
    digest = hashlib.sha256(repr((settings, code)).encode() + validation.target.tobytes())
    for member in members:
        for array in (member.table.numpy(), *member.network.model.get_weights()):
            digest.update(array.data)
    return digest.hexdigest()


def _compile(member: Member, batch_size: int) -> Callable[[int], None]:
    """A graph that trains until the optimizer has taken a given number of steps."""
    model, method, optimizer = member.network.model, member.method, member.method.optimizer
    guard = method.guard
    tables = [member.table, *(guard[:2] if guard else ())]

    def draw(rows: Any, size: int) -> Any:
        # The batch follows from the step's number alone. With a slice, XLA would recompile for every start.
        start = tf.cast(optimizer.iterations, "int64") * size % rows.shape[0]
        return tf.gather(rows, (tf.cast(start, "int32") + tf.range(size)) % rows.shape[0])

    def step(rows: Any, *groups: Any) -> None:
        batch = draw(rows, batch_size)
        inputs, (target, sensitivity, importance) = batch[:, :-3], tf.unstack(batch[:, -3:], axis=1)
        if guard:
            points, constants = (draw(part, guard.batch_size) for part in groups)
            inputs = tf.concat([inputs, tf.reshape(points, (-1, inputs.shape[1]))], axis=0)
        with tf.GradientTape() as tape:
            outputs = model(inputs)[:, 0]
            loss = tf.reduce_mean(importance * method.penalty(sensitivity * (outputs[:batch_size] - target)))
            if guard:
                loss += guard.penalty(tf.reshape(outputs[batch_size:], points.shape[:2]), constants)
        optimizer.apply(tape.gradient(loss, model.trainable_variables))

    def repeat_until(end: Any, work: Callable[[], object]) -> None:
        def body(_: Any) -> list[Any]:
            work()
            return [taken()]

        tf.while_loop(lambda count: count < end, body, [taken()])

    def taken() -> Any:
        return tf.cast(optimizer.iterations, "int32")

    @tf.function(jit_compile=True, autograph=False)
    def call(tables: list[Any], end: Any) -> None:
        repeat_until(end, lambda: step(*tables))

    @tf.function(autograph=False)
    def train_until(tables: list[Any], end: Any) -> None:
        repeat_until(
            end, lambda: (call(tables, tf.minimum(taken() + method.steps_per_call, end)), method.after_call())
        )

    graph = train_until.get_concrete_function(tables, tf.constant(0))  # traced here, not in a thread
    return lambda end: graph(tables, tf.constant(end))
