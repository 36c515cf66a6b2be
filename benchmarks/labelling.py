"""Labels per second, and how the time and memory of labelling and assembly grow with the samples."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from timing import report

from sabrnet_pipeline import paths
from sabrnet_pipeline.data import tables
from sabrnet_pipeline.data.assemble import assemble
from sabrnet_pipeline.data.label import label
from sabrnet_pipeline.data.sample import draw_samples
from sabrnet_pipeline.settings.params import load_params

PARAMS = Path(__file__).parents[1] / "params.yaml"
TIME_LIMIT = 11.0
MEMORY_LIMIT = 1.5


class Cost(NamedTuple):
    labels: int
    seconds: float
    peak_memory: int  # of the largest process, in the system's own unit


def make_dataset(
    profile_name: str, solves: int, processes: int | None, label_changes: dict[str, int]
) -> Cost:
    params = load_params(PARAMS)
    profile = params.profiles[profile_name]
    settings = profile.label.model_copy(update=label_changes)
    cluster = params.cluster.model_copy(update={"scheduler": None, "processes": processes})
    for count in (1, solves):  # the first round loads the compiled code
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            samples = draw_samples(params.domain, profile.sample.model_copy(update={"solves": count}))
            tables.write(folder / paths.SAMPLES, tables.SAMPLES, samples)
            start = time.perf_counter()
            labels = label(settings, profile.grid, cluster, folder)["labels"]
            if count > 1:
                assemble(params.domain, profile.assemble, folder)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return Cost(labels, time.perf_counter() - start, peak)


def measure(profile_name: str, solves: int, processes: int | None = None, **label_changes: int) -> Cost:
    """In a new process, which has a peak memory of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(make_dataset, profile_name, solves, processes, label_changes).result()


def main() -> None:
    release = measure("release", 32, processes=1)
    core_hours = release.seconds / release.labels * 1e8 / 3600
    print(f"     release grid: {release.labels / release.seconds:,.0f} labels a second on one core", end="")
    print(f", {core_hours:.3g} core-hours for 100 million")

    # A coarse grid and many labels a solve, so that holding the labels in memory would show.
    few, many = (measure("smoke", solves, smiles=256, strikes=16) for solves in (32, 320))
    peer = f"that for {few.labels:,}"
    report(f"time for {many.labels:,} labels", many.seconds, few.seconds, peer=peer, limit=TIME_LIMIT)
    growth = many.peak_memory / few.peak_memory
    verdict = "ok  " if growth <= MEMORY_LIMIT else "BIG "
    print(f"{verdict} peak memory for {many.labels:,} labels: {growth:.3g} x {peer} (limit {MEMORY_LIMIT:g})")


if __name__ == "__main__":
    main()
