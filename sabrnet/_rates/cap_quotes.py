"""Flat cap vols, from a matrix, a table or ORE's market data.

Each way gives a table with the columns term, strike, relative, vol, vol_type and shift. A relative strike is
an offset from the cap's own strike at the money.
"""

import io
import os
from collections.abc import Callable
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from sabrnet._arguments import POSITIVE, VOL_TYPES, choice, numbers
from sabrnet._errors import InputError
from sabrnet._quotes.files import ore
from sabrnet._quotes.files.sheet import MOST_BYTES, Sheet
from sabrnet._quotes.files.sources import load
from sabrnet._quotes.layout.spelling import strike_parts
from sabrnet._quotes.options import Options
from sabrnet._quotes.reader import read_quotes
from sabrnet._rates.ore_caps import ore_caps

Source: TypeAlias = str | os.PathLike[str] | IO[Any] | pd.DataFrame

_PLAIN_COLUMNS = {"term", "strike", "vol", "vol_type"}
_BALANCED = 0.4  # offsets reach at least this far down, as a share of how far up they reach
_NUDGE = 1e-7  # too small to change how the reader takes a file


def read_caps(
    source: Source, typical_forward: float, index: str | None, options: dict[str, Any]
) -> tuple[pd.DataFrame, list[str]]:
    """The quotes, and notes on how they were read. `options` are those of `read_quotes`."""
    if isinstance(source, pd.DataFrame) and set(source) >= _PLAIN_COLUMNS:
        _refuse_unused({"index": index, **options}, "a table with the columns term, strike, vol and vol_type")
        return _from_plain_table(source), []
    reopen = _reusable(source)
    sheets = load(reopen(), Options(encoding=options.get("encoding"), sheet=options.get("sheet")), [])
    if len(sheets) == 1 and ore.is_market_data(sheets[0]):
        settled = {name: value for name, value in options.items() if name not in ("encoding", "sheet")}
        date, vol_type = settled.pop("date", None), settled.pop("vol_type", None)
        _refuse_unused(settled, "ORE's market data")
        return ore_caps(sheets[0], index, vol_type, date)
    _refuse_unused({"index": index, "forward": options.pop("forward", None)}, "a matrix of flat vols")
    signed = any(_is_signed(cell) for sheet in sheets for row in sheet.rows for cell in row)
    if len(sheets) == 1 and (curve := _money_curve(sheets[0])) is not None:
        return _from_matrix(
            lambda: curve, typical_forward, signed, options | {"sheet": None, "encoding": None}
        )
    return _from_matrix(reopen, typical_forward, signed, options)


def _is_signed(cell: str) -> bool:
    """Whether a cell is spelt as only an offset is: "+25" or "ATM-50"."""
    from_money, text = strike_parts(cell) or (False, "")
    return bool(text) and (from_money or text.startswith("+"))


def _money_curve(sheet: Sheet) -> pd.DataFrame | None:
    """Terms beside one column headed ATM, as a long table: the reader wants more strikes in a matrix."""
    for header, row in enumerate(sheet.rows):
        if len(row) == 2 and strike_parts(row[1]) == (True, ""):
            body = [cells[:2] for cells in sheet.rows[header + 1 :]]
            return (
                pd.DataFrame(body)
                .reindex(columns=[0, 1])
                .set_axis(["term", "vol"], axis=1)
                .assign(strike="ATM")
            )
    return None


def _from_plain_table(table: pd.DataFrame) -> pd.DataFrame:
    quoted = table[table["vol"].notna()]
    for vol_type in quoted["vol_type"].unique():
        choice("caps.vol_type", vol_type, VOL_TYPES)
    return pd.DataFrame(
        {
            "term": numbers("caps.term", quoted["term"], POSITIVE),
            "strike": numbers("caps.strike", quoted["strike"]),
            "relative": False,
            "vol": numbers("caps.vol", quoted["vol"], POSITIVE),
            "vol_type": quoted["vol_type"].to_numpy(),
            "shift": numbers("caps.shift", quoted["shift"]) if "shift" in quoted else np.nan,
        }
    )


def _from_matrix(
    reopen: Callable[[], Source], forward: float, signed: bool, options: dict[str, Any]
) -> tuple[pd.DataFrame, list[str]]:
    """The reader gives absolute strikes. Those that follow a nudge to the forward were relative to it."""
    quotes, nudged = (read_quotes(reopen(), forward=forward + move, **options) for move in (0.0, _NUDGE))
    following = (nudged["strike"] - quotes["strike"]).to_numpy() / _NUDGE
    relative = np.isclose(following, 1.0)
    multiples = not np.all(relative | (following == 0))
    # Brokers list ATM beside absolute strikes from -1% to 10%, which in a cube of swaptions would be offsets.
    offsets = np.append(quotes["strike"][relative] - forward, 0.0)
    lopsided = not signed and -offsets.min() < _BALANCED * offsets.max()
    if options.get("strike_type") is None and (multiples or lopsided):
        return _from_matrix(reopen, forward, signed, options | {"strike_type": "absolute"})
    if multiples:
        raise InputError("strike_type must be 'absolute' or 'offset' for caps")
    caps = quotes[["expiry", "strike", "vol", "vol_type", "shift"]].rename(columns={"expiry": "term"})
    caps = caps.assign(strike=caps["strike"] - forward * relative, relative=relative)
    caps["shift"] = caps["shift"].where(caps["shift"] != 0)  # the reader's 0 is a file that names none
    notes = [note for note in str(quotes.attrs["reading"]).splitlines() if not note.startswith("forward")]
    return caps, notes


def _reusable(source: Source) -> Callable[[], Source]:
    """An open file can be read only once."""
    if not hasattr(source, "read"):
        return lambda: source
    content = source.read(MOST_BYTES + 1)
    return lambda: io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)


def _refuse_unused(options: dict[str, Any], kind: str) -> None:
    if unused := [name for name, value in options.items() if value is not None]:
        raise InputError(f"{' and '.join(unused)} cannot be used with {kind}")
