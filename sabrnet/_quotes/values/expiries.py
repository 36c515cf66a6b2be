"""The years from each quote to an expiry that is a date, by the conventions of `conventions.clock`."""

import datetime

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.conventions import clock
from sabrnet._quotes.conventions.symbols import bare_root
from sabrnet._quotes.layout.records import Column, Records
from sabrnet._quotes.layout.spelling import fold, is_missing, periods, time_of_day
from sabrnet._quotes.layout.table import listed
from sabrnet._quotes.options import option
from sabrnet._quotes.values.dates import Moments, period_years
from sabrnet_solvers.arrays import FloatArray

_SHORT_YEARS = 14 / 365  # below this, a few hours move a vol by a percent of itself
_AT_OPEN = {"1": True, "1.0": True, "am": True, "0": False, "0.0": False, "pm": False}

Starts = list[datetime.datetime]


def years_until(column: Column, ends: Moments, starts: Starts, records: Records) -> FloatArray:
    """`ends` goes with the column's distinct cells, and `starts` with its entries."""
    codes, cells = column.distinct
    for cell, end in zip(cells, ends, strict=True):
        if end is None and not is_missing(cell) and not periods(cell):
            raise column.error(cell, "is not a date, as the other expiries are")
    lengths = [period_years(column, cell) for cell in cells]
    venue = records.venue
    times, roots, settlements = (
        _expiry_times(records),
        _cells(records, "root", "underlying"),
        _cells(records, "settlement"),
    )
    mornings, closes = set(), set()

    def years(code: int, start: datetime.datetime, time: str, name: str, settlement: str) -> float:
        if (end := ends[code]) is None:
            return lengths[code]
        if time:
            end = datetime.datetime.combine(end.date(), time_of_day(time) or end.timetz())
        if venue is None:
            return clock.years_between(start, end)
        root, at_open = bare_root(name), False
        if venue.closes:
            by_root = clock.settles_at_open(root, end.date(), is_root="root" in records.columns)
            at_open = _AT_OPEN.get(fold(settlement), by_root)
            if at_open:
                mornings.add(root or "some")
            if clock.has_time(start) and (close := clock.last_close(clock.local(start, venue), root)):
                closes.add(start := close)
        return clock.years_at_venue(start, end, venue, at_open)

    keys = list(zip(codes.tolist(), starts, times, roots, settlements, strict=True))
    known = {key: years(*key) for key in set(keys)}
    expiry = np.array([known[key] for key in keys])

    distinct = set(starts)
    is_timed = any(clock.has_time(start, venue) for start in distinct)
    has_end_times = any(times) or any(end and clock.has_time(end) for end in ends)
    since = str(starts[0]).removesuffix(" 00:00:00") if len(distinct) == 1 else "each quote's date"
    records.notes.append(f"expiry: {column.name}, in days from {since} over 365")
    if venue and is_timed and not has_end_times:
        records.notes.append(f"expiry: at {venue.expiry_time:%H:%M}, on the clock of {venue.zone}")
    if mornings:
        roots_named = listed(sorted(mornings))
        records.notes.append(f"expiry: 6.5 hours earlier for {roots_named}, which settles at the open")
    if closes:
        records.notes.append(
            f"date: the market was shut, so the quotes are those of {min(closes):%Y-%m-%d %H:%M}"
        )
    if np.any((expiry >= 0) & (expiry < _SHORT_YEARS)):
        _warn_of_lost_hours(records, is_timed, has_end_times or venue is not None)
    _warn_of_weekends(distinct, ends, records)
    return expiry


def _cells(records: Records, *roles: str) -> list[str]:
    """The cells of the first role that has a column, or blanks."""
    column = next(filter(None, map(records.columns.get, roles)), None)
    return column.cells.tolist() if column else [""] * records.kept.size


def _expiry_times(records: Records) -> list[str]:
    given = records.options.expiry_time
    if given is None:
        return _cells(records, "expiry_clock")
    if time_of_day(str(given)) is None:
        raise InputError(f"{option('expiry_time')} must be a time such as 16:00, but is {given!r:.80}")
    return [str(given)] * records.kept.size


def _warn_of_lost_hours(records: Records, has_start: bool, has_end: bool) -> None:
    """Vols from prices depend on the hours, which count only where both ends have them."""
    if not records.is_chain:
        return
    if has_start and not has_end:
        records.warn(
            "the quotes have a time of day but their expiries have none, so only whole days are counted",
            f"Short vols depend on the hours: pass {option('expiry_time')}, such as 16:00",
        )
    elif not has_start and (records.options.expiry_time or (records.venue and not records.venue.closes)):
        records.warn(
            "the quotes have no time of day, so only whole days are counted",
            f"Short vols depend on the hours: pass {option('date')} with one, such as '2026-01-30 14:30Z'",
        )


def _warn_of_weekends(starts: set[datetime.datetime], ends: Moments, records: Records) -> None:
    """A market that is not known is taken to close, unless its options also expire at weekends."""
    venue = records.venue
    days = {(clock.local(start, venue) if venue else start).date() for start in starts}
    weekends = sorted(filter(clock.is_weekend, days))
    if not weekends or not (
        venue.closes if venue else not any(end and clock.is_weekend(end) for end in ends)
    ):
        return
    fact = f"the quotes are dated {weekends[0]:%A %Y-%m-%d}, a weekend"
    if venue or records.is_chain:
        friday = clock.last_weekday(weekends[0]).isoformat()
        records.warn(fact, f"A market that closes then shows Friday's quotes: pass {option('date', friday)}")
    else:
        records.notes.append(fact)
