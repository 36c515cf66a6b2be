"""Train gradient-boosted trees with LightGBM (Ke et al. 2017)."""

from pathlib import Path

import lightgbm

from sabrnet._files import write_text
from sabrnet_pipeline import paths
from sabrnet_pipeline.learners.boosting import METRIC, Watcher, row_weights
from sabrnet_pipeline.learners.examples import read_examples
from sabrnet_pipeline.learners.record import write_record
from sabrnet_pipeline.learners.settings import LightGBMSettings
from sabrnet_pipeline.settings.params import Params
from sabrnet_pipeline.stage import run

_OBJECTIVES = {"squared": "l2", "absolute": "l1"}


def train(settings: LightGBMSettings, dataset: Path, folder: Path) -> None:
    training, validation = read_examples(settings, dataset)
    rows = lightgbm.Dataset(training.features, training.target, weight=row_weights(training, settings))
    watcher = Watcher(validation, settings)
    booster = lightgbm.train(
        {
            "objective": _OBJECTIVES[settings.loss],
            "learning_rate": settings.learning_rate,
            "num_leaves": settings.leaves,
            "linear_tree": settings.linear_leaves,
            "max_bin": settings.bins,
            "feature_fraction_bynode": settings.feature_share,
            "seed": settings.seed,
            "deterministic": True,
            "force_col_wise": True,
            "metric": "None",
            "verbosity": -1,
        },
        rows,
        settings.trees,
        valid_sets=[rows.create_valid(validation.features, validation.target)],
        feval=lambda prediction, _: (METRIC, watcher(prediction), False),
        callbacks=[lightgbm.early_stopping(settings.patience, verbose=False)],
    )
    folder.mkdir(parents=True, exist_ok=True)
    write_text(folder / "trees.txt", booster.model_to_string())
    write_record(folder, booster.predict, training, validation, watcher.curve)


def main(params: Params) -> None:
    train(params.active.lightgbm, paths.DATASET, paths.MODELS / "lightgbm")


if __name__ == "__main__":
    run(main)
