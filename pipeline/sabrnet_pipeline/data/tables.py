"""Parquet files that carry a format version and checksums, written atomically and read in batches."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from sabrnet._errors import InputError
from sabrnet._files import PARTIAL_PREFIX, atomic_path

FORMAT_VERSION = 1
BATCH_ROWS = 65_536

Columns = dict[str, NDArray[Any]]


def schema(kind: str, **types: str) -> pa.Schema:
    """A schema that says which kind of file it describes."""
    fields = [pa.field(name, pa.type_for_alias(alias), nullable=False) for name, alias in types.items()]
    return pa.schema(fields, metadata={"kind": kind, "format_version": str(FORMAT_VERSION)})


SAMPLES = schema(
    "samples",
    solve="int64",
    seed="int64",
    beta="float64",
    rho="float64",
    scaled_nu="float64",
    lowest_alpha="float64",
    highest_alpha="float64",
)
LABELS = schema(
    "labels",
    solve="int64",
    scaled_alpha="float64",
    scaled_nu="float64",
    beta="float64",
    rho="float64",
    log_strike="float64",
    total_vol="float64",
    error="float64",
)


@contextlib.contextmanager
def writing(path: Path, layout: pa.Schema) -> Iterator[Callable[[Columns], None]]:
    """Yield a function that appends rows. The file appears only when the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for leftover in path.parent.glob(f"{PARTIAL_PREFIX}*-{path.name}"):  # left by a killed run
        leftover.unlink()
    options = {"write_page_checksum": True, "write_statistics": False, "use_dictionary": False}
    with atomic_path(path) as partial, pq.ParquetWriter(partial, layout, **options) as writer:
        yield lambda columns: writer.write(pa.table(columns, schema=layout))


def write(path: Path, layout: pa.Schema, columns: Columns) -> None:
    """Write a whole table."""
    with writing(path, layout) as append:
        append(columns)


def read(path: Path, layout: pa.Schema, names: Sequence[str] | None = None) -> Columns:
    """A whole table, or some of its columns."""
    with _opened(path, layout) as file:
        return {name: file.read([name])[name].to_numpy() for name in names or layout.names}


def batches(path: Path, layout: pa.Schema) -> Iterator[Columns]:
    """A table of any length, a few rows at a time."""
    with _opened(path, layout) as file:
        for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
            yield {name: batch[name].to_numpy(zero_copy_only=False) for name in layout.names}


@contextlib.contextmanager
def _opened(path: Path, layout: pa.Schema) -> Iterator[pq.ParquetFile]:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True, pre_buffer=False) as file:
            _check(path, file.schema_arrow, layout)
            yield file
    except FileNotFoundError:
        raise InputError(f"{path} is missing: run `dvc repro`") from None
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is damaged ({error}): delete it and run `dvc repro`") from None


def _check(path: Path, found: pa.Schema, expected: pa.Schema) -> None:
    version = (found.metadata or {}).get(b"format_version", b"")
    if version.isdigit() and int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {int(version)}, but this sabrnet reads up to {FORMAT_VERSION}: "
            "upgrade it"
        )
    if not found.equals(expected):
        raise InputError(
            f"{path} must hold {expected.metadata[b'kind'].decode()}, with columns "
            f"{', '.join(expected.names)}, but has {', '.join(found.names)}"
        )
