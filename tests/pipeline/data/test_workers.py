"""Labelling in local processes, and on a real dask scheduler and workers, all on loopback."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import sabrnet_solvers
from sabrnet_pipeline import paths
from sabrnet_pipeline.data.shards import ShardStore
from sabrnet_pipeline.data.workers import run_tasks
from sabrnet_pipeline.stage import StageError

distributed = pytest.importorskip("distributed")

STARTUP_SECONDS = 120
PATIENT = {"patience_seconds": STARTUP_SECONDS}  # the tests may share a busy machine
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def dask(folder, *arguments, **environment):
    """A dask process in a folder of its own, so that it shares no files with the stage."""
    folder.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    with subprocess.Popen(command, cwd=folder, env=os.environ | environment) as process:
        try:
            yield process
        finally:
            process.kill()


def worker(folder, address, **environment):
    options = ["--no-nanny", "--nthreads", "1", "--local-directory", str(folder)]
    return dask(folder, "worker", address, *options, **environment)


def await_workers(address, count):
    deadline = time.monotonic() + STARTUP_SECONDS
    with distributed.Client(address, set_as_default=False) as client:
        while len(client.nthreads()) != count:
            assert time.monotonic() < deadline
            time.sleep(0.1)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scheduler")
    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", "address.json") as scheduler:
        deadline = time.monotonic() + STARTUP_SECONDS
        found = None
        while found is None:
            assert scheduler.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.1)
            with contextlib.suppress(FileNotFoundError, json.JSONDecodeError):
                found = json.loads((folder / "address.json").read_text())["address"]
        yield found


def test_local_workers_do_not_outlive_a_killed_stage():
    script = """
import time
from sabrnet_pipeline.data.settings import ClusterSettings
from sabrnet_pipeline.data.workers import run_tasks
settings = ClusterSettings(scheduler=None, processes=2, patience_seconds=1.0)
run_tasks(time.sleep, [0, 200, 200], lambda *_: print("working", flush=True), settings)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as stage:
        assert stage.stdout.readline() == "working\n"
        stage.kill()
        stage.communicate(timeout=STARTUP_SECONDS)  # the pipe closes when its last holder has gone


def test_a_local_worker_that_dies_is_reported(params):
    settings = params.cluster.model_copy(update={"scheduler": None, "processes": 2})
    with pytest.raises(StageError, match="a worker process died"):
        run_tasks(os._exit, [1], print, settings)


def test_the_labels_are_the_same_though_a_worker_is_killed(run_label, tmp_path, address, monkeypatch):
    run_label(tmp_path / "local", solves=48)
    save, saved = ShardStore.save, []

    def save_and_kill(*arguments):
        save(*arguments)
        saved.append(arguments)
        if len(saved) == 4:
            victim.kill()

    monkeypatch.setattr(ShardStore, "save", save_and_kill)
    with worker(tmp_path / "first", address) as victim, worker(tmp_path / "second", address) as survivor:
        await_workers(address, 2)
        run_label(tmp_path / "cluster", solves=48, cluster={"scheduler": address, **PATIENT})
        assert victim.wait(STARTUP_SECONDS) != 0
        assert survivor.poll() is None
    assert len(saved) == 12
    local, remote = ((tmp_path / name / paths.LABELS).read_bytes() for name in ("local", "cluster"))
    assert remote == local


def test_a_worker_with_another_solver_is_refused(run_label, tmp_path, address):
    edited = tmp_path / "edited" / "sabrnet_solvers"
    shutil.copytree(
        Path(sabrnet_solvers.__file__).parent, edited, ignore=shutil.ignore_patterns("__pycache__")
    )
    with (edited / "finite_differences" / "tridiagonal.py").open("a") as file:
        file.write("EDITED = True\n")
    await_workers(address, 0)
    with worker(tmp_path / "worker", address, PYTHONPATH=str(edited.parent)) as stale:
        await_workers(address, 1)
        with pytest.raises(StageError, match=rf"process {stale.pid} on .* is refused: its solver is version"):
            run_label(tmp_path, cluster={"scheduler": address, **PATIENT})
    assert not list((tmp_path / paths.SHARDS).iterdir())


def test_a_cluster_without_workers_is_reported(run_label, tmp_path, address):
    await_workers(address, 0)
    with pytest.raises(StageError, match=r"has had no worker for 2 s: start some with `dask worker tcp"):
        run_label(tmp_path, cluster={"scheduler": address, "patience_seconds": 2})


def test_an_unreachable_scheduler_is_reported(run_label, tmp_path):
    with socket.socket() as reserved:  # bound, but not listening
        reserved.bind(("127.0.0.1", 0))
        closed = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(StageError, match=f"cannot reach the dask scheduler at {closed}"):
            run_label(tmp_path, cluster={"scheduler": closed, "patience_seconds": 0.5})
