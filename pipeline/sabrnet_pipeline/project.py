"""Write the project of `sabrnet init`. Run as a module, this is that project's first stage, `code`.

In the checkout, stages depend on source files. A project has none, so its first stage copies the installed
sources to data/code, and the stages depend on the copies: an upgrade reruns what the same edit would.
"""

import hashlib
import re
import shutil
import subprocess
import sys
from importlib import resources
from pathlib import Path

from sabrnet._errors import InputError
from sabrnet._files import write_text
from sabrnet_pipeline import paths

# Each package, and its folder in the checkout.
PACKAGES = {
    "sabrnet": "sabrnet",
    "sabrnet_solvers": "solvers/sabrnet_solvers",
    "sabrnet_pipeline": "pipeline/sabrnet_pipeline",
}
COPIED_FILES = (
    "params.yaml",
    ".dvcignore",
    ".dvc/config",
    ".dvc/.gitignore",
    "data/README.md",
    "models/README.md",
)
# DVC writes a .gitignore of its own beside any output that these lines do not cover.
GITIGNORE = """\
/dvc_plots/
/data/*
!/data/README.md
/models/*
!/models/README.md
!/models/metrics/
"""

_SOURCE_DEPENDENCY = re.compile(rf"^( +- )(?=(?:{'|'.join(PACKAGES.values())})/)", re.MULTILINE)
_FIRST_STAGE = """\
stages:
  code:
    desc: Copy the installed sources, so that the other stages notice an upgrade
    cmd: python -P -m sabrnet_pipeline.project {version}
    always_changed: true
    outs:
      - {folder}:
          cache: false

"""


def create(directory: Path) -> list[Path]:
    """Write a project and return the new files. Those that exist, such as params.yaml, are kept."""
    if directory.exists() and not directory.is_dir():
        raise InputError(f"{directory} must be a folder, but is a file")
    if (directory / "dvc.yaml").exists():
        raise InputError(
            f"{directory} already holds a project: choose another folder, or delete its dvc.yaml to have "
            "the stages written afresh"
        )
    (directory / ".dvc").mkdir(parents=True, exist_ok=True)
    contents = {name: _template(name) for name in COPIED_FILES} | {".gitignore": GITIGNORE}
    if not _put_under_git(directory):
        contents[".dvc/config.local"] = "[core]\n    no_scm = true\n"
    contents["dvc.yaml"] = _project_stages()  # last, since it marks the project as complete
    new = {directory / name: text for name, text in contents.items() if not (directory / name).exists()}
    for path, text in new.items():
        path.parent.mkdir(exist_ok=True)
        write_text(path, text)
    return list(new)


def copy_sources(stages_version: str, target: Path = paths.INSTALLED_CODE) -> None:
    """Copy the installed Python files. Refuse if the project's dvc.yaml came from other stage definitions."""
    if stages_version != _stages_version():
        raise InputError(
            "dvc.yaml was written by a version of sabrnet with other stages: delete it and run "
            "`sabrnet init .`, which keeps params.yaml and the labels"
        )
    for package, folder in PACKAGES.items():
        root = Path(str(resources.files(package)))
        for source in root.rglob("*.py"):
            copy = target / folder / source.relative_to(root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)


def _template(name: str) -> str:
    """One of the checkout's own files. The wheel carries them; an editable install reads the originals."""
    package = Path(__file__).parent
    folder = package / "template" if (package / "template").is_dir() else package.parents[1]
    return (folder / name).read_text(encoding="utf-8")


def _stages_version() -> str:
    return hashlib.sha256(_template("dvc.yaml").encode()).hexdigest()[:12]


def _project_stages() -> str:
    folder = paths.INSTALLED_CODE.as_posix()
    stages = _SOURCE_DEPENDENCY.sub(rf"\1{folder}/", _template("dvc.yaml"))
    return stages.replace("stages:\n", _FIRST_STAGE.format(version=_stages_version(), folder=folder), 1)


def _put_under_git(directory: Path) -> bool:
    """Start a repository unless the folder lies in one, since DVC expects it. False if git cannot."""

    def git(*arguments: str) -> bool:
        return subprocess.run(["git", *arguments], cwd=directory, capture_output=True).returncode == 0

    return shutil.which("git") is not None and (git("rev-parse", "--git-dir") or git("init"))


if __name__ == "__main__":
    try:
        copy_sources(sys.argv[1])
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
