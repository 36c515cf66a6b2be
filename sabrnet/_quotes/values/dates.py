"""Columns of dates: the order of day and month, and the day and the time of the quotes."""

import datetime
import math

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.conventions.clock import has_time
from sabrnet._quotes.layout.records import Column, Records
from sabrnet._quotes.layout.spelling import dates, moments, numbered_date, periods, time_of_day
from sabrnet._quotes.options import option

_FEWEST_QUOTES = 3  # in a snapshot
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
    return None if column.header.time_unit else numbered_date(cell)


def valuation_dates(records: Records, order: str) -> list[datetime.datetime] | None:
    """Each quote's, with any time of day, from the option, a column or the title.

    The option picks one day or one snapshot out of several, and otherwise replaces the file's date.
    """
    given, column = records.options.date, records.columns.get("date")
    moment = None if given is None else one_date(str(given), records.options.date_order, option("date"))
    if column is None:
        moment = _with_title(moment, records)
        return None if moment is None else _with_clock([moment] * records.kept.size, records)

    found = read_moments(column, order)
    if None in found:
        raise column.error(column.distinct[1][found.index(None)], "is not a date")
    each = _with_clock([stamp for code in column.distinct[0] if (stamp := found[code])], records)
    if moment is None:
        return each
    days = np.array([stamp.date() for stamp in each])
    if moment.date() not in days:
        if len(set(days)) > 1:
            raise InputError(f"{option('date')} is {moment.date()}, but {column.name} has no such day")
        return [moment] * len(each)
    records.pass_over(days != moment.date(), "quotes of other days")
    if not has_time(moment):
        return each
    if moment in each:
        records.pass_over(np.array(each) != moment, "quotes of other times")
    return [moment] * len(each)


def _with_title(given: datetime.datetime | None, records: Records) -> datetime.datetime | None:
    """The title's date if none is given, and its time unless the given one has a time or is another day."""
    stated, order = records.title.values, records.options.date_order
    readings = moments(stated.get("date", ""))
    if given is None and (len(readings) == 1 or (readings and order)):
        given = one_date(stated["date"], order, "the title")
    if given is None or has_time(given) or not (time := time_of_day(stated.get("clock", ""))):
        return given
    is_its_day = not readings or given.date() in {moment.date() for moment in readings}
    return datetime.datetime.combine(given.date(), time) if is_its_day else given


def _with_clock(days: list[datetime.datetime], records: Records) -> list[datetime.datetime]:
    """Add the times of a column of them, unless most quotes have their own, as their last trades do."""
    column = records.columns.get("clock")
    if column is None or len(column.distinct[1]) > max(len(days) // _FEWEST_QUOTES, 1):
        return days
    times = [time_of_day(cell) for cell in column.distinct[1]]
    return [
        datetime.datetime.combine(day.date(), time) if (time := times[code]) and not has_time(day) else day
        for day, code in zip(days, column.distinct[0].tolist(), strict=True)
    ]


def one_date(text: str, order: str | None, origin: str) -> datetime.datetime:
    readings = dates(text.strip())
    if not readings:
        raise InputError(f"{origin} must be a date such as 2026-01-30, but is {text!r:.80}")
    if order not in readings and len(set(readings.values())) > 1:
        raise InputError(f"{origin}: {text!r} {_EITHER_ORDER}")
    return readings.get(order or "") or next(iter(readings.values()))


def period_years(column: Column, cell: str) -> float:
    found = periods(cell)
    if found and len(found) > 1:
        raise column.error(cell, "is an expiry and a tenor, where one period belongs")
    return found[0][1] if found else math.nan
