"""Giving each role to one column, by header and, where the header says nothing, by content."""

from collections import Counter
from dataclasses import replace

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.conventions.clock import has_time
from sabrnet._quotes.files.sheet import letters
from sabrnet._quotes.layout.contracts import venue_of
from sabrnet._quotes.layout.headers import (
    EXERCISE_WORDS,
    ON_DEMAND,
    QUOTE_ROLES,
    SIDE_WORDS,
    VOL_TYPE_WORDS,
    Header,
    named,
    words,
)
from sabrnet._quotes.layout.records import Column
from sabrnet._quotes.layout.spelling import (
    dates,
    fold,
    is_missing,
    is_time,
    moments,
    numeral,
    periods,
    time_of_day,
    truth,
)
from sabrnet._quotes.layout.table import CHOSEN
from sabrnet._quotes.layout.title import Title
from sabrnet._quotes.options import Options, column_option

_NUMERIC_EXTRAS = ("time", "tenor", "date", "forward", "spot", "weight", "discount")
_CLOCKS = {"time": "clock", "date": "clock", "expiry": "expiry_clock"}
_LEAST_BLANK_SHARE = 1 / 3  # of a column of merged cells
_LEAST_SIDED_SHARE = 0.8  # of the cells of a column that says call or put: the others are slips
_SAMPLE_CELLS = 10


def assign(columns: list[Column], options: Options) -> tuple[dict[str, Column], list[Column]]:
    """The column for each role, and those left over."""
    rivals: dict[str, list[Column]] = {}
    for column in columns:
        if (role := _role(column)) and role not in ON_DEMAND:
            rivals.setdefault(role, []).append(column)
    roles = {role: _best(role, found, options) for role, found in rivals.items()}
    used = {id(column) for column in roles.values()}
    return roles, [column for column in columns if id(column) not in used]


def _role(column: Column) -> str | None:
    """The header's role, unless the cells belie it: "Time" may head clock times, and "Underlying" prices."""
    role, first = column.header.role, column.cells[0]
    if role is None or column.header.rank == CHOSEN:
        return role or _role_by_content(column)
    if role == "contract":
        return None  # `spell_out` reads it
    if role == "underlying" and (periods(first) or numeral(first)):
        return "tenor" if periods(first) else "spot"
    if role == "time" and dates(first):
        return "date"
    if role in _CLOCKS and time_of_day(first):
        return _CLOCKS[role]
    if role in ("expiry", "exercise") and fold(first) in EXERCISE_WORDS:
        return "exercise"
    if role == "exercise" and not any(fold(cell) in EXERCISE_WORDS for cell in column.distinct[1]):
        return _role_by_content(column)
    if role in _NUMERIC_EXTRAS and not any(numeral(cell) or is_time(cell) for cell in column.distinct[1]):
        return None
    return role


def _role_by_content(column: Column) -> str | None:
    first = column.cells[:_SAMPLE_CELLS]
    if any(fold(cell) in SIDE_WORDS for cell in first):
        codes, cells = column.distinct
        filled = np.array([bool(cell) for cell in cells])[codes]
        if np.array([fold(cell) in SIDE_WORDS for cell in cells])[codes][filled].mean() >= _LEAST_SIDED_SHARE:
            return "option"
    tests = {
        "vol_type": lambda cell: len(found := words(cell)) <= 2 and named(VOL_TYPE_WORDS, found),
        "exercise": lambda cell: fold(cell) in ("american", "european"),
    }
    for role, test in tests.items():
        if test(first[0]) and all(test(cell) or not cell for cell in column.distinct[1]):
            return role
    return None


def spell_sides(column: Column) -> Column:
    """A column such as "is_call" of true and false, as one of call and put. Any other is left as it is."""
    header = column.header
    if not header.side or set(words(header.text)) - {"is", "flag", *SIDE_WORDS}:
        return column
    flags = [truth(cell) for cell in column.distinct[1] if cell]
    if not flags or None in flags:
        return column
    sides = {True: header.side, False: "put" if header.side == "call" else "call", None: ""}
    return column.rewritten(
        [sides[truth(cell)] for cell in column.distinct[1]], Header(header.text, "option")
    )


