"""The store of finished shards, each filed under the fingerprint of its task.

A file is a seal followed by an .npz archive. The seal hashes the fingerprint and the archive, so a shard that
is damaged, or that belongs to another task, reads as absent and is solved again. The format version is in the
file's name: shards of another version are never opened.
"""

import hashlib
import io
from pathlib import Path
from typing import Any

import numpy as np

from sabrnet._files import PARTIAL_PREFIX, atomic_path
from sabrnet_pipeline.data.tables import Columns

FORMAT_VERSION = 1
SEAL_BYTES = hashlib.sha256().digest_size
NAME_LENGTH = 32


class ShardStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def prepare(self) -> None:
        """Make the folder, and clear away what a killed run left half written."""
        self._folder.mkdir(parents=True, exist_ok=True)
        for leftover in self._folder.glob(f"{PARTIAL_PREFIX}*"):
            leftover.unlink()

    def __contains__(self, fingerprint: str) -> bool:
        return self._archive(fingerprint) is not None

    def save(self, fingerprint: str, shard: dict[str, Any]) -> None:
        archive = io.BytesIO()
        np.savez(archive, **shard)
        with atomic_path(self._path(fingerprint)) as partial:
            partial.write_bytes(_seal(fingerprint, archive.getvalue()) + archive.getvalue())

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
        seal, archive = content[:SEAL_BYTES], content[SEAL_BYTES:]
        return archive if seal == _seal(fingerprint, archive) else None

    def _path(self, fingerprint: str) -> Path:
        return self._folder / f"{fingerprint[:NAME_LENGTH]}.v{FORMAT_VERSION}.shard"


def _seal(fingerprint: str, archive: bytes) -> bytes:
    return hashlib.sha256(fingerprint.encode() + archive).digest()
