"""Flat cap vols in the market data of ORE, the Open Source Risk Engine. Their keys are

CAPFLOOR/<type>/<currency>/[<index>/]<term>/<index tenor>/<at the money 0|1>/<relative 0|1>/<strike>
CAPFLOOR/SHIFT/<currency>/[<index>/]<index tenor>
"""

import datetime
import math
import re
from collections.abc import Callable, Iterable

import pandas as pd

from sabrnet._errors import InputError
from sabrnet._quotes.files.ore import VOL_TYPES, Line, read_lines
from sabrnet._quotes.files.sheet import Sheet
from sabrnet._quotes.layout.spelling import dates, numeral, periods

_KEY_LENGTHS = (8, 9)
_FLAGS = {"0": False, "1": True, "false": False, "true": True, "n": False, "y": True}


def ore_caps(
    sheet: Sheet, index: str | None, vol_type: str | None, date: object
) -> tuple[pd.DataFrame, list[str]]:
    """The caps of one day, index and type of vol, and a note of which."""
    every_line = read_lines(sheet, "CAPFLOOR")
    lines = [line for line in every_line if line.key[1] in VOL_TYPES]
    if not lines:
        raise InputError(f"the market data has no cap vols: no key is CAPFLOOR/ and {' or '.join(VOL_TYPES)}")
    for line in lines:
        if len(line.key) not in _KEY_LENGTHS:
            raise _error(sheet, line, "is not the key of a cap's vol")

    day = _only(
        "date", date, {line.date for line in lines}, lambda text: bool(_days(text) & _days(str(date)))
    )
    lines = [line for line in lines if line.date == day]
    name = _only("index", index, set(map(_index, lines)), lambda text: _parts(str(index)) <= _parts(text))
    lines = [line for line in lines if _index(line) == name]
    kinds = {line.key[1] for line in lines}
    vol_type = _only("vol_type", vol_type, {VOL_TYPES[kind] for kind in kinds}, lambda text: text == vol_type)
    kind = max(kind for kind in kinds if VOL_TYPES[kind] == vol_type)  # shifted vols keep more strikes

    shift = 0.0
    if kind == "RATE_SLNVOL":
        own = (line for line in every_line if (line.date, *line.key[1:]) == (day, "SHIFT", *name.split("/")))
        shift = next((_number(sheet, line, line.value) for line in own), math.nan)
    caps = pd.DataFrame([_quote(sheet, line) for line in lines if line.key[1] == kind])
    caps = caps[caps["vol"] != 0].assign(vol_type=vol_type, shift=shift)  # ORE writes 0 for no quote
    return caps, [f"read: {len(caps)} {kind} quotes of {name} on {day}, from ORE's market data"]


def _only(argument: str, given: object, found: set[str], matches: Callable[[str], bool]) -> str:
    """The one value in the file that the caller's argument leaves."""
    left = [given] if given in found else sorted(found if given is None else filter(matches, found))
    if len(left) != 1:
        raise InputError(
            f"{argument} must pick one of the market data's caps, {_listed(left or found)}, "
            f"but {argument} = {given!r}"
        )
    return str(left[0])


def _listed(values: Iterable[str]) -> str:
    return ", ".join(map(repr, sorted(values)))


def _index(line: Line) -> str:
    """The currency, any name, and the tenor, as in USD/SOFR/1D."""
    return "/".join([*line.key[2:-5], line.key[-4]])


def _parts(index: str) -> set[str]:
    return set(re.split("[-/]", index.upper()))


def _days(text: str) -> set[datetime.date]:
    return {moment.date() for moment in (dates(text) or {}).values()}


def _quote(sheet: Sheet, line: Line) -> dict[str, float | bool]:
    term, _, at_the_money, relative, strike = line.key[-5:]
    years, flags = periods(term), [_FLAGS.get(flag.lower()) for flag in (at_the_money, relative)]
    if years is None or len(years) != 1 or None in flags:
        raise _error(sheet, line, "is not the key of a cap's vol")
    if (vol := _number(sheet, line, line.value)) < 0:
        raise _error(sheet, line, "has a negative vol")
    level = 0.0 if flags[0] and not flags[1] else _number(sheet, line, strike)
    return {"term": years[0][1], "strike": level, "relative": any(flags), "vol": vol}


def _number(sheet: Sheet, line: Line, text: str) -> float:
    found = numeral(text)
    if found is None or found.unit or not math.isfinite(found.value):
        raise _error(sheet, line, f"has {text!r:.40} for a decimal number")
    return found.value


def _error(sheet: Sheet, line: Line, fault: str) -> InputError:
    return InputError(f"row {sheet.numbers[line.row]}: {'/'.join(line.key)!r:.120} {fault}")
