"""Delimited text, in whatever encoding, separator and line end it was saved with."""

import codecs
import csv
import io
import re
from collections import Counter

from sabrnet._errors import InputError
from sabrnet._quotes.files.sheet import MOST_CELLS, Sheet, check_size
from sabrnet._quotes.options import option

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_LETTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# Commas also occur in numbers and titles, so any other separator that fits is believed first.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_LINES = 200
_FITTING_SHARE = 0.6
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_INVISIBLE = re.compile("[\0\x1a\u200b\ufeff]")


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text of a file. Digits survive a wrong code page, so the last resort can only garble labels."""
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{option('encoding')} must name a text encoding, but is {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"the file is not in {encoding} ({error}): pass {option('encoding')}") from None
        notes.append(f"encoding: not UTF-8, taken as cp1252; if labels look wrong, pass {option('encoding')}")
        return content.decode("utf-8", "surrogateescape").translate(_WINDOWS_LETTERS)
    if encoding:
        notes.append(f"encoding: {encoding}")
    return text


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:200]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 3:
            return encoding
    return None


def split(text: str, notes: list[str]) -> Sheet:
    """The cells of delimited text."""
    text = _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")
    if hint := _EXCEL_HINT.match(text):
        separator, text = hint[1], text[hint.end() - 1 :]
    else:
        separator = _find_separator(text)
    check_size("cells", text.count(separator) + text.count("\n"), MOST_CELLS)
    notes.append(f"separator: {_SEPARATORS.get(separator, repr(separator))}")

    rows, numbers = [], []
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # A quoted cell may hold a line break, but one that swallows whole rows was never closed.
            if reader.line_num > line and any("\n" in c and c.count(separator) > len(row) for c in row):
                raise csv.Error("a quotation mark is not closed")
            cells = list(map(str.strip, row))
            if any(cells):
                rows.append(cells)
                numbers.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {line} cannot be split into cells: {error}") from None
    return Sheet(rows, numbers, separator=separator)


def _find_separator(text: str) -> str:
    """The separator that cuts most lines into the same number of cells."""
    sample = re.sub(r'"[^"\n]*"', "x", text[:_SAMPLE_CHARACTERS])
    lines = [line for line in sample.split("\n") if line.strip()][:_SAMPLE_LINES]
    agreeing = {}
    for separator in _SEPARATORS:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        agreeing[separator] = max(counts.values(), default=0)
    # Bars that the header lacks are inside symbols, such as SPY|20210115|220.00C.
    if agreeing[","] > agreeing["|"]:
        agreeing["|"] = 0
    enough = max(_FITTING_SHARE * max(agreeing[mark] for mark in "\t;|,"), len(lines) / 10)
    return next((separator for separator, count in agreeing.items() if count >= enough), " ")
