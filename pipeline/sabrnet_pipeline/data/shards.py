"""The store of finished shards, each filed under the fingerprint of its task.

A file is a checksum followed by an .npz archive. The checksum covers the fingerprint and the archive, so a
shard that is damaged, or that belongs to another task, reads as absent and is solved again. The format
version is in the file's name: shards of another version are never opened.
"""

import hashlib
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sabrnet._files import PARTIAL_PREFIX, atomic_path
from sabrnet_pipeline.data.tables import Columns

FORMAT_VERSION = 1
CHECKSUM_BYTES = hashlib.sha256().digest_size
NAME_LENGTH = 32
RELABEL_MARKER = "relabelling"  # a file that exists while a forced run is unfinished


class ShardStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def prepare(self) -> None:
        """Make the folder, and clear away what a killed run left half written."""
        self._folder.mkdir(parents=True, exist_ok=True)
        for leftover in self._folder.glob(f"{PARTIAL_PREFIX}*"):
            leftover.unlink()

    def begin_relabel(self, fingerprints: Sequence[str]) -> None:
        """Delete these shards, unless they are the work of an unfinished relabel of the same tasks."""
        marker, tasks = self._folder / RELABEL_MARKER, hashlib.sha256("".join(fingerprints).encode()).digest()
        if marker.exists() and marker.read_bytes() == tasks:
            return
        for fingerprint in fingerprints:
            self._path(fingerprint).unlink(missing_ok=True)
        with atomic_path(marker) as partial:
            partial.write_bytes(tasks)

    def end_relabel(self) -> None:
        (self._folder / RELABEL_MARKER).unlink(missing_ok=True)

    def __contains__(self, fingerprint: str) -> bool:
        return self._archive(fingerprint) is not None

    def save(self, fingerprint: str, shard: dict[str, Any]) -> None:
        archive = io.BytesIO()
        np.savez(archive, **shard)
        with atomic_path(self._path(fingerprint)) as partial:
            partial.write_bytes(_checksum(fingerprint, archive.getvalue()) + archive.getvalue())

    def load(self, fingerprint: str) -> Columns:
        archive = self._archive(fingerprint)
        if archive is None:
            raise OSError(f"{self._path(fingerprint)} is missing or damaged: run `dvc repro` again")
        with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
            return dict(arrays)

    def _archive(self, fingerprint: str) -> bytes | None:
        try:
            content = self._path(fingerprint).read_bytes()
        except FileNotFoundError:
            return None
        checksum, archive = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
        return archive if checksum == _checksum(fingerprint, archive) else None

    def _path(self, fingerprint: str) -> Path:
        return self._folder / f"{fingerprint[:NAME_LENGTH]}.v{FORMAT_VERSION}.shard"


def _checksum(fingerprint: str, archive: bytes) -> bytes:
    return hashlib.sha256(fingerprint.encode() + archive).digest()
