"""Write the chosen learner to models/export, if it reloads faithfully and beats the expansion."""

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from sabrnet._engines.base import Domain, Engine
from sabrnet._engines.learners import DENSE_LEARNERS, MODEL_FILES
from sabrnet._engines.store import load, write_card
from sabrnet._learned.dense import read_networks
from sabrnet_pipeline import paths
from sabrnet_pipeline.data.dataset import fingerprint
from sabrnet_pipeline.export.onnx_model import ONNX_FILE, build_onnx
from sabrnet_pipeline.learners.record import read_probe, read_record
from sabrnet_pipeline.settings.params import Params
from sabrnet_pipeline.stage import StageError, run

_DATA_SECTIONS = {"grid", "sample", "label", "assemble"}
_GATED_FIGURES = ("base_mean_bp", "wide_mean_relative_bp", "outer_mean_relative_bp", "wings_mean_relative_bp")


def export(params: Params, results: dict[str, Any], dataset: Path, models: Path, target: Path) -> None:
    """`results` are those of the stage `evaluate`. The target appears whole or not at all."""
    settings = params.active.export
    learner, trained = settings.learner, models / settings.learner
    _check_beats_expansion(learner, results["comparison"])
    record = {key: value for key, value in read_record(trained).items() if key != "curve"}
    facts = {
        "settings": {"profile": params.profile}
        | params.active.model_dump(include={*_DATA_SECTIONS, learner}),
        "data": {"sha256": fingerprint(dataset), "test_rows": results["test_rows"]},
        "training": record,
        "comparison": results["comparison"],
        "errors_by_region": results["errors_by_region"][learner],
    }
    staging = target.with_name(f"{target.name}.partial")
    shutil.rmtree(staging, ignore_errors=True)
    try:
        write_model(trained, staging, learner, Domain(**params.domain.model_dump()), facts)
        gap = _disagreement(load(staging), trained)
        if not gap <= settings.max_disagreement:
            raise StageError(
                f"the exported {learner} disagrees with the trained one by a relative {gap:.3g}, "
                f"but export.max_disagreement = {settings.max_disagreement:g}"
            )
        shutil.rmtree(target, ignore_errors=True)
        staging.rename(target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    print(f"exported {learner} to {target}; it is within a relative {gap:.1e} of the trained model")


def write_model(trained: Path, folder: Path, learner: str, domain: Domain, facts: dict[str, Any]) -> None:
    folder.mkdir(parents=True)
    files = [MODEL_FILES[learner]]
    content = (trained / files[0]).read_bytes()
    (folder / files[0]).write_bytes(content)
    if learner in DENSE_LEARNERS:
        (folder / ONNX_FILE).write_bytes(build_onnx(read_networks(content), domain).SerializeToString())
        files.append(ONNX_FILE)
    write_card(folder, learner, domain, files, facts)


def _check_beats_expansion(learner: str, comparison: dict[str, dict[str, float]]) -> None:
    ours, theirs = comparison[learner], comparison["floch-kennedy"]
    for figure in _GATED_FIGURES:
        if figure in theirs and not ours[figure] < theirs[figure]:
            raise StageError(
                f"{learner} is no better than Le Floc'h-Kennedy: its {figure} is {ours[figure]:g} "
                f"against {theirs[figure]:g}. Train it for longer, or on more labels"
            )


def _disagreement(engine: Engine, trained: Path) -> float:
    """The largest relative gap to the vols that the learner's own library gave, at trusted strikes."""
    options, expected = read_probe(trained)
    trusted = ~engine.in_wing(*options)
    return float(np.max(np.abs(engine.total_vol(*options[:, trusted]) / expected[trusted] - 1)))


def main(params: Params) -> None:
    results = json.loads(paths.RESULTS.read_text(encoding="utf-8"))
    export(params, results, paths.DATASET, paths.MODELS, paths.EXPORT)


if __name__ == "__main__":
    run(main)
