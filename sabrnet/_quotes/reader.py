"""`read_quotes`: from a file or a DataFrame to one table of quotes in years and decimals."""

from __future__ import annotations

import datetime
import os
import warnings
from collections.abc import Mapping
from typing import IO, Any, Literal

import numpy as np
import pandas as pd

from sabrnet._errors import SabrnetWarning
from sabrnet._quotes.account import EXPIRED, ONLY_AT_THE_MONEY, Dropped, Reading
from sabrnet._quotes.files.sources import load
from sabrnet._quotes.layout.arrange import PLAIN_COLUMNS, arrange
from sabrnet._quotes.layout.records import Records
from sabrnet._quotes.layout.table import listed
from sabrnet._quotes.options import Options, option
from sabrnet._quotes.values.forwards import find_forwards
from sabrnet._quotes.values.numbers import read_numbers
from sabrnet._quotes.values.sides import is_priced
from sabrnet._quotes.values.smiles import Smiles, identify, smile_medians
from sabrnet._quotes.values.times import read_times
from sabrnet._quotes.values.vols import from_vols

Unit = Literal["decimal", "percent", "bp"]

_FOR_PRICES = ("rate", "exercise", "dividends")
_FOR_DELTAS = ("foreign_rate", "delta_type", "premium_adjusted", "strangle_type", "atm_type")
_MOST_LISTED = 500  # smiles that are set aside


