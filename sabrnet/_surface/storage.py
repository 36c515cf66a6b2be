"""A surface's file: JSON with a format version and one line a smile, so that two days' marks diff well.

Version 2 adds normal SABR. JSON has no infinite number, so its shift is the string "inf".
The tables of `sabrnet calibrate` are read too: CSV, a JSON list, or a workbook.
"""

import codecs
import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from sabrnet._arguments import NO_BARRIER
from sabrnet._errors import InputError
from sabrnet._files import write_text
from sabrnet._tables import INFINITE_SHIFT, WORKBOOK_SUFFIX, records, write_workbook
from sabrnet._text import without_apostrophes

FORMAT = "sabrnet surface"
FORMAT_VERSION = 2
READABLE_VERSIONS = (1, 2)

_NEEDED = ("expiry", "alpha", "beta", "nu", "rho")
_TEXT = ("smile", "expiry_label", "tenor_label", "underlying", "date")  # even where they look like numbers
_ZIP_START = b"PK\x03\x04"


def write(path: str | os.PathLike[str], table: pd.DataFrame, engine: str) -> None:
    if Path(path).suffix.lower() == WORKBOOK_SUFFIX:
        write_workbook(path, table)
        return
    head = json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, "engine": engine})
    smiles = ",\n".join(json.dumps(row, allow_nan=False) for row in records(table))
    write_text(path, f'{head.removesuffix("}")}, "smiles": [\n{smiles}\n]}}\n')


def read(path: str | os.PathLike[str]) -> tuple[pd.DataFrame, Any]:
    """The table, and the name of its engine if the file has one."""
    try:
        content = Path(path).read_bytes().removeprefix(codecs.BOM_UTF8)
    except OSError as error:
        raise InputError(f"cannot read the surface {path}: {error.strerror}") from None
    try:
        if content.startswith(_ZIP_START):
            table, engine = _from_workbook(content), None
        elif content.lstrip().startswith((b"[", b"{")):
            table, engine = _from_json(json.loads(content), path)
        else:
            table, engine = _from_csv(content), None
    except InputError:
        raise
    except (ValueError, KeyError, OSError, SyntaxError, RecursionError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not a saved surface, or is damaged: {error}") from None
    if missing := [name for name in _NEEDED if name not in table]:
        raise InputError(
            f"{path} is not a saved surface, as it lacks {', '.join(missing)}: Surface.save writes one, and "
            "so does sabrnet calibrate, as CSV, JSON or xlsx"
        )
    return table, engine


def _from_json(stored: Any, path: str | os.PathLike[str]) -> tuple[pd.DataFrame, Any]:
    smiles, engine = stored, None
    if isinstance(stored, dict):
        if stored.get("format") != FORMAT:
            raise InputError(f"{path} is not a saved surface: Surface.save writes one")
        if (version := stored.get("format_version")) not in READABLE_VERSIONS:
            raise InputError(
                f"{path} has format version {version!r}, but this sabrnet reads versions up to "
                f"{FORMAT_VERSION}: upgrade sabrnet"
            )
        smiles, engine = stored.get("smiles"), stored.get("engine")
    if not isinstance(smiles, list) or not all(isinstance(row, dict) for row in smiles):
        raise InputError(f"{path} is damaged: it has no list of smiles")
    return _from_records(smiles), engine


def _from_workbook(content: bytes) -> pd.DataFrame:
    import openpyxl

    header, *rows = openpyxl.load_workbook(io.BytesIO(content), data_only=True).worksheets[0].values
    filled = (row for row in rows if any(cell is not None for cell in row))
    return _from_records([dict(zip(header, row, strict=True)) for row in filled])


def _from_records(smiles: list[dict[Any, Any]]) -> pd.DataFrame:
    for row in smiles:
        if row.get("shift") == INFINITE_SHIFT:
            row["shift"] = NO_BARRIER
    return pd.DataFrame(smiles)


def _from_csv(content: bytes) -> pd.DataFrame:
    table = pd.read_csv(
        io.BytesIO(content),
        dtype=dict.fromkeys(_TEXT, str),
        keep_default_na=False,  # an underlying may be called NA
        na_values=[""],
    )
    return table.map(lambda cell: without_apostrophes(cell) if isinstance(cell, str) else cell)
