"""Whatever the caller passes, as sheets of text. A file's kind is told by its content, not its name."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from sabrnet._errors import InputError
from sabrnet._quotes.files.frames import from_frame, read_parquet
from sabrnet._quotes.files.sheet import MOST_BYTES, Sheet, check_size
from sabrnet._quotes.files.text import decode, split
from sabrnet._quotes.options import Options, option

_ZIP, _COMPOUND_FILE, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_JSON = re.compile(r'\ufeff?\s{0,99}(\[\s{0,99})?\{\s{0,99}"')
_OTHER_FORMATS = {
    rb"\x1f\x8b": "compressed with gzip: unpack it",
    rb"%PDF": "a PDF: save it as CSV or xlsx",
    rb"(?i)\s{0,99}<(!doctype|html|\?xml|table)": "in HTML or XML: save it as CSV or xlsx",
}


def load(source: Any, options: Options, notes: list[str]) -> list[Sheet]:
    """The sheets of a path, an open file or a DataFrame."""
    content = source if isinstance(source, pd.DataFrame) else _content(source)
    if isinstance(content, bytes):
        if content.startswith((_ZIP, _COMPOUND_FILE)):
            return _read_workbook(content, options.sheet)
        for start, kind in _OTHER_FORMATS.items():
            if re.match(start, content):
                raise InputError(f"the file is {kind}, or pass a DataFrame")
        if not content.startswith(_PARQUET):
            content = decode(content, options.encoding, notes)
    if isinstance(content, str) and _JSON.match(content):
        from sabrnet._quotes.files.json_records import read_json

        with _unless_damaged("no sound JSON"):
            return read_json(content.removeprefix("\ufeff"), options.sheet)
    if options.sheet is not None:
        raise InputError(f"{option('sheet')} is for workbooks, and these quotes are not in one")
    if isinstance(content, bytes):
        with _unless_damaged("no sound Parquet"):
            return [read_parquet(content)]
    return [split(content, notes) if isinstance(content, str) else from_frame(content)]


def _read_workbook(content: bytes, wanted: str | int | None) -> list[Sheet]:
    from sabrnet._quotes.files import ods, workbook, xls, xlsx

    if content.startswith(_COMPOUND_FILE):
        with _unless_damaged("a password-protected workbook, or no sound xls workbook"):
            return xls.read_xls(content, wanted)
    with _unless_damaged("a zip archive but no sound xlsx or ods workbook"):
        with workbook.open_archive(content) as archive:
            read = ods.read_ods if "content.xml" in archive.namelist() else xlsx.read_xlsx
        return read(content, wanted)


@contextlib.contextmanager
def _unless_damaged(verdict: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        Exception
    ) as error:  # the libraries have no error class for a damaged file, and raise a dozen kinds
        raise InputError(f"the file is {verdict} ({error!r:.200})") from None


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
