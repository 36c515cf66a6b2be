"""Stage `label`: solve the PDE for every sample, and gather the labels in one file.

Solves are saved in batches, called shards, and only the missing shards are solved. Shards are not declared
as outputs, since DVC deletes those before a stage runs; so they survive an interruption, a change of profile
and an experiment. A forced run first deletes the shards that it would have reused.
"""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from sabrnet._files import atomic_path
from sabrnet_pipeline import paths
from sabrnet_pipeline.data import tables
from sabrnet_pipeline.data.forcing import is_forced
from sabrnet_pipeline.data.settings import ClusterSettings, GridSettings, LabelSettings
from sabrnet_pipeline.data.shards import ShardStore
from sabrnet_pipeline.data.solving import CODE_VERSION, Shard, Task, solve_shard
from sabrnet_pipeline.data.workers import run_tasks
from sabrnet_pipeline.settings.params import Params
from sabrnet_pipeline.stage import Progress, StageError, run, write_json


class Plan(NamedTuple):
    """The samples, cut into tasks on demand."""

    samples: tables.Columns
    settings: LabelSettings
    grid: GridSettings

    @property
    def solves(self) -> int:
        return len(self.samples["solve"])

    def tasks(self) -> Iterator[Task]:
        size, grid = self.settings.solves_per_shard, self.grid.build()
        for start in range(0, self.solves, size):
            rows = pa.table({name: column[start : start + size] for name, column in self.samples.items()})
            yield Task(rows.to_pylist(), self.settings.smiles, self.settings.strikes, grid, CODE_VERSION)


def label(
    settings: LabelSettings,
    grid: GridSettings,
    cluster: ClusterSettings,
    project: Path = Path(),
    *,
    forced: bool = False,
) -> dict[str, int]:
    """Turn the project's samples into its labels and its list of failed solves. Returns the counts."""
    plan = Plan(tables.read(project / paths.SAMPLES, tables.SAMPLES), settings, grid)
    store = ShardStore(project / paths.SHARDS)
    store.prepare()
    if forced:
        store.begin_relabel([task.fingerprint() for task in plan.tasks()])
    _solve_absent_shards(plan, store, cluster)
    labels, failures = _gather(plan, store, project / paths.LABELS)
    _write_failures(failures, project / paths.FAILURES)
    store.end_relabel()
    if len(failures) > settings.max_failed_share * plan.solves:
        raise StageError(
            f"{len(failures):,} of {plan.solves:,} solves failed, more than label.max_failed_share = "
            f"{settings.max_failed_share:g} allows: {paths.FAILURES} has their parameters and the reasons"
        )
    return {"solves": plan.solves, "failed_solves": len(failures), "labels": labels}


def _solve_absent_shards(plan: Plan, store: ShardStore, cluster: ClusterSettings) -> None:
    absent = {key: len(task.samples) for task in plan.tasks() if (key := task.fingerprint()) not in store}
    to_solve = sum(absent.values())
    print(f"  {plan.solves - to_solve:,} solves are in {paths.SHARDS}, {to_solve:,} to do", flush=True)
    progress = Progress(to_solve, "solves")

    def keep(task: Task, shard: Shard) -> None:
        store.save(task.fingerprint(), shard)
        progress.advance(len(task.samples))

    if absent:
        run_tasks(solve_shard, (task for task in plan.tasks() if task.fingerprint() in absent), keep, cluster)


def _gather(plan: Plan, store: ShardStore, path: Path) -> tuple[int, list[dict[str, Any]]]:
    """Copy the shards out in the samples' order, so the file is the same however they were made."""
    labels, failures = 0, []
    with tables.writing(path, tables.LABELS) as append:
        for task in plan.tasks():
            shard = store.load(task.fingerprint())
            append(shard)
            labels += len(shard["solve"])
            reasons = dict(zip(shard["failed_solve"].tolist(), shard["failure"].tolist(), strict=True))
            failures += [
                {**row, "reason": reasons[row["solve"]]} for row in task.samples if row["solve"] in reasons
            ]
    return labels, failures


def _write_failures(failures: list[dict[str, Any]], path: Path) -> None:
    with atomic_path(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, [*tables.SAMPLES.names, "reason"])
        writer.writeheader()
        writer.writerows(failures)


def main(params: Params) -> None:
    counts = label(params.active.label, params.active.grid, params.cluster, forced=is_forced())
    write_json(paths.LABEL_METRICS, counts)
    print(f"  {counts['labels']:,} labels; {counts['failed_solves']:,} solves failed")


if __name__ == "__main__":
    run(main)
