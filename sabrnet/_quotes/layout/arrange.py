"""From sheets to records: choosing the table, and bringing its layout to one entry a quote."""

import re

from sabrnet._errors import InputError
from sabrnet._quotes.files.sheet import Sheet
from sabrnet._quotes.layout.headers import QUOTE_ROLES, STRIKE_ROLES, read_header
from sabrnet._quotes.layout.matrix import turn, unpivot
from sabrnet._quotes.layout.records import Column, Records
from sabrnet._quotes.layout.roles import (
    assign,
    complete_times,
    is_empty,
    read_contracts,
    stack_sides,
)
from sabrnet._quotes.layout.spelling import fold, is_time, numeral
from sabrnet._quotes.layout.table import CHOSEN, MOST_TITLE_ROWS, Table, find_table, listed, read_body
from sabrnet._quotes.layout.title import read_title
from sabrnet._quotes.options import Options, column_option, option

PLAIN_COLUMNS = ("smile", "expiry", "forward", "strike", "vol", "vol_type", "shift")

_ESSENTIAL_COLUMNS = {"expiry", "forward", "strike", "vol"}
_DELTA = re.compile(r"(\d\d ?(d|delta|\u03b4)?[ _]?(p|c|put|call|rr|bf|fly)|(rr|bf)[ _]?\d\d ?d?)")
_BY_DELTA = "the quotes are by delta, whose conventions the file does not give: turn the deltas into strikes"


def arrange(sheets: list[Sheet], options: Options, notes: list[str]) -> Records:
    table = _choose_table(sheets, options)
    sheet = table.sheet
    if sheet.name:
        notes.append(f"sheet: {sheet.name!r}")
    if table.header_row and sheet.numbers[table.header_row] >= 0:
        notes.append(f"header: row {sheet.numbers[table.header_row]}")
    for role, name in (options.columns or {}).items():
        if not any(header.role == role and header.rank == CHOSEN for header in table.headers):
            raise InputError(f"there is no column {name!r} for the {role}; {_headers_of(table)}")

    columns = read_columns(table, notes)
    title = read_title(table.title_rows)
    turned = turn(table, columns) if table.axis else None
    is_matrix = bool(table.axis) and not turned
    if turned:
        notes.append("layout: a column a quote")
        columns = turned
    elif is_matrix:
        by_delta = "delta" in title.words or any(_DELTA.fullmatch(fold(h.text)) for h in table.headers)
        if by_delta and options.strike_type is None:
            raise InputError(f"{_BY_DELTA}; if they are not, pass {option('strike_type')}")
        columns = unpivot(table, columns, notes)
    elif stacked := stack_sides(columns, table.title_rows[-1], options):
        notes.append("layout: a row a strike, calls beside puts")
        columns = stacked
    else:
        notes.append("layout: a row a quote")

    contracts = read_contracts(columns)
    roles, unused = assign([c for c in columns if c.header.role == "vol" or not is_empty(c)], options)
    roles = contracts | roles
    complete_times(roles, unused, options, notes)
    _choose_strike(roles, unused, table)
    spelt = {"_".join(fold(header.text).split()) for header in table.headers}
    is_plain = len(spelt & set(PLAIN_COLUMNS)) > len(_ESSENTIAL_COLUMNS) and spelt >= _ESSENTIAL_COLUMNS
    return Records(roles, unused, title, options, notes, is_matrix, is_plain)


def read_columns(table: Table, notes: list[str]) -> list[Column]:
    headers, rows, cells = read_body(table, notes)
    return [Column.at(table.sheet, header, cells[index], rows, index) for index, header in enumerate(headers)]


def _choose_table(sheets: list[Sheet], options: Options) -> Table:
    tables = [table for sheet in sheets if (table := find_table(sheet, options))]
    if len(tables) > 1:
        tables = [table for table in tables if _has_strikes(table)] or tables
    if len(tables) > 1:
        names = [table.sheet.name for table in tables]
        raise InputError(f"several sheets hold quotes: pass {option('sheet', *names)}")
    if tables:
        return tables[0]

    rows = [row for sheet in sheets for row in sheet.rows[:MOST_TITLE_ROWS]]
    if not rows:
        raise InputError("there are no quotes: the file or table is empty")
    likeliest = max(rows, key=lambda row: sum(bool(cell) and not numeral(cell) for cell in row))
    if any(_DELTA.fullmatch(fold(cell)) for cell in likeliest):
        raise InputError(_BY_DELTA)
    if likeliest is rows[-1] and any(read_header(cell).role for cell in likeliest):
        raise InputError("there is a header but no quotes below it")
    roles = {read_header(cell).role for cell in likeliest}
    missing = "strike" if roles & set(QUOTE_ROLES) else "vol"
    raise InputError(
        f"found no header that names a strike and a vol or a price, or lists a matrix's strikes or expiries. "
        f"The likeliest row holds {listed([f'{cell!r:.40}' for cell in likeliest if cell], 20)}: "
        f"name its columns, as in {column_option(missing)}"
    )


def _has_strikes(table: Table) -> bool:
    """Tells quotes from the curves and the grids of forwards that share their workbook."""
    if any(header.role in STRIKE_ROLES for header in table.headers):
        return True
    below = table.sheet.rows[table.header_row + 1 : table.header_row + 2]
    timed_across = all(is_time(table.headers[column].text) for column in table.axis)
    return bool(table.axis) and not (timed_across and any(is_time(cell) for row in below for cell in row))


def _choose_strike(roles: dict[str, Column], unused: list[Column], table: Table) -> None:
    """Leave one column, under the role "strike". Its header still says which kind it is."""
    rivals = [roles.pop(role) for role in STRIKE_ROLES if role in roles]
    if delta := roles.pop("delta", None):
        if not rivals:
            raise InputError(_BY_DELTA)
        unused.append(delta)
    if not rivals and unused and not unused[0].header.text and not _counts_rows(unused[0]):
        rivals = [unused.pop(0)]
    if not rivals:
        raise InputError(f"no column gives the strike: pass {column_option('strike')}; {_headers_of(table)}")
    roles["strike"], *others = sorted(rivals, key=lambda column: column.header.rank != CHOSEN)
    unused += others
    if not roles.keys() & set(QUOTE_ROLES):
        raise InputError("there are no quotes: every vol and price is blank")


def _counts_rows(column: Column) -> bool:
    return list(column.cells[:2]) in (["0", "1"], ["1", "2"])


def _headers_of(table: Table) -> str:
    return f"the headers are {listed([f'{header.text!r:.40}' for header in table.headers], 20)}"
