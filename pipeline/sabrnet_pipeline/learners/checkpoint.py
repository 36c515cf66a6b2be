"""A training run's state as plain arrays, so that it goes on exactly where it was killed."""

import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sabrnet._files import atomic_path


class Checkpoint(NamedTuple):
    variables: list[Any]  # of the model and the optimizer
    best_weights: list[Any]
    errors: list[float]  # one for each validation so far


def save_checkpoint(path: Path, fingerprint: str, checkpoint: Checkpoint) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    arrays: dict[str, Any] = {"fingerprint": fingerprint, "errors": checkpoint.errors}
    arrays |= {f"variable_{index}": value for index, value in enumerate(checkpoint.variables)}
    arrays |= {f"best_{index}": value for index, value in enumerate(checkpoint.best_weights)}
    with atomic_path(path) as partial:
        np.savez(partial, **arrays)


def read_checkpoint(path: Path, fingerprint: str) -> Checkpoint | None:
    """The saved state, if it is whole and comes from the same settings, data and code."""
    if not path.exists():
        return None
    try:
        with path.open("rb") as file, np.load(file) as saved:
            if saved["fingerprint"] == fingerprint:
                variables, best = (
                    [saved[name] for name in saved.files if name.startswith(prefix)]
                    for prefix in ("variable_", "best_")
                )
                return Checkpoint(variables, best, saved["errors"].tolist())
        reason = "comes from other settings, data or code"
    except (zipfile.BadZipFile, EOFError, KeyError, ValueError):
        reason = "is damaged"
    print(f"{path} {reason}: starting afresh")
    return None
