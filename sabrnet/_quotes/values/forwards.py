"""Forwards: from the caller, a column or the title, and whether they are rates in percent."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sabrnet._arguments import NO_BARRIER
from sabrnet._errors import InputError
from sabrnet._quotes.files.sheet import Sheet
from sabrnet._quotes.files.sources import load
from sabrnet._quotes.layout.arrange import read_columns
from sabrnet._quotes.layout.headers import Header
from sabrnet._quotes.layout.records import Column, Indices, Records
from sabrnet._quotes.layout.roles import assign, complete_times
from sabrnet._quotes.layout.spelling import is_time, numeral, periods
from sabrnet._quotes.layout.table import Table, find_table
from sabrnet._quotes.layout.title import read_title
from sabrnet._quotes.options import UNITS, Options, column_option, option
from sabrnet._quotes.values.carry import HIGHEST_DECIMAL_RATE, LOWEST_DECIMAL_RATE, LOWEST_PERCENT_RATE
from sabrnet._quotes.values.dates import period_years
from sabrnet._quotes.values.numbers import GIVEN, Numbers, read_numbers
from sabrnet._quotes.values.smiles import one_a_smile
from sabrnet._quotes.values.times import Times, read_times
from sabrnet_solvers.arrays import FloatArray

_HIGHEST_PERCENT_RATE = 25.0
_KEY_DIGITS = 3  # of years, so that 0.083 finds 1M but no day finds the next


def find_forwards(records: Records, times: Times, codes: Indices) -> Numbers | None:
    """Each quote's forward as written, NaN if its smile has none. The column is left in the records."""
    given, columns = records.options.forward, records.columns
    if given is not None:
        if "forward" in columns:
            records.unused.append(columns["forward"])
        is_number = isinstance(given, int | float | np.number) or (isinstance(given, str) and numeral(given))
        columns["forward"] = records.constant(str(given) if is_number else "", option("forward"))
        names = set(columns["underlying"].cells[records.kept]) if "underlying" in columns else set()
        if len(names) > 1 and "root" not in columns:  # several roots may share one underlying
            records.warn(
                f"{option('forward')} gives the same forwards to several underlyings",
                "Keep one of them in the file, or add a column of forwards",
            )
        if not is_number:
            return _look_up(given, records, times)
    elif "forward" not in columns:
        if "forward" not in records.title.values:
            return None
        columns["forward"] = records.constant(records.title.values["forward"], "the title")
    numbers = read_numbers(columns["forward"], records, "forward" if given is None else "")
    if given is not None and numbers.unit is None and records.options.forward_unit:
        numbers = Numbers(numbers.values, records.options.forward_unit, GIVEN)
    return numbers._replace(values=one_a_smile(numbers.values, columns["forward"], codes, records, "forward"))


def missing_forwards(records: Records) -> InputError:
    keys = "expiry, tenor" if "tenor" in records.columns else "expiry"
    message = (
        f"forwards are missing: add a column named forward, or pass {option('forward')} with one number "
        f"for every smile or with the path of a table that has the columns {keys} and forward"
    )
    if spot := records.columns.get("spot"):
        message += f". To take the spot for the forward, pass {column_option('forward', spot.header.text)}"
    elif records.unused:
        message += f". If the file has them under another header, pass {column_option('forward')}"
    if "tenor" in records.columns and records.options.shift != NO_BARRIER:
        message += f". Normal vols by offset need none in normal SABR: pass {option('shift')} as inf"
    return InputError(message)


def forward_unit(forwards: Numbers, records: Records, *, of_rates: bool, needs_unit: bool) -> str:
    """Prices are taken as written. Rates are decimals or percent; `needs_unit` if something else is in bp."""
    if forwards.unit:
        return forwards.unit
    values = forwards.values[records.kept]
    lowest, highest = values.min(), np.abs(values).max()
    if not of_rates or (highest <= HIGHEST_DECIMAL_RATE and lowest >= LOWEST_DECIMAL_RATE):
        return "decimal"
    if highest > _HIGHEST_PERCENT_RATE:
        if not needs_unit:
            return "decimal"
    elif highest >= LOWEST_PERCENT_RATE or lowest < LOWEST_DECIMAL_RATE:
        return "percent"
    raise InputError(
        f"the forwards in {records.columns['forward'].name}, {lowest:g} to {values.max():g}, are rates "
        f"whose unit is not clear: pass {option('forward_unit', *UNITS)}"
    )


