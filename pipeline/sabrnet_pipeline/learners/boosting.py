"""What the two boosting stages share: row weights, and early stopping on the networks' measure of error."""

from typing import Any

from sabrnet_pipeline.learners.examples import Examples
from sabrnet_pipeline.learners.settings import TreeSettings
from sabrnet_pipeline.stage import Progress
from sabrnet_solvers.arrays import FloatArray

METRIC = "relative_error"


def row_weights(examples: Examples, settings: TreeSettings) -> FloatArray:
    """Weights of mean one, which turn the loss of the target into that of the vol's relative error."""
    weights = examples.importance * examples.sensitivity ** (2 if settings.loss == "squared" else 1)
    return weights / weights.mean()


class Watcher:
    """The libraries call this after each tree, with their predictions for the validation rows."""

    def __init__(self, validation: Examples, settings: TreeSettings) -> None:
        self.curve: list[tuple[int, float]] = []
        self._validation, self._progress = validation, Progress(settings.trees, "trees")

    def __call__(self, prediction: Any) -> float:
        error = self._validation.error(prediction)
        self.curve.append((len(self.curve) + 1, error))
        self._progress.advance(note=f"(validation error {error:.3g})")
        return error
