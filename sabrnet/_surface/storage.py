"""A surface's file: JSON with a format version and one line a smile, so that two days' marks diff well.

Version 2 adds normal SABR. JSON has no infinite number, so its shift is the string "inf".
"""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from sabrnet._arguments import NO_BARRIER
from sabrnet._errors import InputError
from sabrnet._files import write_text
from sabrnet._tables import INFINITE_SHIFT, records

FORMAT = "sabrnet surface"
FORMAT_VERSION = 2
READABLE_VERSIONS = (1, 2)


def write(path: str | os.PathLike[str], table: pd.DataFrame, engine: str) -> None:
    head = json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, "engine": engine})
    smiles = ",\n".join(json.dumps(row, allow_nan=False) for row in records(table))
    write_text(path, f'{head.removesuffix("}")}, "smiles": [\n{smiles}\n]}}\n')


def read(path: str | os.PathLike[str]) -> tuple[pd.DataFrame, Any]:
    """The table, and the name of its engine."""
    try:
        stored = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read the surface {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved surface, or is damaged: {error}") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved surface: Surface.save writes one")
    if (version := stored.get("format_version")) not in READABLE_VERSIONS:
        raise InputError(
            f"{path} has format version {version!r}, but this sabrnet reads versions up to "
            f"{FORMAT_VERSION}: upgrade sabrnet"
        )
    smiles = stored.get("smiles")
    if not isinstance(smiles, list) or not all(isinstance(row, dict) for row in smiles):
        raise InputError(f"{path} is damaged: it has no list of smiles")
    for row in smiles:
        if row.get("shift") == INFINITE_SHIFT:
            row["shift"] = NO_BARRIER
    return pd.DataFrame(smiles), stored.get("engine")
