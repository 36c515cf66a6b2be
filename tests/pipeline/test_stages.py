"""The real DVC on dvc.yaml, in a temporary copy of the checkout and in a project from `sabrnet init`."""

import ast
import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

import sabrnet
from sabrnet_pipeline import paths, project
from sabrnet_pipeline.data import tables

# DVC tracks the settings' values instead of their classes. The rest shape no result, or are never called.
UNTRACKED_CODE = re.compile(
    r"/settings[/.]|(_pipeline/stage|/paths|/arrays|/_errors|/_files|/_arguments)\.py|/_report/|/_fx/"
)
LIST_STAGES = """
import json, dvc.repo
stages = dvc.repo.Repo().index.stages
print(json.dumps({stage.name: [stage.cmd, [dep.def_path for dep in stage.deps]] for stage in stages}))
"""


def python(folder, *arguments):
    """The copy's sources are only hashed. The stages run the installed ones, which numba has cached."""
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "DVC_SITE_CACHE_DIR": str(folder.parent / "dvc"),
    }
    command = [sys.executable, "-P", *arguments]
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def dvc(folder, *arguments):
    return python(folder, "-m", "dvc", *arguments)


def set_params(folder, changes):
    yaml = YAML(typ="safe")
    content = yaml.load(folder / paths.PARAMS)
    for dotted, value in changes.items():
        *parents, key = dotted.split(".")
        section = content
        for parent in parents:
            section = section[parent]
        assert key in section
        section[key] = value
    yaml.dump(content, folder / paths.PARAMS)


