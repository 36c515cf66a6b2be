"""Expiries and tenors in years, from numbers, periods or dates. Days count 1/365 of a year."""

import datetime
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.account import EXPIRED
from sabrnet._quotes.conventions.clock import YEAR, has_time
from sabrnet._quotes.layout.records import Column, Records, Texts
from sabrnet._quotes.layout.spelling import dates, fold, is_missing, numeral, periods
from sabrnet._quotes.options import TIME_UNITS, column_option, option
from sabrnet._quotes.values.dates import (
    Moments,
    find_date_order,
    period_years,
    read_moments,
    valuation_dates,
)
from sabrnet._quotes.values.expiries import years_until
from sabrnet._quotes.values.numbers import GIVEN, INFERRED, read_numbers
from sabrnet_solvers.arrays import FloatArray

_LONGEST_YEARS = 100.0
_LONGEST_USUAL_YEARS = 50.0
_LONGEST_USUAL_EQUITY_YEARS = 10.0
_MOST_MONTHS = 600.0
_PERIOD_SHARE, _PERIOD_DAYS = 0.1, 5  # by which holidays and day counts part a period from its years
_LABEL_SHARE = 0.35
_ROUNDED_DIGITS, _HARMLESS_ROUNDING = 2, 0.01
_SAME_HOUR = 0.05  # of a day


class Times(NamedTuple):
    """An entry a quote. A label is None where the file has plain numbers, or nothing."""

    expiry: FloatArray
    expiry_label: Texts | None
    tenor: FloatArray | None
    tenor_label: Texts | None
    date: Texts | None  # the day of each quote, if a column gives it
    starts: list[datetime.datetime] | None  # when each was struck, whatever gives it


def read_times(records: Records, *, drop_expired: bool = True) -> Times:
    columns = records.columns
    _add_stated(records)
    source = columns.get("expiry") or columns["time"]
    starts, days, ends = _read_dates(source, records)
    label = _labels(source, ends)
    if "time" in columns:
        _check_dte(source, ends, records)
        if _prefers_time(source, ends, starts, records):
            source = columns["time"]
    has_dates = any(ends) and source is columns.get("expiry", source)

    if not has_dates:
        expiry = _years(source, records, "expiry")
    elif starts is None:
        raise source.error_at(
            0, f"is a date: give the day of the quotes with {option('date')}, as YYYY-MM-DD"
        )
    else:
        expiry = years_until(source, ends, starts, records)
    records.drop(np.isnan(expiry), source, "no expiry")
    if drop_expired:
        records.drop(expiry <= 0, source, EXPIRED)

    tenor = tenor_label = None
    if "tenor" in columns:
        tenor, tenor_label = _years(columns["tenor"], records, "tenor"), _labels(columns["tenor"], [])
        records.drop(~(tenor > 0), columns["tenor"], "no tenor")
        kept = records.kept
        # A swap that is as long as its option has a period for an expiry, and lasts a year or more.
        no_swap = any(ends) or "time" in columns or np.any(tenor[kept] < 1)
        if no_swap and _is_same_period(tenor[kept], expiry[kept], any(ends) and bool(np.any(tenor < 1))):
            records.notes.append(f"{columns.pop('tenor').name} only names the expiry")
            label, tenor, tenor_label = label if tenor_label is None else tenor_label, None, None
    records.require_quotes()
    return Times(
        expiry,
        columns["expiry_label"].cells if "expiry_label" in columns else label,
        tenor,
        columns["tenor_label"].cells if "tenor_label" in columns else tenor_label,
        days,
        starts,
    )


def _read_dates(
    expiry: Column, records: Records
) -> tuple[list[datetime.datetime] | None, Texts | None, Moments]:
    """Each quote's valuation date, its label if the file has a column of them, and the expiry dates."""
    dated = records.columns.get("date")
    try:
        order = find_date_order([column for column in (dated, expiry) if column], records)
        today = valuation_dates(records, order)
    except InputError:
        if dated is None or records.options.date is not None or any(map(dates, expiry.distinct[1])):
            raise
        return None, dated.cells, read_moments(expiry, "dmy")  # no number depends on these dates
    days = np.array([moment.date().isoformat() for moment in today], object) if today and dated else None
    return today, days, read_moments(expiry, order)


def _prefers_time(
    expiry: Column, ends: Moments, starts: list[datetime.datetime] | None, records: Records
) -> bool:
    """Beside an expiry, a column such as "T" holds the years that the file's author used."""
    time = records.columns["time"]
    unit, first = records.options.expiry_unit or time.header.time_unit, numeral(time.cells[0])
    if any(ends):
        if starts is None:
            return True
        is_timed = records.venue is not None and has_time(starts[0]) and unit == "days"
        by_days = ("date" in records.columns and unit == "days") or is_timed
        return records.options.date is None and not by_days and not _is_rounded(time, expiry, ends, starts)
    period = periods(expiry.cells[0])
    if period is None:
        return not numeral(expiry.cells[0])
    if first is None:
        return False
    return _is_same_period(first.value / TIME_UNITS[unit or "years"], period[0][1], bool(unit))


def _is_rounded(time: Column, expiry: Column, ends: Moments, starts: list[datetime.datetime]) -> bool:
    """Whether a column holds only labels of the dates beside it: periods, or years cut to two decimals."""
    if periods(time.cells[0]):
        return True
    errors = []
    for entry in np.unique(time.distinct[0], return_index=True)[1]:
        years, end = numeral(time.cells[entry]), ends[expiry.distinct[0][entry]]
        if years and end:
            exact = (end.date() - starts[entry].date()) / YEAR
            if round(exact, _ROUNDED_DIGITS) != years.value:
                return False
            errors.append(abs(years.value - exact) > _HARMLESS_ROUNDING * exact)
    return any(errors)


