"""Giving each role to one column, by header and, where the header says nothing, by content."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.files.sheet import letters
from sabrnet._quotes.layout.headers import QUOTE_ROLES, SIDE_WORDS, VOL_TYPE_WORDS, Header, named, words
from sabrnet._quotes.layout.records import Column
from sabrnet._quotes.layout.spelling import dates, fold, is_missing, is_time, numeral, periods
from sabrnet._quotes.layout.table import CHOSEN
from sabrnet._quotes.options import Options, column_option

_CONTRACT = re.compile(r"(?:O:)?([A-Z][A-Z\d.]{0,5}) *(\d{6})([CP])\d{8}")  # the OCC's option symbol
_NUMERIC_EXTRAS = ("time", "tenor", "date", "forward", "spot", "delta", "weight", "discount")
_LEAST_BLANK_SHARE = 1 / 3  # of a column of merged cells
_SAMPLE_CELLS = 10


def assign(columns: list[Column], options: Options) -> tuple[dict[str, Column], list[Column]]:
    """The column for each role, and those left over."""
    rivals: dict[str, list[Column]] = {}
    for column in columns:
        if role := _role(column):
            rivals.setdefault(role, []).append(column)
    roles = {role: _best(role, found, options) for role, found in rivals.items()}
    used = {id(column) for column in roles.values()}
    return roles, [column for column in columns if id(column) not in used]


def _role(column: Column) -> str | None:
    """The header's role, unless the cells belie it: "Time" may head clock times, and "Underlying" prices."""
    role, first = column.header.role, column.cells[0]
    if role is None or column.header.rank == CHOSEN:
        return role or _role_by_content(column)
    if role == "underlying" and (periods(first) or numeral(first)):
        return "tenor" if periods(first) else "spot"
    if role == "time" and dates(first):
        return "date"
    if role in _NUMERIC_EXTRAS and not any(numeral(cell) or is_time(cell) for cell in column.distinct[1]):
        return None
    return role


def _role_by_content(column: Column) -> str | None:
    tests = {
        "option": lambda cell: fold(cell) in SIDE_WORDS,
        "vol_type": lambda cell: len(found := words(cell)) <= 2 and named(VOL_TYPE_WORDS, found),
    }
    for role, test in tests.items():
        if test(column.cells[0]) and all(test(cell) or not cell for cell in column.distinct[1]):
            return role
    return None


def _best(role: str, rivals: list[Column], options: Options) -> Column:
    def merit(column: Column) -> tuple[bool, bool, bool, int]:
        header = column.header
        other_type = None not in (header.vol_type, options.vol_type) and header.vol_type != options.vol_type
        return header.rank != CHOSEN, header.role is None, other_type, header.rank

    best, *others = sorted(rivals, key=merit)
    for other in others:
        if merit(other) == merit(best) and role != "time" and not np.array_equal(other.cells, best.cells):
            letter = letters(int(best.columns[0]))
            name = letter if other.header.text == best.header.text else best.header.text
            raise InputError(
                f"{best.name} and {other.name} could both be the {role}: "
                f"choose one, as in {column_option(role, name)}"
            )
    return best


def stack_sides(columns: list[Column], above: list[str], options: Options) -> list[Column] | None:
    """A chain with calls beside puts, as one with calls above puts. None for any other table."""
    quoted = [column for column in columns if column.header.role in QUOTE_ROLES]
    spelt = Counter(column.header[1:] for column in quoted)
    twins = [column for column in quoted if not column.header.side and spelt[column.header[1:]] == 2]
    banners = [side for cell in above if (side := named(SIDE_WORDS, words(cell)))]
    order = ["put", "call"] if banners[:1] == ["put"] else ["call", "put"]
    sides: dict[str, list[Column]] = {"call": [], "put": []}
    if banners or any(column.header.role in ("bid", "price") for column in twins):
        seen: Counter[tuple[object, ...]] = Counter()
        for column in twins:
            sides[order[seen[column.header[1:]]]].append(column)
            seen[column.header[1:]] += 1
    for column in quoted:
        if column.header.side and not _holds_contracts(column):
            sides[column.header.side].append(column)
    by_side = {side: assign(found, options)[0] for side, found in sides.items() if found}
    if not by_side:
        return None

    size = len(columns[0].cells)
    twice = np.tile(np.arange(size), len(by_side))
    shared = [c for c in columns if not c.header.side and all(c is not twin for twin in twins)]
    shared += [replace(c, header=Header(c.header.text)) for c in quoted if _holds_contracts(c)][:1]
    stacked = [column.take(twice) for column in shared]
    for role in set.intersection(*(set(roles) for roles in by_side.values())):
        parts = [roles[role] for roles in by_side.values()]
        joined = {key: np.concatenate([getattr(part, key) for part in parts]) for key in ("cells", "columns")}
        stacked.append(replace(parts[0].take(twice), cells=joined["cells"], columns=joined["columns"]))
    kinds = np.repeat(np.array(list(by_side), dtype=object), size)
    return [*stacked, replace(stacked[0], header=Header("", "option"), cells=kinds, origin="the headers")]


