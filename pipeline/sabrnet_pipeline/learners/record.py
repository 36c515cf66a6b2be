"""What a train stage leaves beside its model: its learning curve, and vols for the export to reproduce."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sabrnet._files import atomic_path
from sabrnet._learned.features import corrected, feature_matrix
from sabrnet_pipeline.learners.examples import Examples
from sabrnet_pipeline.stage import write_json
from sabrnet_solvers.arrays import FloatArray

_RECORD_FILE = "training.json"
_PROBE_FILE = "probe.npy"
_PROBE_ROWS = 4096


def write_record(
    folder: Path,
    predict: Callable[[FloatArray], Any],
    training: Examples,
    validation: Examples,
    curve: Sequence[tuple[int, float]],
) -> None:
    """`predict` is the model as its own library runs it; `curve` holds steps or trees, and the error."""
    options = validation.options[:, :_PROBE_ROWS]
    features, base, scale = feature_matrix(*options)
    with atomic_path(folder / _PROBE_FILE) as partial:
        np.save(partial, np.vstack([options, corrected(base, scale, np.ravel(predict(features)))]))
    best_at, error = min(curve, key=lambda point: point[1])
    record = {
        "rows": len(training.target),
        "stopped_at": curve[-1][0],
        "best_at": best_at,
        "validation_error": error,
        "curve": curve,
    }
    write_json(folder / _RECORD_FILE, record)
    print(f"{folder}: weighted mean relative error {error:.3g} on validation, at {best_at:,}")


def read_record(folder: Path) -> dict[str, Any]:
    return json.loads((folder / _RECORD_FILE).read_text(encoding="utf-8"))


def read_probe(folder: Path) -> tuple[FloatArray, FloatArray]:
    """Options, as rows (a, n, beta, rho, k), and the trained model's total vols for them."""
    probe = np.load(folder / _PROBE_FILE)
    return probe[:-1], probe[-1]
