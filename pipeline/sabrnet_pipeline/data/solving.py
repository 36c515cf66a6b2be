"""The work of one shard. This is all that a cluster's worker runs, so it needs the solvers alone."""

import dataclasses
import hashlib
import json
import os
import socket
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sabrnet_solvers.compilation import source_fingerprint
from sabrnet_solvers.sabr.pde import Grid, Harvest, SolverError, harvest

# Taken at import: it must describe the code that runs, even if the files change later.
CODE_VERSION = source_fingerprint(__name__)

Shard = dict[str, NDArray[Any]]  # the labels' columns, and `failed_solve` with `failure`


@dataclasses.dataclass(frozen=True)
class Task:
    """Some rows of the samples, and everything else that their labels depend on."""

    samples: list[dict[str, Any]]
    smiles: int
    strikes: int
    grid: Grid
    code_version: str

    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(dataclasses.asdict(self), sort_keys=True).encode()).hexdigest()


def solve_shard(task: Task) -> Shard:
    """Harvest each sample's labels. A solve that fails yields none, and is listed with the reason."""
    if task.code_version != CODE_VERSION:
        raise RuntimeError(
            f"process {os.getpid()} on {socket.gethostname()} is refused: its solver is version "
            f"{CODE_VERSION[:12]}, not {task.code_version[:12]}"
        )
    parts = [_columns({"solve": 0, "beta": 0.0, "rho": 0.0}, Harvest(*np.empty((len(Harvest._fields), 0))))]
    failures = {}
    for sample in task.samples:
        try:
            parts.append(_columns(sample, _harvest(sample, task)))
        except SolverError as error:
            failures[sample["solve"]] = str(error)
    return {
        **{name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
        "failed_solve": np.array(list(failures), dtype=np.int64),
        "failure": np.array(list(failures.values()), dtype=str),
    }


def _harvest(sample: dict[str, Any], task: Task) -> Harvest:
    arguments = {name: value for name, value in sample.items() if name != "solve"}
    labels = harvest(**arguments, smiles=task.smiles, strikes=task.strikes, grid=task.grid)
    if not np.isfinite(labels.total_vol).any():
        raise SolverError("no label is usable")
    return labels


def _columns(sample: dict[str, Any], labels: Harvest) -> Shard:
    shared = {name: np.full(labels.total_vol.size, sample[name]) for name in ("solve", "beta", "rho")}
    return {**shared, **labels._asdict()}
