"""The market data of ORE, the Open Source Risk Engine: a date, a key and a decimal value on each line."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from sabrnet._errors import InputError
from sabrnet._quotes.files.sheet import Sheet

VOL_TYPES = {"RATE_NVOL": "normal", "RATE_LNVOL": "lognormal", "RATE_SLNVOL": "lognormal"}

# One file may mix separators, so a row's cells are joined and cut again.
_LINE = re.compile(r"(\d[\d./-]{5,9})[,;\s]+([A-Z_]+/[A-Z_]+/[^,;\s]+)[,;\s]+([^;\s#]+?)[,;\s]*(?:#.*)?")
_LONGEST_LINE = 500
_FIRST_LINES = 3  # that are no comments: a header may stand among them


class Line(NamedTuple):
    """One datum. Its date and its value are as written."""

    row: int  # in `Sheet.rows`
    date: str
    key: tuple[str, ...]  # split at the slashes, as in ("SWAPTION", "RATE_NVOL", "USD", "1Y", "10Y", "ATM")
    value: str


def is_market_data(sheet: Sheet) -> bool:
    """Whether the sheet starts as ORE's market data does."""
    first = zip(range(_FIRST_LINES), _texts(sheet), strict=False)
    return any(_LINE.fullmatch(text) for _, (_, text) in first)


def read_lines(sheet: Sheet, instrument: str) -> list[Line]:
    """The lines whose key starts with the instrument, such as "CAPFLOOR". Of equal keys the first counts."""
    lines: dict[tuple[str, str], Line] = {}
    for row, text in _texts(sheet):
        if f"{instrument}/" not in text:
            continue
        if not (match := _LINE.fullmatch(text)):
            raise InputError(f"row {sheet.numbers[row]}: {text!r:.120} is not a date, a key and a value")
        date, key, value = match.groups()
        if key.startswith(f"{instrument}/"):
            lines.setdefault((date, key), Line(row, date, tuple(key.split("/")), value))
    return list(lines.values())


def _texts(sheet: Sheet) -> Iterator[tuple[int, str]]:
    """The rows that are no comments."""
    for row, cells in enumerate(sheet.rows):
        text = " ".join(filter(None, cells))[:_LONGEST_LINE]
        if not text.startswith("#"):
            yield row, text
