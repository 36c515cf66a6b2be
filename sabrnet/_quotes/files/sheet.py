"""Rows of text that remember where they came from, and the limits on their size."""

import importlib
import re
from dataclasses import dataclass
from types import ModuleType

from sabrnet._errors import InputError

MOST_BYTES = 100_000_000  # of a file, and of a workbook once unpacked
MOST_CELLS = 10_000_000
MOST_COLUMNS = 16_384  # as in Excel

_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, with their cells stripped."""

    rows: list[list[str]]
    numbers: list[int]  # of each row, as its owner counts them
    name: str = ""
    separator: str = ""  # of a text file
    column_names: list[str] | None = None  # of a DataFrame or of records, which have no letters

    def column_name(self, column: int) -> str:
        return repr(self.column_names[column]) if self.column_names else letters(column)

    def place(self, row: int, column: int) -> str:
        number = self.numbers[row]
        return f"{f'row {number}' if number >= 0 else 'the header'}, column {self.column_name(column)}"


def letters(column: int) -> str:
    """A spreadsheet's name for a column: A for 0, AA for 26."""
    rest, last = divmod(column, 26)
    return (letters(rest - 1) if rest else "") + chr(ord("A") + last)


def spell(value: float) -> str:
    """A stored number as text whose point cannot be taken for a thousands mark."""
    text = repr(float(value)).removesuffix(".0")
    return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text


def library(name: str, kind: str) -> ModuleType:
    """The module that reads files of a kind. It is loaded only for them, and may not be installed."""
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise InputError(f"the file is {kind}, which needs {package}: pip install {package}") from None


def check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"the quotes have more than the limit of {limit:,} {what}: split them up")
