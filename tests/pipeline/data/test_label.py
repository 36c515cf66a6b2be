import csv
import errno
import os
from pathlib import Path

import numpy as np
import pytest

from sabrnet_pipeline import paths
from sabrnet_pipeline.data import label, solving, tables
from sabrnet_pipeline.stage import StageError
from sabrnet_solvers.sabr.pde import SolverError, harvest, solve_smile


@pytest.fixture(scope="module")
def undisturbed(run_label, tmp_path_factory):
    """The labels' file after a run in which nothing goes wrong."""
    folder = tmp_path_factory.mktemp("undisturbed")
    run_label(folder)
    return folder / paths.LABELS


@pytest.fixture
def solved(monkeypatch):
    """Gains an item with each solve."""
    calls = []
    monkeypatch.setattr(solving, "harvest", lambda **sample: calls.append(sample) or harvest(**sample))
    return calls


def shards(folder):
    return sorted((folder / paths.SHARDS).iterdir())


def test_each_label_belongs_to_its_own_parameters(undisturbed, smoke):
    labels = tables.read(undisturbed, tables.LABELS)
    each = smoke.label.smiles * smoke.label.strikes
    np.testing.assert_array_equal(labels["solve"], np.repeat(np.arange(12), each))
    for start in range(0, 12 * each, 3 * each):
        row = start + np.argmin(np.abs(labels["log_strike"][start : start + each]))
        smile = [labels[name][row] for name in ("scaled_alpha", "scaled_nu", "beta", "rho")]
        alone = solve_smile(*smile, labels["log_strike"][row : row + 1])
        assert labels["total_vol"][row] == pytest.approx(alone[0], rel=0.01)


def test_processes_change_nothing_and_a_second_run_solves_nothing(run_label, tmp_path, undisturbed, solved):
    run_label(tmp_path, cluster={"processes": 2})
    assert (tmp_path / paths.LABELS).read_bytes() == undisturbed.read_bytes()
    run_label(tmp_path, max_failed_share=0.5)
    assert not solved


def test_more_samples_reuse_the_full_shards(run_label, tmp_path, undisturbed, solved):
    run_label(tmp_path, solves=9)
    solved.clear()
    run_label(tmp_path, solves=12)
    assert len(solved) == 4
    assert (tmp_path / paths.LABELS).read_bytes() == undisturbed.read_bytes()


@pytest.mark.parametrize("change", [{"strikes": 5}, {"grid": {"scheme": "craig-sneyd"}}])
def test_other_settings_do_not_reuse_shards(run_label, tmp_path, solved, change):
    run_label(tmp_path, solves=4)
    run_label(tmp_path, solves=4, **change)
    assert len(solved) == 8


def test_another_solver_does_not_reuse_shards(run_label, tmp_path, solved, monkeypatch):
    run_label(tmp_path, solves=4)
    for module in (label, solving):
        monkeypatch.setattr(module, "CODE_VERSION", "edited")
    run_label(tmp_path, solves=4)
    assert len(solved) == 8


@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda own, other: b"", id="empty"),
        pytest.param(lambda own, other: own[:-1], id="truncated"),
        pytest.param(lambda own, other: own[:999] + bytes([own[999] ^ 1]) + own[1000:], id="one bit"),
        pytest.param(lambda own, other: other, id="another shard"),
    ],
)
def test_a_damaged_shard_is_solved_again(run_label, tmp_path, undisturbed, solved, damage):
    run_label(tmp_path)
    victim, other, _ = shards(tmp_path)
    victim.write_bytes(damage(victim.read_bytes(), other.read_bytes()))
    run_label(tmp_path)
    assert len(solved) == 12 + 4
    assert (tmp_path / paths.LABELS).read_bytes() == undisturbed.read_bytes()


@pytest.mark.parametrize("accident", [OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), KeyboardInterrupt()])
def test_an_interrupted_run_goes_on(run_label, tmp_path, undisturbed, solved, monkeypatch, accident):
    write_bytes, written = Path.write_bytes, []

    def fail_the_third(path, content):
        written.append(path)
        write_bytes(path, content if len(written) < 3 else content[:100])
        if len(written) == 3:
            raise accident

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fail_the_third)
        with pytest.raises(type(accident)):
            run_label(tmp_path)
    assert not (tmp_path / paths.LABELS).exists()
    written[-1].write_bytes(b"what kill -9 would have left")
    solved.clear()
    run_label(tmp_path)
    assert len(solved) == 4
    assert len(shards(tmp_path)) == 3
    assert (tmp_path / paths.LABELS).read_bytes() == undisturbed.read_bytes()


def test_each_forced_run_solves_afresh_and_spares_other_shards(run_label, tmp_path, undisturbed, solved):
    run_label(tmp_path, solves=4, strikes=5)
    run_label(tmp_path)
    for _ in range(2):
        solved.clear()
        run_label(tmp_path, forced=True)
        assert len(solved) == 12
    assert (tmp_path / paths.LABELS).read_bytes() == undisturbed.read_bytes()
    solved.clear()
    run_label(tmp_path, solves=4, strikes=5)
    assert not solved


@pytest.mark.parametrize("forced_again", [False, True])
def test_an_interrupted_forced_run_goes_on(
    run_label, tmp_path, undisturbed, solved, monkeypatch, forced_again
):
    def interrupt_after_one(work, tasks, finish, cluster):
        task = next(tasks)
        finish(task, work(task))
        raise KeyboardInterrupt

    run_label(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(label, "run_tasks", interrupt_after_one)
        with pytest.raises(KeyboardInterrupt):
            run_label(tmp_path, forced=True)
    solved.clear()
    run_label(tmp_path, forced=forced_again)
    assert len(solved) == 8
    assert (tmp_path / paths.LABELS).read_bytes() == undisturbed.read_bytes()


def test_failed_solves_are_recorded_and_limited(run_label, tmp_path, monkeypatch):
    failed = []

    def fail_the_first_five(**sample):
        if len(failed) == 5:
            return harvest(**sample)
        failed.append(sample["rho"])
        raise SolverError("diverged, badly")

    monkeypatch.setattr(solving, "harvest", fail_the_first_five)
    with pytest.raises(StageError, match=r"5 of 12 solves failed.*max_failed_share = 0\.4"):
        run_label(tmp_path, max_failed_share=0.4)
    with (tmp_path / paths.FAILURES).open() as file:
        recorded = [(float(row["rho"]), row["reason"]) for row in csv.DictReader(file)]
    assert recorded == [(rho, "diverged, badly") for rho in failed]

    assert run_label(tmp_path, max_failed_share=0.5)["failed_solves"] == 5
    assert set(tables.read(tmp_path / paths.LABELS, tables.LABELS)["solve"]) == set(range(5, 12))