def _check_dte(expiry: Column, ends: Moments, records: Records) -> None:
    """Some files keep years under the header DTE, which means days to expiry."""
    time = records.columns["time"]
    if records.options.expiry_unit or fold(time.header.text).strip("[]") not in ("dte", "dtm"):
        return
    if expiry is not time and not any(ends) and (periods(expiry.cells[0]) or numeral(expiry.cells[0])):
        return  # the expiries beside it will do
    values = np.array([number.value if (number := numeral(cell)) else np.nan for cell in time.distinct[1]])
    known = np.unique(values[values > 0])
    if not np.any(known % 1) or known[-1] > _LONGEST_USUAL_EQUITY_YEARS:
        return
    gaps = np.diff(known)
    if gaps.size > 1 and np.all(np.abs(gaps - np.maximum(np.round(gaps), 1)) < _SAME_HOUR):
        return  # whole days apart, and struck during one
    days = {
        value: ends[code] for value, code in zip(values[time.distinct[0]], expiry.distinct[0], strict=True)
    }
    first, last = days[known[0]], days[known[-1]]
    if first and last and first.date() != last.date():  # the dates beside them tell
        if (last.date() - first.date()).days > math.sqrt(TIME_UNITS["days"]) * (known[-1] - known[0]):
            records.columns["time"] = replace(time, header=time.header._replace(time_unit="years"))
    elif not (first and ("date" in records.columns or records.options.date)):
        raise InputError(
            f"the expiries in {time.name}, {known[0]:g} to {known[-1]:g}, could be in years or days: "
            f"pass {option('expiry_unit', 'years', 'days')}"
        )


def _is_same_period(first: FloatArray | float, second: FloatArray | float, loosely: bool) -> bool:
    """Loosely, one is a label that was chosen for a listed date: 1M for 23 days."""
    share = _LABEL_SHARE if loosely else _PERIOD_SHARE
    return np.allclose(first, second, rtol=share, atol=_PERIOD_DAYS / TIME_UNITS["days"])


def _add_stated(records: Records) -> None:
    """Make columns of an expiry or a date that an option or the title states."""
    columns, options, stated = records.columns, records.options, records.title.values
    if columns.keys() & {"expiry", "time"}:
        if options.expiry is not None:
            name = (columns.get("expiry") or columns["time"]).name
            raise InputError(f"{option('expiry')} is for a file with no expiries, but {name} gives them")
    elif options.expiry is not None:
        columns["expiry"] = records.constant(str(options.expiry).strip(), option("expiry"))
    elif "expiry" in stated:
        columns["expiry"] = records.constant(stated["expiry"], "the title")
    else:
        raise InputError(
            f"expiries are missing: name their column with {column_option('expiry')}, "
            f"or give a single smile's with {option('expiry')}"
        )


def _labels(column: Column, moments: Moments) -> Texts | None:
    """Dates in ISO form and periods as they are spelt."""
    codes, cells = column.distinct
    if not any(moments) and not any(map(periods, cells)):
        return None
    days = [moment and moment.date().isoformat() for moment in moments] or [None] * len(cells)
    return np.array([day or cell for day, cell in zip(days, cells, strict=True)], dtype=object)[codes]


def _years(column: Column, records: Records, role: str) -> FloatArray:
    """Periods and plain numbers."""
    codes, cells = column.distinct
    lengths = [period_years(column, cell) for cell in cells]
    rest = [cell if math.isnan(length) else "" for cell, length in zip(cells, lengths, strict=True)]
    for cell in rest:
        if not is_missing(cell) and not ((number := numeral(cell)) and number.unit is None):
            dated = "a date with its day, " if role == "expiry" else ""
            raise column.error(cell, f"is no {role}: write a number, {dated}or a period such as 6M")
    years = np.array(lengths)[codes]
    numbers = read_numbers(column.rewritten(rest), records).values
    if not np.any(numbers > 0):
        records.notes.append(f"{role}: {column.name}, as periods")
        return np.where(np.isnan(numbers), years, numbers)

    unit, source = column.header.time_unit, "as the header says"
    if role == "expiry" and records.options.expiry_unit:
        unit, source = records.options.expiry_unit, GIVEN
    if unit is None:
        unit, source = _time_unit(np.unique(numbers[numbers > 0]), column, records, role), INFERRED
    records.notes.append(f"{role}: {column.name}, in {unit} {source}")
    return np.where(np.isnan(numbers), years, numbers / TIME_UNITS[unit])


def _time_unit(values: FloatArray, column: Column, records: Records, role: str) -> str:
    """The one unit in which these distinct numbers are a usual set of expiries."""
    shortest, longest = values[0], values[-1]
    if longest <= _LONGEST_YEARS and (records.is_plain or column.rows[0] < 0):
        return "years"
    whole = bool(np.all(values == np.round(values)))
    quarterly = whole and shortest <= 12 and not np.any(values[values > 6] % 3) and longest <= _MOST_MONTHS
    if longest > _LONGEST_USUAL_YEARS:
        if role == "tenor":
            return "months" if whole and not np.any(values[values > 12] % 12) else "years"
        if not quarterly and (whole or longest > _LONGEST_YEARS):
            return "days"
    elif role == "tenor" or not whole:
        return "years"
    elif not (quarterly and 6 in values and 5 not in values):
        of_rates = "tenor" in records.columns or records.title.of_rates
        if of_rates or (shortest <= 2 and (longest <= _LONGEST_USUAL_EQUITY_YEARS or 5 in values)):
            return "years"
    raise InputError(
        f"the expiries in {column.name}, {shortest:g} to {longest:g}, could be in years, months or days: "
        f"pass {option('expiry_unit', *TIME_UNITS)}"
    )
