"""A table of results as aligned text, CSV, JSON or a workbook."""

import csv
import io
import json
import math
import os
import unicodedata
from typing import Any

import pandas as pd

from sabrnet._files import atomic_path
from sabrnet._text import printable, spreadsheet_text

FORMATS = ("table", "csv", "json")
WORKBOOK_SUFFIX = ".xlsx"
INFINITE_SHIFT = "inf"  # normal SABR's; strict JSON has no such number

# A column's decimals show this many digits of its typical number, and within reason two of its smallest.
SIGNIFICANT_DIGITS = 4
EXTRA_DECIMALS = 2
MOST_DECIMALS = 8
_NUMBER_WIDTH, _WIDEST_COLUMN = 12, 60  # characters, in a workbook


def render(table: pd.DataFrame, form: str, *, digits: int = SIGNIFICANT_DIGITS) -> str:
    """The table in one of FORMATS. CSV and JSON keep every digit."""
    if form == "json":
        return json.dumps(records(table), indent=2, allow_nan=False) + "\n"
    return _csv(table) if form == "csv" else _aligned(table, digits)


def write_workbook(path: str | os.PathLike[str], table: pd.DataFrame) -> None:
    """One sheet, atomically. A label is a cell of text, which no spreadsheet runs or takes for a date."""
    import openpyxl

    workbook = openpyxl.Workbook()
    sheet = workbook.active
    sheet.title, sheet.freeze_panes = "marks", "B2"
    for column, (name, values) in enumerate(table.items(), start=1):
        width = _NUMBER_WIDTH
        for row, value in enumerate([str(name), *(_plain(name, each) for each in values.tolist())], start=1):
            cell = sheet.cell(row, column, printable(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                cell.data_type, cell.number_format, width = "s", "@", max(width, _width(value) + 1)
        sheet.column_dimensions[cell.column_letter].width = min(width, _WIDEST_COLUMN)
    with atomic_path(path) as partial:
        workbook.save(partial)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows, as values that JSON can hold. What is missing, or infinite but no shift, becomes None."""
    return [
        {str(name): _plain(name, value) for name, value in row.items()} for row in table.to_dict("records")
    ]


def formatted(table: pd.DataFrame, digits: int = SIGNIFICANT_DIGITS) -> dict[str, list[str]]:
    """Each column as text to be read, its numbers rounded alike."""
    columns = {}
    for name, column in table.items():
        values = [_plain(name, value) for value in column.tolist()]
        decimals = _decimals([value for value in values if isinstance(value, float)], digits)
        columns[printable(str(name))] = [_cell(value, decimals) for value in values]
    return columns


def _plain(column: Any, value: Any) -> str | float | None:
    if isinstance(value, float):
        if column == "shift" and value == math.inf:
            return INFINITE_SHIFT
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, int) else str(value)


def _csv(table: pd.DataFrame) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for cells in (table.columns, *(row.values() for row in records(table))):
        writer.writerow(spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue()


def _aligned(table: pd.DataFrame, digits: int) -> str:
    """Words to the left of their columns, numbers to the right."""
    columns = []
    for (name, cells), dtype in zip(formatted(table, digits).items(), table.dtypes, strict=True):
        width = max(map(_width, [name, *cells]))
        pad = str.rjust if dtype.kind in "fiu" else str.ljust
        columns.append([pad(cell, width + len(cell) - _width(cell)) for cell in (name, *cells)])
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True))


def _decimals(values: list[float], digits: int) -> int:
    sizes = sorted(abs(value) for value in values if value)
    if not sizes:
        return 0
    typical, smallest = (-math.floor(math.log10(size)) for size in (sizes[(len(sizes) - 1) // 2], sizes[0]))
    usual = max(typical + digits - 1, 0)
    most = min(max(usual, smallest + 1), usual + EXTRA_DECIMALS, MOST_DECIMALS)
    # Numbers such as beta = 0.5 need fewer.
    return next((few for few in range(most) if all(round(size, few) == size for size in sizes)), most)


def _cell(value: Any, decimals: int) -> str:
    if value is None or value == "":
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.{decimals}f}" if isinstance(value, float) else printable(str(value))


def _width(text: str) -> int:
    """Columns on a terminal, where East Asian characters take two and accents none."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))
