"""Matrices of vols, with strikes along one edge and expiries along the other."""

import re
from dataclasses import replace

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.files.sheet import letters
from sabrnet._quotes.layout.deltas import delta_label
from sabrnet._quotes.layout.headers import QUOTE_ROLES, STRIKE_ROLES, Header, read_header
from sabrnet._quotes.layout.records import Column
from sabrnet._quotes.layout.spelling import fold, is_missing, is_time, numeral, strike_parts
from sabrnet._quotes.layout.table import CHOSEN, Table
from sabrnet._quotes.options import column_option

_TIME_ROLES = ("expiry", "time", "tenor")
_EDGE_ROLES = (*_TIME_ROLES, *STRIKE_ROLES, "delta")
# Rows that hold a value an expiry.
_ROW_ROLES = ("forward", "spot", "shift", "discount", "time", "rate", "foreign_rate", "foreign_discount")
_LONE_DIGIT = re.compile(r"\b\d")
_MOST_TURNED_ROWS = 20
_ROUNDING = 0.005
_WIDEST_STRIKES = 5.0  # highest over lowest: expiries nearly always span more
_LOWEST_PRICE = 30.0  # no expiries in years begin this high
_HIGHEST_MONEYNESS = 2.0


def unpivot(table: Table, columns: list[Column], notes: list[str]) -> list[Column]:
    """The columns of the long table that has an entry for each cell of the matrix."""
    inner = [columns[column] for column in table.axis]
    axis = set(table.axis)
    outer = [column for index, column in enumerate(columns) if index not in axis]
    labels = [column.header.text for column in inner]
    top = Column.at(table.sheet, Header(""), labels, table.header_row, table.axis)
    _refuse_repeats(top)
    edge = _find_edge(outer, table.axis[0])
    _refuse_strays(table, [column for column in outer if column is not edge], edge)
    strikes_across = _has_strikes_across(top, edge)
    notes.append(f"layout: a matrix, {'strikes' if strikes_across else 'expiries'} across")

    down_roles, across_roles = (_TIME_ROLES, (*STRIKE_ROLES, "delta"))[:: 1 if strikes_across else -1]
    corner = edge.header
    if corner.role in across_roles:  # the corner names the headers beside it, not the cells below
        across = corner
        down = Header("", corner.across if corner.across in down_roles else down_roles[0])
    else:
        across = Header("", corner.across) if corner.across in across_roles else Header("", across_roles[0])
        across = across._replace(text=corner.text if corner.across else "")
        down = corner if corner.role else corner._replace(role=down_roles[0], text="")
    if across.role == "tenor":
        across = across._replace(role="expiry")
    outer = [replace(column, header=down) if column is edge else column for column in outer]
    across_columns = [replace(top, header=across, origin="the headers")]

    cells = np.column_stack([column.cells for column in inner])
    is_quote = np.ones(len(cells), dtype=bool)
    if strikes_across and _restates(list(cells[0]), labels) and not _is_label(edge.cells[0]):
        header = Header("strikes", "strike")
        across_columns = [Column.at(table.sheet, header, cells[0], edge.rows[0], table.axis)]
        is_quote[0] = False
        notes.append(f"strikes: row {table.sheet.numbers[edge.rows[0]]}, not the moneyness above it")
    if not strikes_across:
        for row, cell in enumerate(edge.cells):
            if not strike_parts(cell) and (header := read_header(cell)).role in _ROW_ROLES:
                across_columns.append(Column.at(table.sheet, header, cells[row], edge.rows[row], table.axis))
                is_quote[row] = False

    row_of, column_of = np.meshgrid(np.flatnonzero(is_quote), np.arange(len(inner)), indexing="ij")
    # A smile's quotes stay together.
    rows, places = (part.ravel() if strikes_across else part.T.ravel() for part in (row_of, column_of))
    if not rows.size:
        raise InputError("there is a header but no quotes below it")
    units = {column.header.unit for column in inner}  # from a row of units, or "ATM (bp)"
    header = Header("", "vol", CHOSEN, units.pop() if len(units) == 1 else None)
    vols = Column(
        header, cells[rows, places], table.sheet, edge.rows[rows], top.columns[places], "the matrix"
    )
    return [vols, *(c.take(rows) for c in outer), *(c.take(places) for c in across_columns)]