@pytest.fixture(scope="module")
def checkout(pytestconfig, tmp_path_factory):
    root, copy = pytestconfig.rootpath, tmp_path_factory.mktemp("stages") / "checkout"
    for folder in project.PACKAGES.values():
        shutil.copytree(root / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (*project.COPIED_FILES, "dvc.yaml", ".gitignore"):
        (copy / name).parent.mkdir(exist_ok=True)
        shutil.copy(root / name, copy / name)
    subprocess.run(["git", "init", "--quiet"], cwd=copy, check=True)
    set_params(copy, {"profile": "smoke"})
    return copy


@pytest.fixture(scope="module")
def stages(checkout):
    """Each stage's command and dependencies, as DVC resolves them."""
    return json.loads(python(checkout, "-c", LIST_STAGES))


@pytest.fixture(scope="module")
def reproduced(checkout):
    dvc(checkout, "repro")
    return checkout


def source_of(root, module):
    package, *rest = module.split(".")
    if package not in project.PACKAGES:
        return None
    stem = Path(project.PACKAGES[package], *rest)
    return next(
        (path for path in (stem.with_suffix(".py"), stem / "__init__.py") if (root / path).exists()), None
    )


def imported_sources(root, module):
    """The project's files that a module needs, through imports at any depth."""
    found, pending = set(), [source_of(root, module)]
    while pending:
        path = pending.pop()
        if path is None or path in found or UNTRACKED_CODE.search(path.as_posix()):
            continue
        found.add(path)
        for node in ast.walk(ast.parse((root / path).read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                pending += [source_of(root, item.name) for item in node.names]
            elif isinstance(node, ast.ImportFrom):
                for item in node.names:
                    pending.append(
                        source_of(root, f"{node.module}.{item.name}") or source_of(root, node.module)
                    )
    return found


def test_each_stage_lists_the_code_that_it_imports_and_no_other(checkout, stages):
    faults = []
    for name, (command, dependencies) in stages.items():
        needed = imported_sources(checkout, re.search(r"-m (\S+)", command)[1])
        listed = [Path(path) for path in dependencies if path.startswith(tuple(project.PACKAGES.values()))]
        assert needed
        faults += [f"{name} lacks {path}" for path in needed if not any(map(path.is_relative_to, listed))]
        faults += [
            f"{name} does not import {entry}"
            for entry in listed
            if not any(path.is_relative_to(entry) for path in needed)
            and not UNTRACKED_CODE.search(entry.as_posix())
        ]
    assert not faults, "\n".join(sorted(faults))


def test_the_pipeline_exports_a_model_that_beats_the_expansion(reproduced):
    model = sabrnet.load(reproduced / "models" / "export")
    errors = {name: row.get("base_mean_bp") for name, row in model.card["comparison"].items()}
    assert errors["network"] < errors["floch-kennedy"]
    # The vol of Spanderen's example by an independent ADI solver, as closely as a few thousand labels allow.
    example = {"forward": 1, "expiry": 0.6, "alpha": 0.825, "beta": 0.299, "nu": 0.41, "rho": -0.166}
    assert sabrnet.implied_vol(0.466, **example, engine=model) == pytest.approx(1.117887, abs=0.01)


def test_a_second_run_does_nothing(reproduced):
    assert "Data and pipelines are up to date" in dvc(reproduced, "repro")


def test_a_clone_shows_a_committed_run_and_compares_a_new_one_with_it(reproduced, tmp_path):
    def git(*arguments):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
        subprocess.run(["git", *identity, *arguments], cwd=reproduced, check=True, capture_output=True)

    clone, scores = tmp_path / "clone", paths.MODEL_METRICS / "network.json"
    git("add", "--all")
    git("commit", "--message", "Record a run")
    git("clone", ".", clone)
    assert (clone / "dvc.lock").is_file()
    assert [path.name for path in (clone / paths.DATA).iterdir()] == ["README.md"]
    assert {path.name for path in (clone / paths.MODELS).iterdir()} == {"README.md", "metrics"}

    set_params(clone, {"profile": "quick"})  # as `make release` leaves it: not the profile in dvc.lock
    recorded = json.loads((reproduced / scores).read_bytes())
    shown = json.loads(dvc(clone, "metrics", "show", "--json"))[""]["data"]
    assert shown[scores.as_posix()] == {"data": recorded}
    assert all("data" in entry for entry in shown.values())

    (clone / scores).write_text(json.dumps(recorded | {"base_median_bp": -1.0}))
    change = json.loads(dvc(clone, "metrics", "diff", "--json"))[scores.as_posix()]["base_median_bp"]
    assert (change["old"], change["new"]) == (recorded["base_median_bp"], -1.0)

    # The lock names files that the clone lacks and cannot fetch, so they must be made again.
    for profile in ("quick", "smoke"):
        set_params(clone, {"profile": profile})
        (clone / paths.SAMPLES).unlink(missing_ok=True)
        dvc(clone, "repro", "sample")
        assert (clone / paths.SAMPLES).is_file()


def stale_stages(folder, settings=None, sources=()):
    """The stages that these edits invalidate directly. The edits are then undone."""
    files = [folder / paths.PARAMS]
    for pattern in sources:
        matches = list(folder.glob(pattern))
        assert matches, pattern
        files += matches
    with contextlib.ExitStack() as undo:
        for path in files:
            undo.callback(path.write_bytes, path.read_bytes())
            path.write_bytes(path.read_bytes() + b"# edited\n")
        set_params(folder, settings or {})
        return set(json.loads(dvc(folder, "status", "--json")))


def test_a_learners_setting_reruns_that_learner_alone(reproduced):
    assert stale_stages(reproduced, {"profiles.smoke.xgboost.learning_rate": 0.123}) == {"train_xgboost"}


def test_a_change_to_the_solver_relabels(reproduced):
    stale = stale_stages(reproduced, sources=["solvers/*/finite_differences/tridiagonal.py"])
    assert {"validate", "label"} <= stale
    assert "sample" not in stale


def test_other_code_the_cluster_and_other_profiles_retrain_nothing(reproduced):
    settings = {"cluster.scheduler": "elsewhere", "cluster.processes": 7, "profiles.release.sample.solves": 7}
    sources = [f"sabrnet/{folder}/*.py" for folder in ("_quotes", "_cli", "_calibration")]
    sources += ["solvers/*/heston/*.py", "solvers/*/clv/*.py", "solvers/*/least_squares.py"]
    assert stale_stages(reproduced, settings, sources) <= {"evaluate", "export"}


def test_a_new_project_runs_on_a_narrowed_domain(tmp_path, stages):
    folder = tmp_path / "project"
    project.create(folder)
    set_params(folder, {"profile": "smoke", "domain.beta": [0.5, 0.5]})
    dvc(folder, "repro", "sample")
    np.testing.assert_array_equal(tables.read(folder / paths.SAMPLES, tables.SAMPLES)["beta"], 0.5)

    # Where the checkout's stages watch a source, the project's watch a copy of the installed one.
    for name, (_, dependencies) in json.loads(python(folder, "-c", LIST_STAGES)).items():
        copies = [path for path in dependencies if path.startswith("data/code/")]
        assert all((folder / path).exists() for path in copies)
        if name != "code":
            assert not any(path.startswith(tuple(project.PACKAGES.values())) for path in dependencies)
            assert [path.removeprefix("data/code/") for path in dependencies] == stages[name][1]