def _look_up(source: Any, records: Records, times: Times) -> Numbers:
    if isinstance(source, Mapping | pd.Series):
        keys = ["x".join(map(str, key)) if isinstance(key, tuple) else key for key, _ in source.items()]
        source = pd.DataFrame({"expiry": keys, "forward": [value for _, value in source.items()]})
    elif not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(
            f"{option('forward')} must be a number, a path, a DataFrame or a mapping from expiry to forward, "
            f"but is {source!r:.80}"
        )
    try:
        table = _read_table(source, records.options, times)
        own = read_times(table, drop_expired=False)
        numbers = read_numbers(table.columns["forward"], table, "forward")
        if (own.tenor is None) != (times.tenor is None):
            raise InputError("they must have tenors if the quotes have, and only then")
        by_date = all(t.expiry_label is not None and "-" in t.expiry_label[0] for t in (own, times))
        if (
            "expiry_label" in records.columns
            and own.expiry_label is not None
            and periods(own.expiry_label[0])
        ):
            labels = records.columns["expiry_label"]  # 1M finds the quotes so labelled, whatever their date
            years = np.array([period_years(labels, cell) for cell in labels.distinct[1]])[labels.distinct[0]]
            times = times._replace(expiry=np.where(np.isnan(years), times.expiry, years))
        known: dict[tuple[object, ...], float] = {}
        for entry, (key, value) in enumerate(zip(_keys(own, by_date), numbers.values, strict=True)):
            if table.kept[entry] and not np.isnan(value) and known.setdefault(key, value) != value:
                raise table.columns["forward"].error_at(entry, "is a second forward for its expiry")
    except InputError as error:
        raise InputError(f"in the forwards of {option('forward')}: {error}") from None
    return numbers._replace(values=np.array([known.get(key, np.nan) for key in _keys(times, by_date)]))


def _keys(times: Times, by_date: bool) -> list[tuple[object, ...]]:
    expiry: Any = times.expiry_label if by_date else times.expiry.round(_KEY_DIGITS)
    tenor: FloatArray = np.zeros(len(expiry)) if times.tenor is None else times.tenor.round(_KEY_DIGITS)
    return list(zip(expiry.tolist(), tenor.tolist(), strict=True))


def _read_table(source: Any, outer: Options, times: Times) -> Records:
    """A long table of forwards, or a grid of them with expiries down and tenors across."""
    date = outer.date or (None if times.starts is None else times.starts[0].date())
    options = replace(outer, date=date, forward=None, expiry=None, sheet=None, columns=None)
    sheets = load(source, options, [])
    tables = [table for sheet in sheets if (table := find_table(sheet, options, ("forward",)))]
    if len(tables) > 1:
        tables = [table for table in tables if _is_of_forwards(table.sheet)]
    if len(tables) != 1:
        raise InputError("found no single table with the columns expiry and forward")
    columns = read_columns(tables[0], [])
    if tables[0].axis and all(header.role != "forward" for header in tables[0].headers):
        columns = _unpivot_grid(tables[0], columns)
    roles, unused = assign(columns, options)
    title = read_title(tables[0].title_rows)
    complete_times(roles, unused, options, title, [])
    return Records(roles, unused, title, options, [])


def _is_of_forwards(sheet: Sheet) -> bool:
    return any(word in sheet.name.lower() for word in ("forward", "fwd"))


def _unpivot_grid(table: Table, columns: list[Column]) -> list[Column]:
    inner, edge = [columns[index] for index in table.axis], columns[table.axis[0] - 1]
    labels = [column.header.text for column in inner]
    if not all(is_time(label) or (label.isdigit() and int(label)) for label in labels):
        raise InputError("a grid of them must have expiries down and tenors across")
    down, across = ("tenor", "expiry") if edge.header.role == "tenor" else ("expiry", "tenor")
    rows, places = np.divmod(np.arange(len(edge.cells) * len(inner)), len(inner))
    top = Column.at(table.sheet, Header("", across), labels, table.header_row, table.axis).take(places)
    cells = np.column_stack([column.cells for column in inner]).ravel()
    forwards = Column(Header("", "forward"), cells, table.sheet, edge.rows[rows], top.columns)
    return [replace(edge.take(rows), header=edge.header._replace(role=down)), top, forwards]