def turn(table: Table, columns: list[Column]) -> list[Column] | None:
    """A long table that lies on its side: a row of strikes, and below it a row of vols. None for a matrix."""
    edge = columns[max(table.axis[0] - 1, 0)]
    headers = [edge.header, *map(read_header, edge.cells[:_MOST_TURNED_ROWS])]
    if len(edge.cells) > _MOST_TURNED_ROWS or not any(header.role in QUOTE_ROLES for header in headers[1:]):
        return None
    lines = zip(*([columns[index].header.text, *columns[index].cells] for index in table.axis), strict=True)
    rows = [table.header_row, *edge.rows.tolist()]
    parts = zip(headers, lines, rows, strict=True)
    return [Column.at(table.sheet, header, cells, row, table.axis) for header, cells, row in parts]


def _is_label(cell: str) -> bool:
    return is_time(cell) or numeral(cell) is not None


def _restates(cells: list[str], labels: list[str]) -> bool:
    """Whether a row is proportional to the headers, as strikes are to the moneyness that they sit under."""
    pairs = [(numeral(cell), numeral(label)) for cell, label in zip(cells, labels, strict=True)]
    ratios = [cell.value / label.value for cell, label in pairs if cell and label and label.value > 0]
    return len(ratios) == len(labels) and max(ratios) <= (1 + _ROUNDING) * min(ratios)


def _refuse_repeats(top: Column) -> None:
    seen = set()
    for entry, cell in enumerate(top.cells):
        number = numeral(cell)
        key = (number.value, number.unit) if number else fold(cell)
        if key in seen:
            raise top.error_at(entry, "heads two columns: each needs a strike or an expiry of its own")
        seen.add(key)


def _refuse_strays(table: Table, columns: list[Column], edge: Column) -> None:
    """A column of numbers among the vols, whose header is blank or mistyped, would be lost."""
    for column in columns:
        position, header = int(column.columns[0]), column.header
        among = max(table.axis[0] - 1, edge.columns[0]) <= position <= table.axis[-1]
        unreadable = header.role is None and (is_missing(header.text) or _LONE_DIGIT.search(header.text))
        if among and unreadable and any(map(numeral, column.distinct[1])):
            raise InputError(
                f"{table.sheet.place(table.header_row, position)}: {header.text!r:.80} is no strike or "
                f"expiry: correct it, or name its role, as in {column_option('forward', letters(position))}"
            )


def _find_edge(outer: list[Column], first_inner: int) -> Column:
    """The column that labels the rows."""
    for role in _EDGE_ROLES:
        if named := [column for column in outer if column.header.role == role]:
            return min(named, key=lambda column: column.header.rank)
    unnamed = [
        c for c in outer if c.columns[0] < first_inner and c.header.role in (None, "smile", "vol", "rate")
    ]
    timed = [column for column in unnamed if is_time(column.cells[0])]
    numbered = [
        column for column in unnamed if any(strike_parts(c) or delta_label(c) for c in column.cells[:5])
    ]
    if not (timed or numbered):
        raise InputError(f"no column gives the matrix's expiries: name it with {column_option('expiry')}")
    return timed[0] if timed else numbered[-1]


def _has_strikes_across(top: Column, edge: Column) -> bool:
    across, down = list(top.cells), edge.distinct[1]
    timed_across, timed_down = any(map(is_time, across)), any(map(is_time, down))
    if timed_across and timed_down:
        raise InputError(
            "the matrix has expiries along one edge and tenors along the other, so one vol a smile: "
            "a fit needs vols at several strikes"
        )
    if timed_across or timed_down:
        return timed_down
    named = None if edge.header.role is None else edge.header.role in _TIME_ROLES
    if named is not None and (edge.header.rank == CHOSEN or edge.header.across):
        return named
    for test in (_is_marked_as_strikes, _spans_like_strikes):
        if test(across) != test(down):
            if named in (None, test(across)) or test is _is_marked_as_strikes:
                return test(across)
            break
    else:
        if named is not None:
            return named
    name = edge.header.text or letters(int(edge.columns[0]))
    raise InputError(
        f"cannot tell whether {edge.name} holds the matrix's expiries or its strikes: "
        f"pass {column_option('expiry', name)} or {column_option('strike', name)}"
    )


def _is_marked_as_strikes(cells: list[str]) -> bool:
    """Whether any cell is something that no expiry is: at the money, in percent or bp, or negative."""
    for from_money, text in filter(None, map(strike_parts, cells)):
        number = numeral(text)
        if from_money or (number and (number.unit or number.value < 0)):
            return True
    return False


def _spans_like_strikes(cells: list[str]) -> bool:
    values = [number.value for cell in cells if (number := numeral(cell))]
    low, high = min(values, default=0.0), max(values, default=0.0)
    around_one = 1 / _HIGHEST_MONEYNESS < low < 1 < high < _HIGHEST_MONEYNESS
    return around_one or _LOWEST_PRICE < low < high <= _WIDEST_STRIKES * low
