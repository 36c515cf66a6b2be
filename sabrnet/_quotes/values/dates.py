"""Columns of dates: the order of day and month, the day of the quotes, and the years between."""

import datetime
import math

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.layout.records import Column, Records
from sabrnet._quotes.layout.spelling import dates, is_missing, numeral, periods
from sabrnet._quotes.options import option
from sabrnet_solvers.arrays import FloatArray

_YEAR = datetime.timedelta(days=365)
# Numbers that can only be dates: spreadsheet serials from 1982 to 2091, and Unix times from 2001.
_SERIALS = (30_000, 70_000)
_SERIAL_ZERO = datetime.datetime(1899, 12, 30)
_UNIX_SECONDS = (1e9, 4e9)
# These index options settle at the open, six and a half hours before the close at which chains are saved.
_MORNING_ROOTS = ("SPX", "NDX", "RUT", "VIX")
_TRADING_DAY = 6.5 / 24 / 365
_EITHER_ORDER = f"may have the day or the month first: pass {option('date_order', 'dmy', 'mdy')}"

Moments = list[datetime.datetime | None]


def find_date_order(columns: list[Column], records: Records) -> str:
    """The order of day and month that reads every date, which matters only if the two disagree."""
    if records.options.date_order:
        return records.options.date_order
    orders, unsure = {"dmy", "mdy"}, None
    for column in columns:
        for cell in column.distinct[1]:
            if readings := dates(cell):
                if not orders & readings.keys():
                    raise column.error(cell, "has its day and month in another order than the dates before")
                orders &= readings.keys()
                if unsure is None and len(set(readings.values())) > 1:
                    unsure = column, cell
    if len(orders) == 1:
        records.notes.append(f"dates: {'day' if 'dmy' in orders else 'month'} first")
    elif unsure:
        raise unsure[0].error(unsure[1], _EITHER_ORDER)
    return min(orders)


def read_moments(column: Column, order: str) -> Moments:
    """The date of each distinct cell that holds one."""
    return [_moment(column, cell, order) for cell in column.distinct[1]]


def _moment(column: Column, cell: str, order: str) -> datetime.datetime | None:
    if readings := dates(cell):
        if order not in readings:
            raise column.error(cell, f"is no date in the order {order}")
        return readings[order]
    if column.header.time_unit or not (number := numeral(cell)):
        return None
    if _SERIALS[0] < number.value < _SERIALS[1]:
        return _SERIAL_ZERO + datetime.timedelta(days=number.value)
    for seconds in (number.value, number.value / 1000):
        if _UNIX_SECONDS[0] < seconds < _UNIX_SECONDS[1]:
            return datetime.datetime.fromtimestamp(seconds, datetime.UTC)
    return None


def valuation_dates(records: Records, order: str) -> list[datetime.datetime] | None:
    """Each quote's, from the option, a column or the title. The option picks one day out of several."""
    column = records.columns.get("date")
    given = None
    if records.options.date is not None:
        given = _one_date(str(records.options.date), records.options.date_order, option("date"))
    if column is not None:
        found = read_moments(column, order)
        if None in found:
            raise column.error(column.distinct[1][found.index(None)], "is not a date")
        each = [found[code] for code in column.distinct[0]]
        days = np.array([moment.date() for moment in each if moment])
        if given is None:
            return [moment for moment in each if moment]
        if len(set(days)) > 1:
            if given.date() not in days:
                raise InputError(f"{option('date')} is {given.date()}, but {column.name} has no such day")
            records.pass_over(days != given.date(), "quotes of other days")
    elif given is None and "date" in records.title.values:
        readings = dates(records.title.values["date"]) or {}
        if len(set(readings.values())) == 1 or records.options.date_order:
            given = _one_date(records.title.values["date"], records.options.date_order, "the title")
    return None if given is None else [given] * records.kept.size


def _one_date(text: str, order: str | None, origin: str) -> datetime.datetime:
    readings = dates(text.strip())
    if not readings:
        raise InputError(f"{origin} must be a date such as 2026-01-30, but is {text!r:.80}")
    if order not in readings and len(set(readings.values())) > 1:
        raise InputError(f"{origin}: {text!r} {_EITHER_ORDER}")
    return readings.get(order or "") or next(iter(readings.values()))


def years_until(
    column: Column, ends: Moments, today: list[datetime.datetime], records: Records
) -> FloatArray:
    codes, cells = column.distinct
    for cell, end in zip(cells, ends, strict=True):
        if end is None and not is_missing(cell) and not periods(cell):
            raise column.error(cell, "is not a date, as the other expiries are")
    lengths = [period_years(column, cell) for cell in cells]
    pairs = list(zip(codes.tolist(), today, strict=True))
    between = {
        (c, start): _between(start, end) if (end := ends[c]) else lengths[c] for c, start in set(pairs)
    }
    years = np.array([between[pair] for pair in pairs])
    days = sorted({start.date() for start in set(today)})
    start = days[0] if len(days) == 1 else "each quote's date"
    records.notes.append(f"expiry: {column.name}, in days from {start} over 365")
    if "root" in records.columns and all(end is None or end.time() == datetime.time() for end in ends):
        mornings = np.isin(records.columns["root"].cells, _MORNING_ROOTS)
        if mornings.any():
            roots = ", ".join(sorted(set(records.columns["root"].cells[mornings])))
            records.notes.append(f"expiry: 6.5 hours earlier for {roots}, which settles at the open")
        years -= mornings * _TRADING_DAY
    return years


def _between(start: datetime.datetime, end: datetime.datetime) -> float:
    """Times of day count only if both dates have one, and their zones only if both have one."""
    if datetime.time() in (start.time(), end.time()):
        return (end.date() - start.date()) / _YEAR
    if start.tzinfo and end.tzinfo:
        return (end - start) / _YEAR
    return (end.replace(tzinfo=None) - start.replace(tzinfo=None)) / _YEAR


def period_years(column: Column, cell: str) -> float:
    found = periods(cell)
    if found and len(found) > 1:
        raise column.error(cell, "is an expiry and a tenor, where one period belongs")
    return found[0][1] if found else math.nan
