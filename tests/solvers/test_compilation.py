import os
import subprocess
import sys

import pytest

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
        for signature, *_ in kernel._cache._files._load_index():
            loaded += kernel._cache.load_overload(signature, kernel.targetctx) is not None
print(loaded, "numba.misc.cffiimpl" in sys.modules)
"""


def launch(folder, factor, program, **environment):
    (folder / "caller.py").write_text(CALLER)
    (folder / "sabrnet_callee.py").write_text(CALLEE.format(factor))
    command = [sys.executable, "-B", "-c", program]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | environment
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def run(folder, factor, program=REPORT, **environment):
    done = launch(folder, factor, program, **environment)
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


# Each reload makes a new dispatcher, which knows only what is on disk, as a new process would.
DAMAGE = """
import importlib, pathlib, struct, caller

def report():
    scaled = importlib.reload(caller).scaled
    print(scaled(1.0), len(scaled.stats.cache_hits))

report()
(path,) = pathlib.Path("cache").rglob("*.{suffix}")
for damage in ({damages}):
    whole = path.read_bytes()
    path.write_bytes(eval(damage))
    assert path.read_bytes() != whole
    report()
    report()
"""
UNREADABLE = ["b''", "whole[: len(whole) // 2]", "whole[::-1]", "whole[:40] + bytes(len(whole) - 40)"]
# The file still unpickles, but its machine code would multiply by another number.
WRONG_CONSTANT = "whole.replace(struct.pack('d', 2.7), struct.pack('d', 9.9))"


@pytest.mark.parametrize(("suffix", "damages"), [("nbi", UNREADABLE), ("nbc", [*UNREADABLE, WRONG_CONSTANT])])
def test_a_damaged_file_is_recompiled_and_repaired(tmp_path, suffix, damages):
    printed = run(tmp_path, 2.7, DAMAGE.format(suffix=suffix, damages=damages))
    assert printed == ["2.7", "0"] + ["2.7", "0", "2.7", "1"] * len(damages)


def test_old_code_under_a_fresh_index_is_not_run(tmp_path):
    # numba writes the index first, so a process killed between its two writes leaves this.
    run(tmp_path, 2)
    (path,) = tmp_path.rglob("*.nbc")
    old = path.read_bytes()
    run(tmp_path, 3)
    path.write_bytes(old)
    assert run(tmp_path, 3) == ["3.0", "0"]


@pytest.mark.parametrize(
    "change",
    [
        "del caching.IndexDataCacheFile",
        "del caching.Cache._index_key",
        "caching.IndexDataCacheFile.__init__ = lambda self, folder: None",
        "caching.Cache._index_key = lambda self, signature, codegen, more: None",
        "del caching.IndexDataCacheFile.load, caching.IndexDataCacheFile.save",
    ],
)
def test_kernels_run_uncached_if_numbas_internals_change(tmp_path, change):
    run(tmp_path, 2)
    done = launch(tmp_path, 3, f"from numba.core import caching; {change}; {REPORT}")
    assert done.stdout.split() == ["3.0", "0"], done.stderr
    assert done.stderr.count("every process compiles afresh") == 1


def test_the_cache_outlives_the_short_cut_to_numbas_runtime(tmp_path):
    run(tmp_path, 2)
    program = f"import numba.core.runtime; del numba.core.runtime.rtsys; {REPORT}"
    assert run(tmp_path, 2, program) == ["2.0", "1"]


def test_a_disabled_compiler_is_named(tmp_path):
    program = "import sabrnet._cli; print('imported', flush=True); sabrnet._cli.commands({}.split())"
    program = program.format(repr("vol 1 --forward 1 --expiry 1 --alpha 0.2 --beta 0.5 --nu 0.3 --rho 0"))
    done = launch(tmp_path, 2, program, NUMBA_DISABLE_JIT="1")
    assert done.stdout.split() == ["imported"]
    assert done.returncode == 2
    assert done.stderr.startswith("Error: NUMBA_DISABLE_JIT is set")
