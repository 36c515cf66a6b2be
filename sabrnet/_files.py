"""Atomic writing: a reader sees the old file or the whole new one, never a part."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

PARTIAL_PREFIX = ".partial-"


@contextlib.contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if the block succeeds.

    A file that is replaced keeps its mode.
    """
    target = Path(path).resolve()
    partial = target.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex[:8]}-{target.name}")
    try:
        yield partial
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically, or straight into a pipe or a device, which must not be replaced."""
    if Path(path).exists() and not Path(path).is_file():
        Path(path).write_bytes(text.encode())
        return
    with atomic_path(path) as partial:
        partial.write_bytes(text.encode())
