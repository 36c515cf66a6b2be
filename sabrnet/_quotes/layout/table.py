"""Finding the table in a sheet: its header below any title, and its rows above any footer."""

import re
from dataclasses import dataclass
from itertools import zip_longest

from sabrnet._errors import InputError
from sabrnet._quotes.files.sheet import MOST_CELLS, MOST_COLUMNS, Sheet, check_size, letters
from sabrnet._quotes.layout.deltas import PRICE_SIDES, delta_label, has_deltas
from sabrnet._quotes.layout.headers import (
    QUOTE_ROLES,
    ROLES,
    STRIKE_ROLES,
    TIME_WORDS,
    UNIT_WORDS,
    Header,
    read_header,
    words,
)
from sabrnet._quotes.layout.spelling import fold, is_missing, is_time, numeral, periods, strike_parts
from sabrnet._quotes.layout.vendors import PLAIN, Vendor, recognise, squeezed
from sabrnet._quotes.options import Options

MOST_TITLE_ROWS = 100
CHOSEN = -1  # the rank of a column that the caller named
_KEY_ROLES = {"expiry", "time", "tenor", "smile", "delta", "contract", *STRIKE_ROLES}
_VENDOR_RANK = 100  # after every general spelling, so a column that a user has added comes first
_SYMBOL_ROWS = 30  # below a header, in which a vendor's symbols are looked for
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum|average|mean", re.IGNORECASE)
_SHORTEST_AXIS = 2
_SHORTEST_UNNAMED_AXIS = 3


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header_row: int
    headers: list[Header]
    axis: list[int]  # the columns headed by a strike or an expiry; none in a long table
    body: range | None = None  # its rows, where it shares the sheet with other tables

    @property
    def vendor(self) -> Vendor:
        return PLAIN if self.axis else _vendor(self.sheet, self.header_row)

    @property
    def title_rows(self) -> list[list[str]]:
        return [[self.sheet.name], *self.sheet.rows[: self.header_row]]


def find_table(sheet: Sheet, options: Options, wanted: tuple[str, ...] = QUOTE_ROLES) -> Table | None:
    """The first row that heads a long table of the wanted roles, or a matrix."""
    long = unnamed_matrix = unnamed_long = None
    for row, cells in enumerate(sheet.rows[:MOST_TITLE_ROWS]):
        check_size("columns", len(cells), MOST_COLUMNS)
        headers = _headers(sheet, row, options)
        roles = {header.role for header in headers}
        axis = _axis(headers)
        keyed = bool(roles & _KEY_ROLES)
        if long and axis and _lies_under_header(sheet, row, axis):
            break
        if roles & set(wanted) and len(axis) < _SHORTEST_UNNAMED_AXIS:
            # A title or a row of group names can pass for a header, but the true one names more.
            if keyed and (long is None or len(roles) > len({header.role for header in long.headers})):
                long = Table(sheet, row, headers, [])
            elif not headers[0].text and not axis:
                unnamed_long = Table(sheet, row, headers, [])
        elif len(axis) >= _SHORTEST_AXIS and _has_data(sheet, row, axis):
            if keyed and _is_one_block(axis):
                return Table(sheet, row, headers, axis)
            if long:
                break
            if unnamed_matrix is None and _heads_unnamed_matrix(sheet, row, headers, axis):
                unnamed_matrix = Table(sheet, row, headers, axis)
    return long or unnamed_matrix or unnamed_long


def table_at(first: Table, row: int, options: Options) -> Table:
    """A later table of the same kind in the sheet. A matrix's corner may hold a caption, and is not read."""
    headers = _headers(first.sheet, row, options)
    if not first.axis:
        return Table(first.sheet, row, headers, [])
    headers[0] = first.headers[0]
    return Table(first.sheet, row, headers, [column for column in _axis(headers) if column])


def _axis(headers: list[Header]) -> list[int]:
    roles, texts = {header.role for header in headers}, ["" if h.role else h.text for h in headers]
    by_delta = has_deltas(texts) and (roles.isdisjoint(STRIKE_ROLES) or roles.isdisjoint(QUOTE_ROLES))
    return [column for column, text in enumerate(texts) if _on_axis(text) or (by_delta and delta_label(text))]


def _vendor(sheet: Sheet, row: int) -> Vendor:
    return recognise(sheet.rows[row], sheet.rows[row + 1 : row + 1 + _SYMBOL_ROWS])


def _headers(sheet: Sheet, row: int, options: Options) -> list[Header]:
    cells = [sheet.rows[row][0].lstrip("# "), *sheet.rows[row][1:]]
    if periods(cells[0]) and any((strike_parts(cell) or (False,))[0] for cell in cells[1:]):
        cells[0] = ""  # beside ATM, a period is no row of quotes but a caption in the corner
    if has_deltas(cells) and row + 1 < len(sheet.rows):
        cells = _with_sides(cells, sheet.rows[row + 1])
    headers = [read_header(cell) for cell in cells]
    roles = _vendor(sheet, row).roles
    for column, cell in enumerate(cells if roles else ()):
        if (spelling := squeezed(cell)) in roles:
            headers[column] = Header(cell, roles[spelling], _VENDOR_RANK + list(roles).index(spelling))
    # A header of two rows leaves blanks beside its strikes, with the names above or below.
    for other in sheet.rows[max(row - 1, 0) : row + 2] if "" in cells and any(map(_on_axis, cells)) else ():
        if sum(map(bool, other)) > 1 and not any(map(_on_axis, other)):
            for column, (own, cell) in enumerate(zip(headers, other, strict=False)):
                if not own.text and (header := read_header(cell)).role in {*_KEY_ROLES, "forward"}:
                    headers[column] = header
    for role, name in (options.columns or {}).items():
        if role not in ROLES:
            raise InputError(f"a role in columns must be one of {', '.join(ROLES)}, but is {role!r}")
        by_text = [column for column, cell in enumerate(cells) if fold(cell) == fold(str(name))]
        by_letter = [column for column in range(len(cells)) if letters(column) == name]
        for column in (by_text or by_letter)[:1]:
            headers[column] = headers[column]._replace(role=role, rank=CHOSEN)
    return headers


