"""A column as numbers: its decimal mark, and the unit that its cells, an option or a label gives."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sabrnet._quotes.layout.records import Column, Records
from sabrnet._quotes.layout.spelling import Numeral, is_missing, numeral
from sabrnet._quotes.options import UNITS, option
from sabrnet_solvers.arrays import FloatArray

GIVEN = "as given"
INFERRED = "judging by size"
_LARGEST = 1e30  # anything larger is some program's stand-in for infinity
_SAMPLE_ROWS = 200


class Numbers(NamedTuple):
    """Values as written, NaN where there is none, with their unit if it is stated, and by what."""

    values: FloatArray
    unit: str | None = None
    source: str = INFERRED


def read_numbers(column: Column, records: Records, subject: str = "") -> Numbers:
    """The subject is "vol", "forward" or "strike", whose unit an option or the title may state."""
    values, marked = _parse(column, records)
    if subject == "strike" and records.options.strike_unit == "thousandths":
        records.notes.append("strike: in thousandths")
        return Numbers(values / 1000, "decimal", GIVEN)
    stated = (
        (marked, "as the cells say"),
        (getattr(records.options, f"{subject}_unit", None), GIVEN),
        (column.header.unit, "as the header says"),
        (records.title.units.get(subject), "as the title says"),
    )
    return next((Numbers(values, unit, source) for unit, source in stated if unit), Numbers(values))


def _parse(column: Column, records: Records) -> tuple[FloatArray, str | None]:
    codes, cells = column.distinct
    if records.options.decimal != "," and (plain := _plain_numbers(cells)) is not None:
        # Only a column of nothing but "2.500" and the like can have points for thousands.
        fractions = (cell.rpartition(".")[2] for cell in cells if "." in cell)
        if any(len(digits) != 3 for digits in fractions) or not any("." in cell for cell in cells):
            return plain[codes], None

    parsed: list[Numeral | None] = []
    for cell in cells:
        number = numeral(cell)
        if not (abs(number.value) < _LARGEST if number else is_missing(cell)):
            raise column.error(cell, "is not a number")
        parsed.append(number)
    mark = _decimal_mark(column, parsed, records)
    if mark == "," and "decimal mark: comma" not in records.notes:
        records.notes.append("decimal mark: comma")
    values = np.array([number.readings.get(mark, number.value) if number else np.nan for number in parsed])
    unit = _to_one_unit(values, [number.unit if number else None for number in parsed])
    return values[codes], unit


def _plain_numbers(cells: list[str]) -> FloatArray | None:
    try:
        values = np.array([cell or "nan" for cell in cells], dtype=float)
    except ValueError:
        return None
    return None if np.any(np.abs(values) >= _LARGEST) or "_" in "".join(cells) else values


def _decimal_mark(column: Column, parsed: list[Numeral | None], records: Records) -> str:
    """The mark that the column's other cells show, or else the sheet's."""
    if records.options.decimal:
        return records.options.decimal
    marks = _marks_shown(parsed)
    unsure = [index for index, number in enumerate(parsed) if number and len({*number.readings.values()}) > 1]
    if not unsure:
        return "," if marks == {","} else "."
    cell = column.distinct[1][unsure[0]]
    if not marks and column.rows[0] >= 0:
        first = int(column.rows[0])
        sample = {cell for row in column.sheet.rows[first : first + _SAMPLE_ROWS] for cell in row}
        if "," in cell or any("," in other for other in sample):
            marks = _marks_shown(map(numeral, sample))
    if len(marks) == 1:
        return marks.pop()
    if not marks and "," not in cell:
        return "."
    raise column.error(cell, f"may hold a decimal mark or a thousands mark: pass {option('decimal', *'.,')}")


def _marks_shown(parsed: Iterable[Numeral | None]) -> set[str]:
    return {mark for number in parsed if number and len(number.readings) == 1 for mark in number.readings}


def _to_one_unit(values: FloatArray, units: list[str | None]) -> str | None:
    """Bring values to their commonest unit. One with no mark is in that unit or a decimal, by its size."""
    counts = Counter(filter(None, units))
    if not counts:
        return None
    common = counts.most_common(1)[0][0]
    values *= [UNITS[common] / UNITS[unit] if unit else 1.0 for unit in units]
    marked = np.array([unit is not None for unit in units])
    typical = np.median(np.abs(values[marked]))
    values[~marked & (np.abs(values) * math.sqrt(UNITS[common]) < typical)] *= UNITS[common]
    return common
