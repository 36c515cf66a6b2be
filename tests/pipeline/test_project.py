import subprocess
import tomllib

import pytest

from sabrnet import InputError
from sabrnet_pipeline import project


def test_the_wheel_carries_every_file_that_a_project_starts_from(pytestconfig):
    build = tomllib.loads((pytestconfig.rootpath / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    assert build["targets"]["wheel"]["force-include"] == {
        name: f"sabrnet_pipeline/template/{name}" for name in (*project.COPIED_FILES, "dvc.yaml")
    }


@pytest.mark.parametrize("rules", ["a project's", "the checkout's"])
def test_git_keeps_the_lock_the_metrics_and_the_readmes_alone(tmp_path, pytestconfig, rules):
    def git(*arguments):
        return subprocess.check_output(["git", *arguments], cwd=tmp_path, text=True)

    git("init", "--quiet")
    project.create(tmp_path)
    if rules == "the checkout's":
        (tmp_path / ".gitignore").write_text((pytestconfig.rootpath / ".gitignore").read_text())
    kept = ["dvc.lock", "models/metrics/solver.json", "models/metrics/comparison/network.json"]
    for name in (*kept, "data/labels.parquet", "data/shards/a.shard", "models/export/card.json"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    seen = git("ls-files", "--others", "--exclude-standard", "dvc.lock", "data", "models").split()
    assert set(seen) == {*kept, "data/README.md", "models/README.md"}


def test_a_project_is_not_overwritten(tmp_path):
    project.create(tmp_path)
    with pytest.raises(InputError, match="already holds a project"):
        project.create(tmp_path)
    with pytest.raises(InputError, match="must be a folder"):
        project.create(tmp_path / "params.yaml")


def test_stages_of_another_version_are_refused_and_can_be_written_afresh(tmp_path):
    project.create(tmp_path)
    with pytest.raises(InputError, match=r"delete it and run `sabrnet init \.`"):
        project.copy_sources("older", tmp_path / "code")
    (tmp_path / "params.yaml").write_text("mine")
    (tmp_path / "dvc.yaml").unlink()
    assert project.create(tmp_path) == [tmp_path / "dvc.yaml"]
    assert (tmp_path / "params.yaml").read_text() == "mine"


def test_without_git_dvc_is_told_to_do_without(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    project.create(tmp_path)
    assert "no_scm = true" in (tmp_path / ".dvc" / "config.local").read_text()