def read_contracts(columns: list[Column]) -> dict[str, Column]:
    """The root, expiry and side that a column of option symbols spells."""
    for column in columns:
        if not _holds_contracts(column):
            continue
        matches = [_CONTRACT.fullmatch(cell) for cell in column.distinct[1]]
        parts = [match.groups() if match else ("", "", "") for match in matches]
        header = Header(column.header.text)
        return {
            "root": column.rewritten([root for root, _, _ in parts], header),
            "expiry": column.rewritten([d and f"20{d[:2]}-{d[2:4]}-{d[4:]}" for _, d, _ in parts], header),
            "option": column.rewritten([side for _, _, side in parts], header),
        }
    return {}


def complete_times(
    roles: dict[str, Column], unused: list[Column], options: Options, notes: list[str]
) -> None:
    """Find the expiry and the tenor where no header names them, and fill in merged cells."""
    if not roles.keys() & {"expiry", "time"} and options.expiry is None:
        _find_expiry(roles, unused)
    if "tenor" not in roles:
        for index, column in enumerate(unused):  # a second maturity is the swap's
            if periods(column.cells[0]) and (column.header.role == "expiry" or not column.header.text):
                roles["tenor"] = unused.pop(index)
                break
    for role in ("smile", "underlying", "date", "expiry", "time", "tenor", "vol_type"):
        if role in roles:
            roles[role] = _fill_down(roles[role], notes)
    if "expiry" in roles and "tenor" not in roles and len(periods(roles["expiry"].cells[0]) or ()) == 2:
        pairs = roles["expiry"]
        found = [(cell, periods(cell) or ()) for cell in pairs.distinct[1]]
        for position, role in enumerate(("expiry", "tenor")):
            roles[role] = pairs.rewritten([both[position][0] if len(both) == 2 else c for c, both in found])


def _find_expiry(roles: dict[str, Column], unused: list[Column]) -> None:
    """Another column of periods or dates, or else the tenor, which is what FX and equity desks call it."""
    tenor = roles.get("tenor")
    is_of_swap = tenor is not None and (tenor.header.rank == CHOSEN or _names_swap(tenor))
    for index, column in enumerate(unused):
        first = column.cells[0]
        if periods(first) or column.header.role == "tenor" or (is_time(first) and not column.header.text):
            roles["expiry"] = unused.pop(index)
            if tenor and not is_of_swap and _names_swap(column):
                roles["expiry"], roles["tenor"] = tenor, column
            return
    if "smile" in roles and is_time(roles["smile"].cells[0]):
        roles["expiry"] = roles["smile"]
    elif tenor and not is_of_swap:
        roles["expiry"] = roles.pop("tenor")


def _names_swap(column: Column) -> bool:
    return bool({"swap", "tail", "underlying"} & set(words(column.header.text)))


def _fill_down(column: Column, notes: list[str]) -> Column:
    """Repeat a label that is written once for a block of rows. A stray blank is left as it is."""
    filled = column.cells != ""
    if not filled[0] or np.mean(~filled) < _LEAST_BLANK_SHARE:
        return column
    written, rows = column.cells[filled], column.rows[filled]
    if np.any((written[1:] == written[:-1]) & (rows[1:] == rows[:-1] + 1)):
        return column
    notes.append(f"blank cells of {column.name} repeat the cell above")
    return column.take(np.maximum.accumulate(np.where(filled, np.arange(filled.size), 0)))


def _holds_contracts(column: Column) -> bool:
    return any(map(_CONTRACT.fullmatch, column.cells[:_SAMPLE_CELLS]))


def is_empty(column: Column) -> bool:
    return is_missing(column.cells[0]) and all(map(is_missing, column.distinct[1]))
