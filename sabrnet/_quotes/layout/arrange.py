"""From sheets to records: choosing the table, and bringing its layout to one entry a quote."""

import re
from dataclasses import replace

from sabrnet._errors import InputError
from sabrnet._quotes.conventions.clock import US_LISTINGS, Venue
from sabrnet._quotes.conventions.symbols import US_NAMES, bare_root
from sabrnet._quotes.files.ore import is_market_data
from sabrnet._quotes.files.sheet import Sheet
from sabrnet._quotes.layout.blocks import find_blocks, stack
from sabrnet._quotes.layout.contracts import keep_options, spell_out, venue_of
from sabrnet._quotes.layout.deltas import delta_label, has_deltas
from sabrnet._quotes.layout.headers import QUOTE_ROLES, STRIKE_ROLES, Header, read_header
from sabrnet._quotes.layout.matrix import turn, unpivot
from sabrnet._quotes.layout.records import Column, Records
from sabrnet._quotes.layout.roles import assign, complete_times, is_empty, spell_sides, stack_sides
from sabrnet._quotes.layout.spelling import fold, is_time, numeral
from sabrnet._quotes.layout.table import CHOSEN, MOST_TITLE_ROWS, Table, find_table, listed, read_body
from sabrnet._quotes.layout.title import Title, read_title
from sabrnet._quotes.layout.vendors import Vendor
from sabrnet._quotes.options import Options, column_option, option

PLAIN_COLUMNS = ("smile", "expiry", "forward", "strike", "vol", "vol_type", "shift")

_ESSENTIAL_COLUMNS = {"expiry", "forward", "strike", "vol"}
_LABEL_CELLS = 6  # distinct ones, among which one names a delta if the column does


def arrange(sheets: list[Sheet], options: Options, notes: list[str]) -> Records:
    if len(sheets) == 1 and is_market_data(sheets[0]):
        from sabrnet._quotes.layout.ore import arrange_swaptions

        return arrange_swaptions(sheets[0], options, notes)
    table = _choose_table(sheets, options)
    sheet, vendor = table.sheet, table.vendor
    if sheet.name:
        notes.append(f"sheet: {sheet.name!r}")
    if table.header_row and sheet.numbers[table.header_row] >= 0:
        notes.append(f"header: row {sheet.numbers[table.header_row]}")
    if vendor.name:
        notes.append(f"vendor: {vendor.name}")
    for role, name in (options.columns or {}).items():
        if not any(header.role == role and header.rank == CHOSEN for header in table.headers):
            raise InputError(f"there is no column {name!r} for the {role}; {_headers_of(table)}")

    title = _read_title(table, vendor)
    if blocks := find_blocks(table, options):
        parts = [_lengthen(b.table, title, options, notes if b is blocks[0] else []) for b in blocks]
        columns, is_matrix = stack(blocks, [columns for columns, _ in parts]), parts[0][1]
        notes.append(f"layout: {len(blocks)} blocks, by {' and '.join(blocks[0].stated)}")
    else:
        columns, is_matrix = _lengthen(table, title, options, notes)

    roles, unused = assign([c for c in columns if c.header.role == "vol" or not is_empty(c)], options)
    if symbols := next(filter(venue_of, columns), None):
        spell_out(symbols, roles)
        unused = [column for column in unused if column is not symbols]
    elif "root" in roles:
        roles.setdefault("underlying", roles["root"])
    complete_times(roles, unused, options, title, notes)
    _choose_strike(roles, unused, table)
    spelt = {"_".join(fold(header.text).split()) for header in table.headers}
    is_plain = len(spelt & set(PLAIN_COLUMNS)) > len(_ESSENTIAL_COLUMNS) and spelt >= _ESSENTIAL_COLUMNS
    venue = vendor.venue or _find_venue(roles)
    records = Records(roles, unused, title, options, notes, is_matrix, is_plain, vendor, venue)
    if options.option and "option" not in roles:
        roles["option"] = records.constant(options.option, option("option"))
    keep_options(records)
    return records


def _read_title(table: Table, vendor: Vendor) -> Title:
    title = read_title(table.title_rows)
    text = "|".join(map("|".join, table.title_rows))
    if vendor.spot and (spot := re.search(vendor.spot, text)):
        title.values["spot"] = spot[1]
    if vendor.utc_stamp and (stamp := re.search(vendor.utc_stamp, text)):
        title.values |= {"date": stamp[1], "clock": f"{stamp[2]} UTC"}
    return title


def _lengthen(table: Table, title: Title, options: Options, notes: list[str]) -> tuple[list[Column], bool]:
    """The table's columns with an entry for each quote, and whether it is a matrix."""
    columns = read_columns(table, notes)
    if table.axis and (turned := turn(table, columns)):
        notes.append("layout: a column a quote")
        return turned, False
    if table.axis:
        quotes, *others = map(_mark_deltas, unpivot(table, columns, notes))
        if "delta" in title.words and options.strike_type is None:
            others = [_as_deltas(c) if c.header.role in STRIKE_ROLES else c for c in others]
        by_delta = any(column.header.role == "delta" for column in others)
        if options.option and not (by_delta or options.vol_unit or title.words & {"vol", "iv"}):
            quotes = replace(quotes, header=Header("", "price", CHOSEN))
        return [quotes, *others], True
    columns = [spell_sides(_mark_deltas(column)) for column in columns]
    stacked = stack_sides(columns, table.title_rows[-1], options)
    notes.append("layout: a row a strike, calls beside puts" if stacked else "layout: a row a quote")
    return stacked or columns, False


def _mark_deltas(column: Column) -> Column:
    """Cells such as 25P, ATM and 25C are deltas, whatever heads them."""
    is_free = column.header.rank != CHOSEN or column.header.role == "strike"
    if (
        is_free
        and has_deltas(column.distinct[1][:_LABEL_CELLS])
        and all(map(delta_label, filter(None, column.distinct[1])))
    ):
        return _as_deltas(column)
    return column


def _as_deltas(column: Column) -> Column:
    return replace(column, header=column.header._replace(role="delta"))


def _find_venue(roles: dict[str, Column]) -> Venue | None:
    """By the option symbols, a column of roots, which only US listings have, or a well-known name."""
    if "contract" in roles:
        return venue_of(roles["contract"])
    names = roles["underlying"].distinct[1] if "underlying" in roles else []
    is_listed = "root" in roles or any(bare_root(name) in US_NAMES for name in names)
    return US_LISTINGS if is_listed else None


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
    if any(header.role in (*STRIKE_ROLES, "contract") for header in table.headers):
        return True
    below = table.sheet.rows[table.header_row + 1 : table.header_row + 2]
    timed_across = all(is_time(table.headers[column].text) for column in table.axis)
    return bool(table.axis) and not (timed_across and any(is_time(cell) for row in below for cell in row))


def _choose_strike(roles: dict[str, Column], unused: list[Column], table: Table) -> None:
    """Leave one column, under the role "strike". Its header still says which kind it is."""
    rivals = [roles.pop(role) for role in STRIKE_ROLES if role in roles]
    if not rivals and (deltas := [i for i, column in enumerate(unused) if column.header.role == "delta"]):
        rivals = [unused.pop(deltas[0])]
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
