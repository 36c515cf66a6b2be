"""How this project compiles with numba: one set of options, and a disk cache that is safe to trust."""

import ast
import functools
import hashlib
import pickle
import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Of fastmath, only fused multiply-adds are allowed: the rest would optimise away the checks for NaN.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
INLINED: dict[str, Any] = {**OPTIONS, "forceinline": True}

_OWN_IMPORT = re.compile(r"^from sabrnet\S* import (?:\([^)]*\)|.*)", re.MULTILINE)


class JitDisabledError(RuntimeError):
    """A kernel was called while numba's compiler is switched off."""


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk if any folder is writable."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refusal(function))
    # The fallback is this uncached dispatcher: numba's `cache=True` would run stale code after an edit.
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    try:
        dispatcher._cache = _CheckedCache(function, dispatcher._cache)
    except (RuntimeError, OSError):  # no folder to write to, or no source file to hash
        pass
    except Exception:  # numba's private parts have changed
        _warn_of_no_cache()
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


def _refusal(function: Callable[..., Any]) -> Callable[..., NoReturn]:
    @functools.wraps(function)
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise JitDisabledError(
            "NUMBA_DISABLE_JIT is set, but sabrnet needs numba's compiler: its kernels use vector "
            "instructions that plain Python cannot run. Unset the variable, or set it to 0"
        )

    return refuse


@functools.cache  # so once in a process
def _warn_of_no_cache() -> None:
    warnings.warn(
        f"sabrnet cannot use the cache of numba {numba.__version__}, so every process compiles afresh. "
        "Results are unaffected",
        RuntimeWarning,
        stacklevel=1,
    )


class _CheckedCache:
    """A kernel's disk cache, in the role of numba's `FunctionCache`. Any failure in it is a cache miss.

    numba's own cache watches only the kernel's file, so it misses an edit to a callee, and it runs whatever
    machine code it reads. Here each entry carries a checksum of its bytes and of the sources behind it.
    """

    def __init__(self, function: Callable[..., Any], null_cache: Any) -> None:
        # Private parts of numba: imported here, where `kernel` can do without them.
        from numba.core.caching import FunctionCache, IndexDataCacheFile
        from numba.core.serialize import dumps

        self._null_cache, self._dumps = null_cache, dumps
        standard = FunctionCache(function)
        self._format, self._key = standard._impl, standard._index_key
        self._stamp = f"{numba.__version__} {source_fingerprint(function.__module__)}"
        self.cache_path = standard.cache_path
        self._files = IndexDataCacheFile(
            cache_path=self.cache_path, filename_base=self._format.filename_base, source_stamp=self._stamp
        )

    def __getattr__(self, name: str) -> Any:
        """Whatever else numba asks of a cache is answered as for an uncached function."""
        return getattr(self._null_cache, name)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return self._load(*arguments, **keywords)
        except Exception:  # unpickling a damaged file can raise anything
            return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        try:
            self._save(*arguments, **keywords)
        except OSError:  # a full disk, or a folder that has become read-only
            pass
        except Exception:
            _warn_of_no_cache()

    def _load(self, signature: Any, target_context: Any) -> Any:
        key = self._key(signature, target_context.codegen())
        entry = self._files.load(key)
        if entry is None:
            return None
        checksum, payload = entry
        if checksum != self._checksum(payload):
            return None
        saved_key, compiled = pickle.loads(payload)
        if saved_key != key:  # the index points at another signature's file
            return None
        _start_runtime(target_context)
        return self._format.rebuild(target_context, compiled)

    def _save(self, signature: Any, compiled: Any) -> None:
        if not self._format.check_cachable(compiled):
            return
        Path(self.cache_path).mkdir(parents=True, exist_ok=True)
        key = self._key(signature, compiled.codegen)
        payload = self._dumps((key, self._format.reduce(compiled)))
        entry = self._checksum(payload), payload
        try:
            self._files.save(key, entry)
        except Exception:  # saving reads the index first, so replace a damaged one with an empty one
            self._files.flush()
            self._files.save(key, entry)

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._stamp.encode() + payload).digest()


def _start_runtime(target_context: Any) -> None:
    """Cached code needs only numba's runtime. `refresh` sets up the whole compiler too, in 0.2 s."""
    try:
        from numba.core.runtime import rtsys

        rtsys.initialize(target_context)
    except (ImportError, AttributeError, TypeError):
        target_context.refresh()
