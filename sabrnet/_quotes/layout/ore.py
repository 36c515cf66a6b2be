"""ORE's swaption quotes, as the plain long table.

SWAPTION/<type>/<currency>/[<tag>/]<expiry>/<tenor>/ATM
SWAPTION/<type>/<currency>/[<tag>/]<expiry>/<tenor>/Smile/<offset>    a full vol, not a spread
SWAPTION/SHIFT/<currency>/[<tag>/]<tenor>
"""

import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.account import ONLY_AT_THE_MONEY
from sabrnet._quotes.files.ore import VOL_TYPES, Line, read_lines
from sabrnet._quotes.files.sheet import Sheet
from sabrnet._quotes.layout.headers import Header
from sabrnet._quotes.layout.records import Column, Records
from sabrnet._quotes.layout.spelling import numeral, periods
from sabrnet._quotes.layout.table import CHOSEN
from sabrnet._quotes.layout.title import Title
from sabrnet._quotes.options import Options, option

_VOL = re.compile(r"(\w+(?:/[^/\d][^/]*)?)/(\d\w+)/(\d\w+)/(?:ATM|Smile/([^/]+))(?:/[PR])?")
_DECIMALS = ("offset", "vol", "shift")


class _Quote(NamedTuple):
    """Each field is a role."""

    date: str
    underlying: str
    vol_type: str
    expiry: str
    tenor: str
    offset: str
    vol: str
    shift: str


def arrange_swaptions(sheet: Sheet, options: Options, notes: list[str]) -> Records:
    notes.append("layout: ORE's market data, its swaption vols")
    lines = read_lines(sheet, "SWAPTION")
    shifts = {_shift_key(line): line.value for line in lines if line.key[1] == "SHIFT"}
    wanted = "normal" if options.shift == math.inf else options.vol_type
    quotes: dict[tuple[object, ...], tuple[int, _Quote]] = {}
    for line in sorted(lines, key=lambda line: "ATM" not in line.key):  # so that ATM outranks Smile/0
        if line.key[1] in VOL_TYPES and wanted in (None, VOL_TYPES[line.key[1]]):
            quote = _read_vol(line, shifts, sheet, options)
            if (number := numeral(quote.vol)) is None or number.value:  # ORE writes a missing vol as zero
                quotes.setdefault((*quote[:5], float(quote.offset)), (line.row, quote))
    if not quotes:
        raise InputError(
            f"the file is ORE's market data, but has no {wanted or 'Black or normal'} swaption vols"
        )

    rows, found = zip(*sorted(quotes.values(), key=lambda entry: _order(entry[1])), strict=True)
    sizes = Counter(quote[:5] for quote in found)
    alone = np.array([sizes[quote[:5]] == 1 and not float(quote.offset) for quote in found])
    if alone.all():
        raise InputError("ORE's swaption vols here are all at the money: a fit needs vols at several strikes")
    cubes = {(quote.underlying, quote.vol_type) for quote, lone in zip(found, alone, strict=True) if not lone}
    if len(cubes) > len(dict(cubes)):
        raise InputError(
            f"ORE's market data has smiles of both types: pass {option('vol_type', 'lognormal', 'normal')}"
        )

    last = [len(sheet.rows[row]) - 1 for row in rows]
    columns = {
        role: Column.at(
            sheet,
            Header(role, role, CHOSEN, unit="decimal" if role in _DECIMALS else None),
            cells,
            list(rows),
            last,
        )
        for role, cells in zip(_Quote._fields, zip(*found, strict=True), strict=True)
    }
    columns["strike"] = columns.pop("offset")
    records = Records(columns, [], Title(), options, notes)
    records.drop(alone, columns["vol"], ONLY_AT_THE_MONEY)
    return records


def _order(quote: _Quote) -> tuple[str, str, float, float, float]:
    return quote.date, quote.underlying, _years(quote.expiry), _years(quote.tenor), float(quote.offset)


def _shift_key(line: Line) -> tuple[str, str, float]:
    return line.date, " ".join(line.key[2:-1]), _years(line.key[-1])


def _years(period: str) -> float:
    return found[0][1] if (found := periods(period)) else math.nan


def _read_vol(
    line: Line, shifts: dict[tuple[str, str, float], str], sheet: Sheet, options: Options
) -> _Quote:
    place = f"row {sheet.numbers[line.row]}: {'/'.join(line.key)!r:.100}"
    match = _VOL.fullmatch("/".join(line.key[2:]))
    if not match or not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", match[4] or "0"):
        raise InputError(f"{place} does not end in EXPIRY/TENOR/ATM or EXPIRY/TENOR/Smile/OFFSET")
    underlying, expiry, tenor, offset = match[1].replace("/", " "), match[2], match[3], match[4] or "0"
    shift = "0"
    if line.key[1] == "RATE_SLNVOL":
        shift = shifts.get((line.date, underlying, _years(tenor)), "")
        if not shift and options.shift is None and float(offset):
            raise InputError(f"{place} is a shifted vol, but its tenor has no SHIFT: pass {option('shift')}")
    return _Quote(line.date, underlying, VOL_TYPES[line.key[1]], expiry, tenor, offset, line.value, shift)
