"""Train gradient-boosted trees with XGBoost (Chen and Guestrin 2016)."""

from pathlib import Path

import xgboost

from sabrnet._files import atomic_path
from sabrnet_pipeline import paths
from sabrnet_pipeline.learners.boosting import METRIC, Watcher, row_weights
from sabrnet_pipeline.learners.examples import read_examples
from sabrnet_pipeline.learners.record import write_record
from sabrnet_pipeline.learners.settings import XGBoostSettings
from sabrnet_pipeline.settings.params import Params
from sabrnet_pipeline.stage import run


def train(settings: XGBoostSettings, dataset: Path, folder: Path) -> None:
    training, validation = read_examples(settings, dataset)
    weights = row_weights(training, settings)
    rows = xgboost.QuantileDMatrix(training.features, training.target, weight=weights, max_bin=settings.bins)
    watcher = Watcher(validation, settings)
    # The metric goes through six printed decimals, so it is given in basis points.
    booster = xgboost.train(
        {
            "objective": f"reg:{settings.loss}error",
            "learning_rate": settings.learning_rate,
            "max_depth": settings.depth,
            "max_bin": settings.bins,
            "subsample": settings.row_share,
            "colsample_bynode": settings.feature_share,
            "seed": settings.seed,
            "disable_default_eval_metric": True,
        },
        rows,
        settings.trees,
        evals=[(xgboost.DMatrix(validation.features, validation.target), "validation")],
        custom_metric=lambda prediction, _: (METRIC, 1e4 * watcher(prediction)),
        # Prediction ignores the best iteration, so the trees after it are dropped.
        callbacks=[xgboost.callback.EarlyStopping(rounds=settings.patience, maximize=False, save_best=True)],
        verbose_eval=False,
    )
    folder.mkdir(parents=True, exist_ok=True)
    with atomic_path(folder / "trees.ubj") as partial:
        booster.save_model(partial)
    write_record(folder, booster.inplace_predict, training, validation, watcher.curve)


def main(params: Params) -> None:
    train(params.active.xgboost, paths.DATASET, paths.MODELS / "xgboost")


if __name__ == "__main__":
    run(main)
