"""Whatever the caller passes, as sheets of text. A file's kind is told by its content, not its name."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sabrnet._errors import InputError
from sabrnet._quotes.files.sheet import MOST_BYTES, MOST_CELLS, Sheet, check_size, spell
from sabrnet._quotes.files.text import decode, split
from sabrnet._quotes.files.workbook import read_workbook
from sabrnet._quotes.options import Options, option

_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an xls or password-protected workbook",
    rb"\x1f\x8b": "compressed with gzip",
    rb"PAR1": "in Parquet",
    rb"%PDF": "a PDF",
    rb'\s{0,99}(\[\s{0,99})?\{\s{0,99}"': "in JSON",
    rb"(?i)\s{0,99}<(!doctype|html|\?xml|table)": "in HTML or XML",
}
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")


def load(source: Any, options: Options, notes: list[str]) -> list[Sheet]:
    """The sheets of a path, an open file or a DataFrame."""
    content = source if isinstance(source, pd.DataFrame) else _content(source)
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        return read_workbook(content, options.sheet)
    if options.sheet is not None:
        raise InputError(f"{option('sheet')} is for workbooks, and these quotes are not in one")
    if isinstance(content, pd.DataFrame):
        return [_from_frame(content)]
    if isinstance(content, bytes):
        for start, kind in _OTHER_FORMATS.items():
            if re.match(start, content):
                raise InputError(f"the file is {kind}: save it as CSV or xlsx, or pass a DataFrame")
        content = decode(content, options.encoding, notes)
    return [split(content, notes)]


def _content(source: Any) -> str | bytes:
    try:
        if hasattr(source, "read"):
            content = source.read(MOST_BYTES + 1)
        elif isinstance(source, str | os.PathLike):
            with Path(source).expanduser().open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                check_size("bytes", size, MOST_BYTES)
                content = file.read((size or MOST_BYTES) + 1)  # a pipe has no size
        else:
            raise InputError(f"quotes must come as a path, an open file or a DataFrame, not {source!r:.80}")
    except OSError as error:
        raise InputError(f"cannot read {str(source)!r:.300}: {error.strerror or error}") from None
    except UnicodeError as error:
        raise InputError(f"cannot decode the open file ({error}): open it in binary mode") from None
    check_size("bytes", len(content), MOST_BYTES)
    return content


def _from_frame(frame: pd.DataFrame) -> Sheet:
    """The column labels as rows, then the values. Rows are numbered by position, as `iloc` does."""
    check_size("cells", frame.size, MOST_CELLS)
    counts_rows = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    index_names = [] if counts_rows else frame.index.names
    columns = [frame.index.get_level_values(level) for level in range(len(index_names))]
    columns += [frame.iloc[:, position] for position in range(frame.shape[1])]

    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    heads = [[_UNNAMED.sub("", _text(label)) for label in (*index_names, *level)] for level in levels]
    if frame.columns.name is not None:
        heads.insert(0, [_text(frame.columns.name)])
    body = zip(*([_text(value) for value in column.tolist()] for column in columns), strict=True)
    numbered = [(-1, row) for row in heads] + [(number, list(row)) for number, row in enumerate(body)]
    filled = [(number, row) for number, row in numbered if any(row)]
    return Sheet([row for _, row in filled], [number for number, _ in filled], column_names=heads[-1])


def _text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if value != value else spell(float(value))
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, pd.Timedelta):
        return f"{value / pd.Timedelta(days=1):.10f}D"
    return str(value).strip().removesuffix(" 00:00:00")
