"""How one cell spells a number, a strike, a period or a date. Each parser gives None for anything else."""

import datetime
import re
import unicodedata
import zoneinfo
from typing import NamedTuple

_LONGEST_CELL = 80  # nothing longer is a value, which also bounds the work of every pattern here
_MISSING = {"", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "<na>", "."}
_SPREADSHEET_ERROR = re.compile(r"#(n/a|na\b|nv|value|div/0|ref|num|name|null|wert).*|[-:]+")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2019": "'"})
_TRUTHS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)

_NUMBER = re.compile(r"([+-]?) ?[$€£¥]? ?([\d.,' ]*\d[.,]?)(e[+-]?\d+)? ?(%|bps?|[$€£¥])?")
_DIGITS = {
    ".": re.compile(r"([1-9]\d{0,2}(?:[,' ]\d{3})+|\d*)(?:\.(\d*))?"),
    ",": re.compile(r"([1-9]\d{0,2}(?:[.' ]\d{3})+|\d*)(?:,(\d*))?"),
}
_UNIT_MARKS = {"%": "percent", "bp": "bp", "bps": "bp"}
_STRIKE_WORDS = re.compile(r"^(strike|k|vol|iv)[ _=:]*(?=[-+\da])|[ _]*(vol|volatility|iv)$")
_AT_THE_MONEY = re.compile(r"atmf?(?:$| ?(?=[+-]))")

