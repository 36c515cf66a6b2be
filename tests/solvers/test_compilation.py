import os
import subprocess
import sys

CALLER = """
from sabrnet_callee import factor
from sabrnet_solvers.compilation import kernel

@kernel
def scaled(x):
    return factor() * x
"""
CALLEE = """
from sabrnet_solvers.compilation import formula

@formula
def factor():
    return {}
"""
REPORT = "from caller import scaled; print(scaled(1.0), len(scaled.stats.cache_hits))"


def run(folder, factor, **environment):
    (folder / "caller.py").write_text(CALLER)
    (folder / "sabrnet_callee.py").write_text(CALLEE.format(factor))
    command = [sys.executable, "-B", "-c", REPORT]
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_cache_is_used_until_a_callee_changes(tmp_path):
    assert [run(tmp_path, factor) for factor in (2, 2, 3)] == [["2.0", "0"], ["2.0", "1"], ["3.0", "0"]]


def test_kernels_run_where_no_folder_is_writable(tmp_path):
    # A file in each folder's place stops even root.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(blocked))
    assert run(tmp_path, 2, **places) == ["2.0", "0"]
    assert not list(tmp_path.rglob("*.nbi"))
