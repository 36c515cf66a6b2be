import os
import shlex
import subprocess
import sys

from sabrnet_pipeline.data.forcing import is_forced

STAGE = """
from sabrnet_pipeline.data.forcing import is_forced
print(is_forced(), file=open("seen", "a"))
"""


def test_a_stage_learns_of_force_from_the_real_dvc(tmp_path):
    def dvc(*arguments):
        environment = os.environ | {"DVC_SITE_CACHE_DIR": str(tmp_path / "site"), "DVC_NO_ANALYTICS": "1"}
        subprocess.run([sys.executable, "-m", "dvc", *arguments], cwd=tmp_path, env=environment, check=True)

    (tmp_path / ".dvc").mkdir()
    (tmp_path / ".dvc" / "config").write_text("[core]\nno_scm = true\ncheck_update = false\n")
    (tmp_path / "stage.py").write_text(STAGE)
    (tmp_path / "dvc.yaml").write_text(
        f"stages:\n  label:\n    cmd: {shlex.quote(sys.executable)} stage.py\n"
    )
    for options in ([], ["--force"], ["-sf"], ["--force-downstream"]):
        dvc("repro", *options, "label")
    assert (tmp_path / "seen").read_text().split() == ["False", "True", "True", "False"]


def test_a_stage_run_by_hand_is_not_forced(monkeypatch):
    monkeypatch.delenv("DVC_ROOT", raising=False)
    assert not is_forced()