_PERIOD = r"(\d+(?:[.,]\d+)?)[ -]?(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)"
_PERIODS = re.compile(rf"{_PERIOD}(?:( ?(?:x|\u00d7|into|[-_/*]) ?| ?){_PERIOD})?")
_YEARS = {"d": (1, 365), "w": (7, 365), "m": (1, 12), "y": (1, 1)}

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = (
    r"(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)? ?(z\b|utc|gmt)?(?:([+-])(\d\d?)(?::?(\d\d))?)?"
    r"(?: ?([a-z]{1,3}t)\b)?"
)
_ZONES = {
    **dict.fromkeys(("et", "est", "edt"), "America/New_York"),
    **dict.fromkeys(("ct", "cdt"), "America/Chicago"),  # CST is China's too
    **dict.fromkeys(("pt", "pst", "pdt"), "America/Los_Angeles"),
    **dict.fromkeys(("cet", "cest"), "Europe/Berlin"),
    "bst": "Europe/London",
    "hkt": "Asia/Hong_Kong",
    "jst": "Asia/Tokyo",
}
_TIME_OF_DAY = re.compile(rf"(?:t|,? | at | @ ){_CLOCK}$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_YEAR_FIRST = re.compile(r"((?:19|20|21)\d\d)(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_NAMED_MONTH = (
    re.compile(r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<month>[a-z]{3,9})[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+'?(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<year>\d{4})[-/ ](?P<month>[a-z]{3,9})[-/ ](?P<day>\d\d?)"),
)
_LAST_SHORT_YEAR = 79  # 79 is 2079, and 80 is 1980
# Numbers that can only be dates: spreadsheet serials from 1982 to 2091, and Unix times from 2001.
_SERIALS = (30_000, 70_000)
_SERIAL_ZERO = datetime.datetime(1899, 12, 30)
_UNIX_SECONDS = (1e9, 4e9)
_UNIX_TICKS = (1, 1e3, 1e6, 1e9)  # in a second


class Numeral(NamedTuple):
    """A number as written, under each decimal mark that can read it: "1,234" has two readings."""

    readings: dict[str, float]
    unit: str | None

    @property
    def value(self) -> float:
        return next(iter(self.readings.values()))


def fold(cell: str) -> str:
    """Lower case, with full-width letters, typographic signs and odd spaces made plain."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES)
    return " ".join(cell.lower().split())


def is_missing(cell: str) -> bool:
    text = fold(cell)
    return text in _MISSING or bool(_SPREADSHEET_ERROR.fullmatch(text))


def numeral(cell: str) -> Numeral | None:
    if len(cell) > _LONGEST_CELL:
        return None
    text = fold(cell).removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if not (match := _NUMBER.fullmatch(text)):
        return None
    sign, digits, exponent, unit = match.groups("")
    readings = {}
    for mark, pattern in _DIGITS.items():
        if parts := pattern.fullmatch(digits):
            whole = "".join(filter(str.isdigit, parts[1]))
            readings[mark] = float(f"{sign}0{whole}.{parts[2] or 0}{exponent}")
    return Numeral(readings, _UNIT_MARKS.get(unit)) if readings else None


def strike_parts(cell: str) -> tuple[bool, str] | None:
    """Whether a strike is named from the money, and its number: "ATM+25bp" gives (True, "+25bp")."""
    if len(cell) > _LONGEST_CELL:
        return None
    text = _STRIKE_WORDS.sub("", fold(cell))
    if match := _AT_THE_MONEY.match(text):
        rest = text[match.end() :]
        return (True, rest) if not rest or numeral(rest) else None
    return (False, text) if numeral(text) else None


def periods(cell: str) -> tuple[tuple[str, float], ...] | None:
    """Labels and years: one for "6m", "1 MO" or "1Y6M", two for an expiry and tenor, "1Yx5Y" or "3M10Y"."""
    if len(cell) > _LONGEST_CELL:
        return None
    text = fold(cell)
    if text in ("on", "o/n"):
        return ((cell, 1 / 365),)
    if not (match := _PERIODS.fullmatch(text)):
        return None
    count, unit, joint, second_count, second_unit = match.groups()
    first = _years(count, unit)
    if second_count is None:
        return ((cell, first),)
    second = _years(second_count, second_unit)
    if not joint.strip() and second < _years("1", unit):
        return ((cell, first + second),)
    return ((count + unit).upper(), first), ((second_count + second_unit).upper(), second)


def _years(count: str, unit: str) -> float:
    numerator, denominator = _YEARS[unit[0]]
    return float(count.replace(",", ".")) * numerator / denominator


def dates(cell: str) -> dict[str, datetime.datetime] | None:
    """The date under each order of day and month, "dmy" and "mdy", that gives one."""
    if len(cell) > _LONGEST_CELL:
        return None
    text = _WEEKDAY.sub("", fold(cell))
    clock = _TIME_OF_DAY.search(text)
    readings = {}
    for order, (year, month, day) in _calendar_days(text[: clock.start()] if clock else text).items():
        if year < 100:
            year += 2000 if year <= _LAST_SHORT_YEAR else 1900
        try:
            readings[order] = datetime.datetime.combine(datetime.date(year, month, day), _time(clock))
        except ValueError:
            continue
    return readings or None


def numbered_date(cell: str) -> datetime.datetime | None:
    """A spreadsheet's serial, a Unix time, or 20260320 once a program has taken it for a number."""
    if not (number := numeral(cell)):
        return None
    if _SERIALS[0] < number.value < _SERIALS[1]:
        return _SERIAL_ZERO + datetime.timedelta(days=number.value)
    for seconds in (number.value / ticks for ticks in _UNIX_TICKS):
        if _UNIX_SECONDS[0] < seconds < _UNIX_SECONDS[1]:
            return datetime.datetime.fromtimestamp(seconds, datetime.UTC)
    return (dates(f"{number.value:.0f}") or {}).get("dmy") if number.value.is_integer() else None


def moments(cell: str) -> set[datetime.datetime]:
    """Every date that the cell may be, however it is written."""
    return set((dates(cell) or {}).values()) or set(filter(None, [numbered_date(cell)]))


def _calendar_days(text: str) -> dict[str, tuple[int, int, int]]:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
        return dict.fromkeys(("dmy", "mdy"), (year, month, day))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if match[2] == "." and second <= len(_MONTHS):  # where dots are written, the day comes first
            return {"dmy": (year, second, first)}
        return {"dmy": (year, second, first), "mdy": (year, first, second)}
    for pattern in _NAMED_MONTH:
        if (match := pattern.fullmatch(text)) and match["month"][:3] in _MONTHS:
            month = _MONTHS.index(match["month"][:3]) + 1
            return dict.fromkeys(("dmy", "mdy"), (int(match["year"]), month, int(match["day"])))
    return {}


def _time(clock: re.Match[str] | None) -> datetime.time:
    if clock is None:
        return datetime.time()
    hour, minute, second, half, universal, sign, zone_hours, zone_minutes, name = clock.groups()
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    zone: datetime.tzinfo | None = datetime.UTC if universal else None
    if sign:
        offset = datetime.timedelta(hours=int(zone_hours), minutes=int(zone_minutes or 0))
        zone = datetime.timezone(-offset if sign == "-" else offset)
    elif name in _ZONES:
        zone = zoneinfo.ZoneInfo(_ZONES[name])
    return datetime.time(hours, int(minute), int(second or 0), tzinfo=zone)


def time_of_day(cell: str) -> datetime.time | None:
    """A time without a date: "16:00", "4:00 PM EDT", "08:00Z"."""
    match = re.fullmatch(_CLOCK, fold(cell[:_LONGEST_CELL]))
    try:
        return _time(match) if match else None
    except ValueError:
        return None


def find_time_of_day(line: str) -> str:
    """The one time in a line of text, or nothing."""
    found = [match[0].strip() for match in re.finditer(rf"(?<![\d:+-]){_CLOCK}", fold(line))]
    return found[0] if len(found) == 1 and time_of_day(found[0]) else ""


def truth(cell: str) -> bool | None:
    return _TRUTHS.get(fold(cell))


def is_time(cell: str) -> bool:
    """Whether a cell is a period or a date, which no strike can be."""
    return bool(periods(cell) or dates(cell))