def _with_sides(labels: list[str], below: list[str]) -> list[str]:
    """A delta's label may span two columns, with Bid and Ask below it."""
    joined, label = [], ""
    for cell, side in zip_longest(labels, below, fillvalue=""):
        label = cell or label
        joined.append(f"{label} {side}" if fold(side) in PRICE_SIDES else cell)
    return joined


def _on_axis(cell: str) -> bool:
    return bool(strike_parts(cell)) or is_time(cell)


def _has_data(sheet: Sheet, row: int, columns: list[int]) -> bool:
    """Whether numbers follow. The first rows of a matrix may be sparse, or hold units."""
    below = sheet.rows[row + 1 : row + 1 + MOST_TITLE_ROWS]
    return any(numeral(cells[column]) for cells in below for column in columns if column < len(cells))


def _is_one_block(axis: list[int]) -> bool:
    """Tells a header from a title such as "Expiry, 1Y, Forward, 100", where names and values alternate."""
    return any(column + 1 in axis for column in axis[:_SHORTEST_UNNAMED_AXIS])


def _lies_under_header(sheet: Sheet, row: int, columns: list[int]) -> bool:
    """Whether the row above gives each of the columns a name of its own."""
    above = sheet.rows[row - 1] if row else []
    names = {above[column] for column in columns if column < len(above)} - {""}
    return len(names) == len(columns) and not any(map(_on_axis, names))


def _heads_unnamed_matrix(sheet: Sheet, row: int, headers: list[Header], axis: list[int]) -> bool:
    """Tells a header with no known name from a row of data under a header that was not understood."""
    if len(axis) < _SHORTEST_UNNAMED_AXIS or axis[0] == 0:
        return False
    first = next(column for column, cell in enumerate(sheet.rows[row + 1]) if cell)
    is_row_of_values = first < axis[0] and headers[first].role in ("forward", "spot", "discount")
    if is_row_of_values or _lies_under_header(sheet, row, axis):
        return False
    cells = [headers[column].text for column in axis]
    if all(map(is_time, cells)):
        return True
    values = [number.value for cell in cells if (number := numeral(cell))]
    return not any(map(is_time, cells)) and values in (sorted(values), sorted(values, reverse=True))


def read_body(table: Table, notes: list[str]) -> tuple[list[Header], list[int], list[tuple[str, ...]]]:
    """The headers with any row of units merged in, the rows that hold data, and their cells by column."""
    sheet, headers = table.sheet, list(table.headers)
    rows = list(range(table.header_row + 1, len(sheet.rows)) if table.body is None else table.body)
    skipped = []
    if rows and _holds_units(sheet.rows[rows[0]]):
        for column, (header, cell) in enumerate(zip(headers, sheet.rows[rows.pop(0)], strict=False)):
            said = read_header(cell)
            unit, time_unit = said.unit or header.unit, said.time_unit or header.time_unit
            headers[column] = header._replace(unit=unit, time_unit=time_unit)
    while rows and _is_remark(sheet.rows[rows[-1]]):
        skipped.append(rows.pop())
    skipped += [row for row in rows if _is_aside(sheet.rows[row], sheet.rows[table.header_row])]
    if rows and table.axis and not any(map(_on_axis, sheet.rows[rows[0]])):  # the header's second row
        skipped.append(rows[0])
    if skipped:
        rows = sorted(set(rows) - set(skipped))
        numbers = sorted({sheet.numbers[row] for row in skipped})
        notes.append(f"skipped as comments, totals or headers: rows {listed([str(n) for n in numbers])}")
    if not rows:
        raise InputError("there is a header but no quotes below it")

    width = len(headers)
    check_size("cells", len(rows) * width, MOST_CELLS)
    if sheet.separator:
        for row in rows:
            if len(sheet.rows[row]) > width and any(sheet.rows[row][width:]):
                raise InputError(
                    f"row {sheet.numbers[row]} has {len(sheet.rows[row])} cells but the header has {width}: "
                    f"a cell that holds the separator {sheet.separator!r} must be in quotation marks"
                )
    columns = list(zip_longest(*(sheet.rows[row][:width] for row in rows), fillvalue=""))
    return headers, rows, columns + [("",) * len(rows)] * (width - len(columns))


def _holds_units(cells: list[str]) -> bool:
    known = {*UNIT_WORDS, *TIME_WORDS, "in"}
    said = [words(cell) for cell in cells if not is_missing(cell)]
    return not any(map(_on_axis, cells)) and (not said or any(set(found) <= known for found in said))


def _is_remark(cells: list[str]) -> bool:
    """A line below the table: all text, or a name and a value such as "Source: ..." or "Date, 2024-03-19"."""
    filled = [cell for cell in cells if cell]
    return not any(map(_on_axis, filled)) or (len(filled) <= 2 and filled[0].endswith(":"))


def _is_aside(cells: list[str], header: list[str]) -> bool:
    first = cells[0] or next(filter(None, cells))
    if first.startswith("#"):
        return not any(cells[1:]) or (first.startswith("# ") and not is_missing(first))
    if _SUMMARY.fullmatch(first):
        return True
    return cells == header


def listed(names: list[str], most: int = 8) -> str:
    """The first few names, and a count of the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
