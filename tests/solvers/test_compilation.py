import os
import subprocess
import sys

import sabrnet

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
LOAD_ALL = """
import gc, importlib, pkgutil, sys
import numba, sabrnet, sabrnet_solvers

for package in (sabrnet, sabrnet_solvers):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
loaded = 0
for kernel in [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]:
    if kernel.__module__.startswith("sabrnet"):
        for signature, *_ in kernel._cache._cache_file._load_index():
            loaded += kernel._cache.load_overload(signature, kernel.targetctx) is not None
print(loaded, "numba.misc.cffiimpl" in sys.modules)
"""


def run(folder, factor, **environment):
    (folder / "caller.py").write_text(CALLER)
    (folder / "sabrnet_callee.py").write_text(CALLEE.format(factor))
    command = [sys.executable, "-B", "-c", REPORT]
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_cache_is_used_until_a_callee_changes(tmp_path):
    assert [run(tmp_path, factor) for factor in (2, 2, 3)] == [["2.0", "0"], ["2.0", "1"], ["3.0", "0"]]


def test_every_cached_kernel_loads_without_numbas_compiler():
    sabrnet.calibrate([0.8, 1.0, 1.2], [0.23, 0.2, 0.19], forward=1.0, expiry=1.0, beta=0.5, engine="pde")
    done = subprocess.run([sys.executable, "-c", LOAD_ALL], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    loaded, compiler = done.stdout.split()
    assert int(loaded) >= 5
    assert compiler == "False"


def test_kernels_run_where_no_folder_is_writable(tmp_path):
    # A file in each folder's place stops even root.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(blocked))
    assert run(tmp_path, 2, **places) == ["2.0", "0"]
    assert not list(tmp_path.rglob("*.nbi"))
