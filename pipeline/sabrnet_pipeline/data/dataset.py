"""The dataset that the learners read: one Parquet file a split, in scaled variables.

Forward and expiry are 1, so every vol is a total vol. `expiry` is an expiry at which the row's parameters
lie in the base domain, or NaN if there is none. An error divided by its square root is one of annual vol.
"""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from sabrnet_pipeline import paths
from sabrnet_pipeline.data import tables

SPLITS = ("train", "validation", "test")
SCHEMA = tables.schema(
    "a dataset",
    solve="int64",
    scaled_alpha="float64",
    scaled_nu="float64",
    beta="float64",
    rho="float64",
    log_strike="float64",
    distance="float64",
    total_vol="float64",
    floch_kennedy_vol="float64",
    hagan_vol="float64",
    residual="float64",
    error="float64",
    expiry="float64",
    in_base="bool",
    in_wide="bool",
)


def split_path(split: str, folder: Path = paths.DATASET) -> Path:
    return folder / f"{split}.parquet"


def read_split(
    split: str, columns: Sequence[str] | None = None, folder: Path = paths.DATASET
) -> tables.Columns:
    """One split's rows, in the order of their solves."""
    return tables.read(split_path(split, folder), SCHEMA, columns)


def fingerprint(folder: Path = paths.DATASET) -> str:
    """A SHA-256 hash of all three files."""
    digest = hashlib.sha256()
    for split in SPLITS:
        with split_path(split, folder).open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
