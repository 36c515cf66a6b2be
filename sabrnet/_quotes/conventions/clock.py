"""When contracts expire and quotes were struck, and the years between. A day counts 1/365 of a year."""

import datetime
import zoneinfo
from typing import NamedTuple

YEAR = datetime.timedelta(days=365)
NEW_YORK = "America/New_York"

_DAY = datetime.timedelta(days=1)
_FRIDAY, _SATURDAY = 4, 5
_US_OPEN, _US_LAST_TRADE, _US_NIGHT = datetime.time(9, 30), datetime.time(16, 15), datetime.time(20, 15)
_LAST_SATURDAY_EXPIRY = datetime.date(2015, 2, 1)  # until then, monthly options bore the day after their last

_MORNING_ROOTS = frozenset({"SPX", "NDX", "RUT", "DJX", "VIX", "VIXW"})
_ROOTS_WITH_WEEKLIES = frozenset({"SPX", "NDX", "RUT"})  # whose other expiries, SPXW's say, are at the close
_OVERNIGHT_ROOTS = frozenset({"SPX", "SPXW", "XSP", "VIX", "VIXW"})


class Venue(NamedTuple):
    """A market with one time of expiry."""

    zone: str
    expiry_time: datetime.time
    closes: bool  # at night and at weekends


US_LISTINGS = Venue(NEW_YORK, datetime.time(16), closes=True)
DERIBIT = Venue("UTC", datetime.time(8), closes=False)


def has_time(moment: datetime.datetime, venue: Venue | None = None) -> bool:
    """Midnight stands for a day without a time, unless it is stamped by a market that is open then."""
    return moment.time() != datetime.time() or bool(venue and not venue.closes and moment.tzinfo)


def settles_at_open(name: str, day: datetime.date, *, is_root: bool) -> bool:
    """The name is the contract's own root, or else its underlying's, which its weeklies share."""
    is_monthly = 14 <= day.day <= 22 and abs(day.weekday() - _FRIDAY) <= 1
    return name in _MORNING_ROOTS and (is_root or is_monthly or name not in _ROOTS_WITH_WEEKLIES)


def local(moment: datetime.datetime, venue: Venue) -> datetime.datetime:
    """A moment on the venue's own clock, which one without a zone is taken to be on."""
    if moment.tzinfo and has_time(moment, venue):
        moment = moment.astimezone(zoneinfo.ZoneInfo(venue.zone))
    return moment.replace(tzinfo=None)


def is_weekend(day: datetime.date) -> bool:
    return day.weekday() > _FRIDAY


def last_weekday(day: datetime.date) -> datetime.date:
    return day - _DAY * max(day.weekday() - _FRIDAY, 0)


def last_close(moment: datetime.datetime, root: str) -> datetime.datetime | None:
    """The close whose quotes a file still holds if it is saved then, in New York. None while they trade."""
    day, time, overnight = moment.date(), moment.time(), root in _OVERNIGHT_ROOTS
    if time < _US_OPEN:
        if overnight and not is_weekend(day):
            return None
        day -= _DAY
    elif time <= _US_LAST_TRADE:
        if not is_weekend(day):
            return None
    elif overnight and time >= _US_NIGHT and not is_weekend(day + _DAY):
        return None
    return datetime.datetime.combine(last_weekday(day), US_LISTINGS.expiry_time)


def years_between(start: datetime.datetime, end: datetime.datetime) -> float:
    """Times of day count only if both dates have one, and their zones only if both have one."""
    if not (has_time(start) and has_time(end)):
        return (end.date() - start.date()) / YEAR
    if start.tzinfo and end.tzinfo:
        return (end - start) / YEAR
    return (end.replace(tzinfo=None) - start.replace(tzinfo=None)) / YEAR


def years_at_venue(start: datetime.datetime, end: datetime.datetime, venue: Venue, at_open: bool) -> float:
    """On the venue's clock, so that from close to close is whole days even when the clocks change.

    Quotes with no time of day are taken at the venue's time of expiry, which for US listings is the close.
    """
    is_timed = has_time(start, venue)
    if is_timed and has_time(end) and start.tzinfo and end.tzinfo and has_time(local(end, venue)):
        return (end - start) / YEAR
    start, end = local(start, venue), local(end, venue)
    if not is_timed:
        start = datetime.datetime.combine(start.date(), venue.expiry_time)
    if not (is_timed and has_time(end)):
        day = end.date()
        if venue.closes and day.weekday() == _SATURDAY and day < _LAST_SATURDAY_EXPIRY:
            day -= _DAY
        end = datetime.datetime.combine(day, _US_OPEN if at_open else venue.expiry_time)
    return (end - start) / YEAR
