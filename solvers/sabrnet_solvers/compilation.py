"""How this project compiles with numba: one set of options, and a cache that sees its callees' edits."""

import ast
import contextlib
import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds are the only liberty: full fastmath would delete the checks for NaN.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
INLINED: dict[str, Any] = {**OPTIONS, "forceinline": True}

_OWN_IMPORT = re.compile(r"^from sabrnet\S* import (?:\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk if any folder is writable."""
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # nowhere to write: compile in every process instead
        dispatcher._cache = _ImportAwareCache(function)
    return cast(Function, dispatcher)


def formula(function: Function) -> Function:
    """Leave a function as plain Python, and let kernels inline it."""
    return cast(Function, register_jitable(**INLINED)(function))


def source_fingerprint(*module_names: str) -> str:
    """A hash of these loaded modules and of every module of this project that they import."""
    found: set[str] = set()
    pending = list(module_names)
    while pending:
        name = pending.pop()
        if name not in found and getattr(sys.modules.get(name), "__file__", None):
            found.add(name)
            pending.extend(_imports(name))
    return hashlib.sha256("".join(_source(name) for name in sorted(found)).encode()).hexdigest()


@functools.cache
def _source(module_name: str) -> str:
    return Path(str(sys.modules[module_name].__file__)).read_text(encoding="utf-8")


@functools.cache
def _imports(module_name: str) -> list[str]:
    """Names that a module imports from this project at its top level; some of them are modules."""
    names = []
    for statement in ast.parse("\n".join(_OWN_IMPORT.findall(_source(module_name)))).body:
        if isinstance(statement, ast.ImportFrom):
            names += [str(statement.module), *(f"{statement.module}.{item.name}" for item in statement.names)]
    return names


class _ImportAwareCache(FunctionCache):
    """numba's own cache watches only the kernel's file, so an edited callee would leave stale code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(
            cache_path=self._cache_path,
            filename_base=self._impl.filename_base,
            source_stamp=(self._impl.locator.get_source_stamp(), source_fingerprint(function.__module__)),
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first set up its whole compiler, in 0.2 s. Cached code needs only the runtime."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
