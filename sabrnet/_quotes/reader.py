"""`read_quotes`: from a file or a DataFrame to one table of quotes in years and decimals."""

import datetime
import os
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
import pandas as pd

from sabrnet._quotes.account import Dropped, Reading
from sabrnet._quotes.files.sources import load
from sabrnet._quotes.layout.arrange import PLAIN_COLUMNS, arrange
from sabrnet._quotes.layout.records import Records
from sabrnet._quotes.layout.table import listed
from sabrnet._quotes.options import Options, option
from sabrnet._quotes.values.chains import from_prices, is_priced
from sabrnet._quotes.values.forwards import find_forwards
from sabrnet._quotes.values.numbers import read_numbers
from sabrnet._quotes.values.smiles import Smiles, identify, smile_medians
from sabrnet._quotes.values.times import read_times
from sabrnet._quotes.values.vols import from_vols


def read_quotes(
    source: str | os.PathLike[str] | IO[Any] | pd.DataFrame,
    *,
    date: str | datetime.date | None = None,
    forward: float | str | os.PathLike[str] | Mapping[Any, float] | pd.DataFrame | None = None,
    shift: float | None = None,
    expiry: float | str | datetime.date | None = None,
    rate: float | str | None = None,
    vol_type: str | None = None,
    vol_unit: str | None = None,
    strike_type: str | None = None,
    strike_unit: str | None = None,
    forward_unit: str | None = None,
    expiry_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read a long table, a matrix or an option chain from delimited text, an xlsx workbook or a DataFrame.

    Most files need no option. Where one is ambiguous, the `InputError` names the option that settles it.

    Args:
        source: A path, an open file or a DataFrame.
        date: The day of the quotes, for expiries that are dates.
        forward: One for every smile, or a table (path, DataFrame or mapping) of them by expiry and tenor.
        shift: A decimal, in place of the file's. With `math.inf`, for normal SABR, normal vols of rates by
            offset need no forwards: each forward is then 0, and each strike an offset.
        expiry: Years, a period such as "6M", or a date, for a file of one smile.
        rate: Continuously compounded, to discount a chain's prices in place of put-call parity.
        vol_type: "lognormal" or "normal".
        vol_unit: "decimal", "percent" or "bp", for cells with no mark of their own.
        strike_type: "absolute", "offset", "moneyness" (K/F), "spot-moneyness" or "log-moneyness".
        strike_unit: As `vol_unit`.
        forward_unit: As `vol_unit`.
        expiry_unit: "years", "months" or "days", for expiries that are plain numbers.
        date_order: "dmy" or "mdy".
        decimal: The decimal mark, "." or ",".
        encoding: Of a text file, by Python's name for it.
        sheet: A workbook's sheet, by name or by number from 1.
        columns: The header or the letter of the column for a role, as in ``{"vol": "Close"}``.

    Returns:
        A row a quote, in years and decimals: smile, expiry, forward, strike, vol, vol_type and shift, then
        whichever of bid_vol, ask_vol, discount, weight, tenor and the smiles' labels the file has.
        ``attrs["reading"]`` tells how the file was read (`notes`) and which quotes were left out (`dropped`).
    """
    options = Options(
        date=date,
        forward=forward,
        shift=shift,
        expiry=expiry,
        rate=rate,
        vol_type=vol_type,
        vol_unit=vol_unit,
        strike_type=strike_type,
        strike_unit=strike_unit,
        forward_unit=forward_unit,
        expiry_unit=expiry_unit,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        columns=columns,
    )
    notes: list[str] = []
    records = arrange(load(source, options, notes), options, notes)
    times = read_times(records)
    smiles = identify(records, times)
    years = smile_medians(times.expiry, smiles.codes)
    forwards = find_forwards(records, times, smiles.codes)
    if is_priced(records):
        quotes = from_prices(records, smiles.codes, years, forwards)
    else:
        quotes = from_vols(records, smiles.codes, forwards)
        if rate is not None:
            notes.append(f"{option('rate')} is not used: it discounts prices, and these quotes are vols")
    if shift is not None:
        quotes["shift"] = float(shift)
    quotes |= {"smile": smiles.names, "expiry": years, "weight": _weights(records), "tenor": times.tenor}
    quotes |= {"expiry_label": times.expiry_label, "tenor_label": times.tenor_label}
    return _tabulate(quotes, smiles, records)


def _weights(records: Records) -> Any:
    if (column := records.columns.get("weight")) is None:
        return None
    weights = read_numbers(column, records).values
    if np.any(weights < 0):
        raise column.error_at(int(np.argmax(weights < 0)), "is a negative weight")
    records.drop(~(weights > 0), column, "no weight")
    return weights


def _tabulate(quotes: dict[str, Any], smiles: Smiles, records: Records) -> pd.DataFrame:
    records.require_quotes()
    ordered = {name: quotes[name] for name in (*PLAIN_COLUMNS, *quotes) if quotes[name] is not None}
    ordered |= {f"{name}_label" if name in ordered else name: cells for name, cells in smiles.labels.items()}
    kept = np.flatnonzero(records.kept)
    if "option" in records.columns:  # a chain lists calls and puts apart, but they make one smile
        kept = kept[np.lexsort((quotes["strike"][kept], smiles.codes[kept]))]
    table = pd.DataFrame({name: part[kept] if np.ndim(part) else part for name, part in ordered.items()})

    notes = records.notes
    if records.unused:
        notes.append(
            f"not used: {listed([column.name.removeprefix('column ') for column in records.unused])}"
        )
    names = tuple(dict.fromkeys(smiles.names[kept]))
    notes.append(f"read: {len(table)} quotes, {len(names)} smile{'s' * (len(names) > 1)}")
    dropped = (Dropped(smiles.names[entry], place, reason) for entry, place, reason in sorted(records.drops))
    table.attrs["reading"] = Reading(tuple(notes), tuple(dropped), names)
    return table
