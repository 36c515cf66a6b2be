"""Tables stacked in one sheet, each under a caption that gives its tenor or its expiry."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.layout.headers import Header, read_header, words
from sabrnet._quotes.layout.records import Column
from sabrnet._quotes.layout.spelling import is_time, numeral, periods
from sabrnet._quotes.layout.table import Table, table_at
from sabrnet._quotes.layout.title import read_title
from sabrnet._quotes.options import Options

_MOST_CAPTION_ROWS = 3
_PERIOD = re.compile(r"\b\d+[ -]?[a-z]+\b", re.IGNORECASE)
_TIME_ROLES = ("tenor", "expiry")


class Block(NamedTuple):
    table: Table
    stated: dict[str, str]  # by its caption: a cell for each role


def find_blocks(table: Table, options: Options) -> list[Block]:
    """Empty unless each block has a period of its own: above its header, in its corner, or above its rows."""
    blocks = _with_own_headers(table, options) or _under_one_header(table)
    stated = [block.stated for block in blocks]
    is_alike = all(found and found.keys() == stated[0].keys() for found in stated)
    return blocks if is_alike and any(found != stated[0] for found in stated) else []


def _with_own_headers(table: Table, options: Options) -> list[Block]:
    rows, first = table.sheet.rows, table.header_row
    header = rows[first]
    corner = header[0].lower() if table.headers[0].role else None
    later = [
        r for r in range(first + 1, len(rows)) if rows[r][0].lower() == corner or rows[r][1:] == header[1:]
    ]
    starts = [first, *(row for row in later if not _is_caption(rows[row], len(header)))]
    if len(starts) == 1:
        return []
    tops, stated = [], []
    for start in starts:
        top = start
        while top > max(start - _MOST_CAPTION_ROWS, 0) and _is_caption(rows[top - 1], len(header)):
            top -= 1
        tops.append(top)
        stated.append(_read_caption([*rows[top:start], rows[start][:1]], table))
        if not stated[-1]:
            return []
    return [
        Block(replace(table_at(table, start, options), body=range(start + 1, end)), found)
        for start, end, found in zip(starts, [*tops[1:], len(rows)], stated, strict=True)
    ]


def _under_one_header(table: Table) -> list[Block]:
    rows, first, width = table.sheet.rows, table.header_row + 1, len(table.headers)
    if first + 1 >= len(rows) or not _is_caption(rows[first], width):
        return []
    # Only if its rows' labels recur is a lone period a caption, and not an expiry that has no quotes.
    if sum(row[0] == rows[first + 1][0] for row in rows[first:]) < 2:
        return []
    captions = {
        r: _read_caption([rows[r]], table) for r in range(first, len(rows)) if _is_caption(rows[r], width)
    }
    starts = [row for row, found in captions.items() if found]
    return [
        Block(replace(table, body=range(start + 1, end)), captions[start])
        for start, end in zip(starts, [*starts[1:], len(rows)], strict=False)
    ]


def _is_caption(cells: list[str], width: int) -> bool:
    """A row with one cell, or with words where a row of quotes or a header has more."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 1:
        return True
    named = read_header(filled[0].rstrip(":")).role in (*_TIME_ROLES, "forward")
    return named and len(filled) == 2 and (width > 2 or is_time(filled[1]) or bool(numeral(filled[1])))


def _read_caption(rows: list[list[str]], table: Table) -> dict[str, str]:
    """The block's tenor or expiry, whichever its table lacks, and any forward."""
    has = {"expiry" if header.role == "time" else header.role for header in table.headers}
    if table.axis and "tenor" not in has:
        has.add("expiry")  # along one edge or the other
    stated = {
        role: cell for role, cell in read_title(rows).values.items() if role in {"forward", "expiry"} - has
    }
    if "expiry" in stated:
        return stated
    for cells in reversed(rows):  # the nearest row first: a title may stand above the caption
        line = " ".join(filter(None, cells))
        said = {role for role in _TIME_ROLES if any(read_header(word).role == role for word in words(line))}
        found = [text for text in _PERIOD.findall(line) if periods(text)]
        found = found or [cell for cell in cells if said and numeral(cell)]
        role = said.pop() if len(said) == 1 else "tenor" if table.axis and "expiry" in has else "expiry"
        if len(found) == 1 and role not in has:
            return stated | {role: found[0]}
    return {}


def stack(blocks: list[Block], parts: list[list[Column]]) -> list[Column]:
    """One long table of each block's columns, and of what its caption states."""
    for block, columns in zip(blocks, parts, strict=True):
        if [c.header.role for c in columns] != [c.header.role for c in parts[0]]:
            row = block.table.sheet.numbers[block.table.header_row]
            raise InputError(f"the block at row {row} has other columns than the first: give each the same")
    size, sheet = [len(columns[0].cells) for columns in parts], blocks[0].table.sheet
    stacked = [
        replace(
            same[0],
            **{key: np.concatenate([getattr(c, key) for c in same]) for key in ("cells", "rows", "columns")},
        )
        for same in zip(*parts, strict=True)
    ]
    for role in blocks[0].stated:
        cells = np.repeat([block.stated[role] for block in blocks], size).tolist()
        rows = np.repeat([block.table.header_row for block in blocks], size).tolist()
        stacked.append(replace(Column.at(sheet, Header("", role), cells, rows, 0), origin="the captions"))
    return stacked