def _best(role: str, rivals: list[Column], options: Options) -> Column:
    def merit(column: Column) -> tuple[bool, bool, bool, int]:
        header = column.header
        other_type = None not in (header.vol_type, options.vol_type) and header.vol_type != options.vol_type
        return header.rank != CHOSEN, header.role is None, other_type, header.rank

    best, *others = sorted(rivals, key=merit)
    for other in others:
        if (
            merit(other) == merit(best)
            and role not in ("time", "clock")
            and not np.array_equal(other.cells, best.cells)
        ):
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
        if column.header.side and not venue_of(column):
            sides[column.header.side].append(column)
    by_side = {side: assign(found, options)[0] for side, found in sides.items() if found}
    if not by_side:
        return None

    size = len(columns[0].cells)
    twice = np.tile(np.arange(size), len(by_side))
    shared = [c for c in columns if not c.header.side and all(c is not twin for twin in twins)]
    shared += [replace(c, header=Header(c.header.text)) for c in quoted if venue_of(c)][:1]
    stacked = [column.take(twice) for column in shared]
    for role in set.intersection(*(set(roles) for roles in by_side.values())):
        parts = [roles[role] for roles in by_side.values()]
        joined = {key: np.concatenate([getattr(part, key) for part in parts]) for key in ("cells", "columns")}
        stacked.append(replace(parts[0].take(twice), cells=joined["cells"], columns=joined["columns"]))
    kinds = np.repeat(np.array(list(by_side), dtype=object), size)
    return [*stacked, replace(stacked[0], header=Header("", "option"), cells=kinds, origin="the headers")]


def complete_times(
    roles: dict[str, Column], unused: list[Column], options: Options, title: Title, notes: list[str]
) -> None:
    """Find the expiry and the tenor where no header names them, and fill in merged cells."""
    is_dated = options.date is not None or "date" in roles or "date" in title.values
    if not roles.keys() & {"expiry", "time"} and options.expiry is None:
        _find_expiry(roles, unused)
    if is_dated:
        _prefer_exact_dates(roles, unused)
    if "tenor" not in roles:
        for index, column in enumerate(unused):  # a second maturity is the swap's
            if periods(column.cells[0]) and (column.header.role == "expiry" or not column.header.text):
                roles["tenor"] = unused.pop(index)
                break
    for role in ("smile", "underlying", "date", "expiry", "expiry_label", "time", "tenor", "vol_type"):
        if role in roles:
            roles[role] = _fill_down(roles[role], notes)
    if "expiry" in roles and "tenor" not in roles and len(periods(roles["expiry"].cells[0]) or ()) == 2:
        pairs = roles["expiry"]
        found = [(cell, periods(cell) or ()) for cell in pairs.distinct[1]]
        for position, role in enumerate(("expiry", "tenor")):
            roles[role] = pairs.rewritten([both[position][0] if len(both) == 2 else c for c, both in found])


def _prefer_exact_dates(roles: dict[str, Column], unused: list[Column]) -> None:
    """A label such as 1M only rounds the date beside it, and a day only rounds a time stamp of that day."""
    for index, column in enumerate(unused):
        role, exact = column.header.role, moments(column.cells[0])
        role = "date" if role == "time" else role
        if (
            not exact
            or role not in ("expiry", "date")
            or role not in roles
            or roles[role].header.rank == CHOSEN
        ):
            continue
        rounded = roles[role]
        if role == "expiry" and len(periods(rounded.cells[0]) or ()) == 1 and "expiry_label" not in roles:
            # In a cube, the date beside an expiry may be the swap's end.
            if "tenor" not in roles or "mat" not in fold(column.header.text):
                roles["expiry"], roles["expiry_label"] = unused.pop(index), rounded
                return _prefer_exact_dates(roles, unused)
        elif _stamps_the_days(column, rounded):
            roles[role], unused[index] = column, rounded
    return None


def _stamps_the_days(stamps: Column, days: Column) -> bool:
    """Whether a column adds times of day to the dates of another, going by its two ends."""
    for end in (0, -1):
        exact, rounded = (moments(column.cells[end]) for column in (stamps, days))
        if not any(has_time(a) and not has_time(b) and a.date() == b.date() for a in exact for b in rounded):
            return False
    return True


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


def is_empty(column: Column) -> bool:
    return is_missing(column.cells[0]) and all(map(is_missing, column.distinct[1]))