def read_quotes(
    source: str | os.PathLike[str] | IO[Any] | pd.DataFrame,
    *,
    date: str | datetime.date | None = None,
    forward: float | str | os.PathLike[str] | Mapping[Any, float] | pd.DataFrame | None = None,
    spot: float | str | None = None,
    shift: float | None = None,
    expiry: float | str | datetime.date | None = None,
    expiry_time: str | datetime.time | None = None,
    rate: float | str | None = None,
    foreign_rate: float | str | None = None,
    option: Literal["call", "put"] | None = None,
    exercise: Literal["european", "american"] | None = None,
    dividends: Mapping[Any, float] | None = None,
    delta_type: Literal["spot", "forward"] | None = None,
    premium_adjusted: bool | None = None,
    strangle_type: Literal["smile", "market"] | None = None,
    atm_type: Literal["delta-neutral", "forward"] | None = None,
    vol_type: Literal["lognormal", "normal"] | None = None,
    vol_unit: Unit | None = None,
    strike_type: Literal["absolute", "offset", "moneyness", "spot-moneyness", "log-moneyness"] | None = None,
    strike_unit: Unit | Literal["thousandths"] | None = None,
    forward_unit: Unit | None = None,
    price_unit: Literal["currency", "underlying"] | None = None,
    expiry_unit: Literal["years", "months", "days"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read vols or option prices, in the layout that they were saved in, as one table of vols.

    The quotes may be a long table, a matrix, an option chain, FX vols by delta, or a file of Cboe's,
    OptionMetrics', Deribit's or ORE's. Most files need no option, and an option replaces what the file says.

    Args:
        source: A DataFrame, or the path or open file of delimited text, JSON, Parquet, xlsx, xls or ods.
        date: The day of the quotes, with its time if short expiries need it: "2026-01-30 10:00".
            It also picks one day, or one snapshot, out of several.
        forward: One for every smile, or a table (path, DataFrame or mapping) of them by expiry and tenor.
        spot: Positive, in the strikes' unit. For strikes written as K/S, American options and FX.
        shift: A decimal. With `math.inf`, for normal SABR, normal vols of rates by offset need no forwards:
            each forward is then 0, and each strike an offset.
        expiry: Years, a period such as "6M", or a date, for a file of one smile.
        expiry_time: The time of day at which options expire, such as "17:30", where the market is not known.
        rate: A continuous decimal between -1 and 1, for discounting; in FX, the domestic rate.
        foreign_rate: The same for the foreign currency.
        option: What all the prices are of, where no column says. Of a chain with both, the side to keep.
        exercise: With "american", the premium for early exercise is taken out of the prices.
        dividends: Cash amounts by ex-date, or by years from the quotes. Any further yield is implied.
        delta_type: Whether deltas are in the spot or in the forward.
        premium_adjusted: Whether deltas include the premium, as when it is paid in the foreign currency.
        strangle_type: "smile" if strangles give vols outright, "market" if they fix a premium at one vol.
        atm_type: The strike of the vol at the money. It is "delta-neutral" unless the header is ATMF.
        vol_type: Black's vols, "lognormal", or Bachelier's, "normal".
        vol_unit: Of cells with no mark of their own.
        strike_type: What the strikes measure. "moneyness" is K/F, and "spot-moneyness" is K/S.
        strike_unit: As `vol_unit`.
        forward_unit: As `vol_unit`.
        price_unit: "underlying" for prices that are shares of it, as Deribit's are in coins.
        expiry_unit: Of expiries that are plain numbers.
        date_order: Whether 01/02/2026 has the day or the month first.
        decimal: The decimal mark.
        encoding: Of a text file, by Python's name for it.
        sheet: A workbook's sheet, by name or by number from 1.
        columns: The header or the letter of the column for a role, as in ``{"vol": "Close"}``.

    Returns:
        A row a quote, in years and decimals: smile, expiry, forward, strike, vol, vol_type and shift, then
        whichever of bid_vol, ask_vol, discount, foreign_discount, delta, weight, tenor, date, underlying and
        the smiles' other labels the file has. ``attrs["reading"]`` tells how the file was read (`notes`) and
        which quotes were left out (`dropped`).

    Raises:
        InputError: The file cannot be read, is too large, leaves a doubt, or contradicts an option. The
            message gives the place, and names the option that settles it.

    Warns:
        SabrnetWarning: The numbers rest on something doubtful, such as a date on a weekend, or options that
            are taken for European but seem American.

    Example:
        >>> import io
        >>> file = io.StringIO("Expiry,Forward,90%,100%,110%\\n6M,50,24.0,20.0,18.5")
        >>> read_quotes(file)[["expiry", "strike", "vol"]]
           expiry  strike    vol
        0     0.5    45.0  0.240
        1     0.5    50.0  0.200
        2     0.5    55.0  0.185
    """
    options = Options(**{name: value for name, value in locals().items() if name != "source"})
    notes: list[str] = []
    records = arrange(load(source, options, notes), options, notes)
    table = _read(records)
    for message in dict.fromkeys(records.warnings):
        warnings.warn(message, SabrnetWarning, stacklevel=2)
    return table


def _read(records: Records) -> pd.DataFrame:
    times = read_times(records)
    smiles = identify(records, times)
    years = smile_medians(times.expiry, smiles.codes)
    forwards = find_forwards(records, times, smiles.codes)
    # Each kind of quote loads its own modules, so that a plain table of vols starts no slower for them.
    if records.vendor.name:
        from sabrnet._quotes.conventions.premium import adopt_vendor_units

        adopt_vendor_units(records, smiles.codes, forwards)
    if records.is_by_delta:
        from sabrnet._quotes.values.deltas import from_deltas

        quotes = from_deltas(records, smiles.codes, years, forwards)
    elif is_priced(records):
        from sabrnet._quotes.values.chains import from_prices

        quotes = from_prices(records, smiles, years, times, forwards)
        _note_idle(records, _FOR_DELTAS, "prices")
    else:
        quotes = from_vols(records, smiles.codes, forwards)
        _note_idle(records, (*_FOR_PRICES, *_FOR_DELTAS), "vols by strike")
    if records.options.shift is not None:
        quotes["shift"] = float(records.options.shift)
    quotes |= {"smile": smiles.names, "expiry": years, "weight": _weights(records), "tenor": times.tenor}
    quotes |= {"expiry_label": times.expiry_label, "tenor_label": times.tenor_label}
    return _tabulate(quotes, smiles, records)


def _note_idle(records: Records, names: tuple[str, ...], kind: str) -> None:
    for name in names:
        if getattr(records.options, name) is not None:
            records.notes.append(f"{option(name)} is not used: these quotes are {kind}")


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
    if (
        "option" in records.columns or records.is_by_delta
    ):  # calls and puts are listed apart, but are one smile
        kept = kept[np.lexsort((quotes["strike"][kept], smiles.codes[kept]))]
    table = pd.DataFrame({name: part[kept] if np.ndim(part) else part for name, part in ordered.items()})

    notes = records.notes
    if records.unused:
        notes.append(
            f"not used: {listed([column.name.removeprefix('column ') for column in records.unused])}"
        )
    names = tuple(dict.fromkeys(smiles.names[kept]))
    dropped = [Dropped(smiles.names[entry], place, reason) for entry, place, reason in sorted(records.drops)]
    set_aside: list[str] = []
    for reason in (EXPIRED, ONLY_AT_THE_MONEY):
        if lost := list(dict.fromkeys(quote.smile for quote in dropped if quote.reason == reason)):
            notes.append(f"{reason}, so left out ({len(lost)}): {listed(lost, _MOST_LISTED)}")
            set_aside += lost
    notes.append(f"read: {len(table)} quotes, {len(names)} smile{'s' * (len(names) > 1)}")
    table.attrs["reading"] = Reading(tuple(notes), tuple(dropped), names, tuple(set_aside))
    return table
