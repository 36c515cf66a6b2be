"""Expiries and tenors in years, from numbers, periods or dates; and a chain's discount factors."""

import datetime
import functools
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sabrnet import _arguments as arguments
from sabrnet._chunks import CHUNK
from sabrnet._errors import InputError
from sabrnet._options import element
from sabrnet._quotes.conventions.clock import YEAR
from sabrnet._quotes.layout.spelling import dates, periods
from sabrnet_solvers.arrays import FloatArray

_EPOCH = datetime.date(1970, 1, 1)  # days are counted from NumPy's
_DAYS_A_MONTH = 365.25 / 12
_ROLLED_DAYS = 7  # by which holidays and the months' lengths part a swap's end from a whole month
_SPELLINGS_KEPT = 2**15  # every day of ninety years


class Term(NamedTuple):
    """At most one of these is a number, and the others are NaN."""

    years: float = math.nan
    period: float = math.nan  # in years too
    day: float = math.nan


class Calendar:
    """What periods and dates mean for a table's smiles, whose expiries have been checked."""

    def __init__(self, table: pd.DataFrame) -> None:
        labels = table.get("expiry_label", table.get("smile", pd.Series([""] * len(table))))
        terms = pd.DataFrame([_term(_expiry_part(str(label))) for label in labels])
        terms["expiry"] = table["expiry"].to_numpy(float)
        by_period = terms.groupby("period")["expiry"].agg(["min", "max"])
        self._periods = by_period["min"][by_period["min"] == by_period["max"]].to_dict()

        fresh = ~table["stale"].eq(True).to_numpy() if "stale" in table else np.ones(len(table), bool)
        fresh |= not fresh.any()
        # Days whose years are known. The quoted expiries carry the hours and the day count of their file.
        self._anchors = terms[fresh].groupby("day")["expiry"].max()
        todays = {_term(date).day for date in table["date"][fresh].dropna()} if "date" in table else set()
        if self._anchors.empty and len(todays) == 1 and not math.isnan(today := todays.pop()):
            self._anchors = pd.Series({today: 0.0})

    def expiries(self, expiry: Any) -> FloatArray:
        years, _ = self._read("expiry", expiry)
        return arguments.numbers("expiry", years, arguments.POSITIVE)

    def tenors(self, tenor: Any, expiries: FloatArray) -> FloatArray:
        """A date is the swap's end."""
        years, dated = self._read("tenor", tenor)
        if dated is not None:
            arguments.common_shape(expiry=expiries, tenor=years)
            years = np.where(dated, _whole_months((years - expiries) * YEAR.days), years)
        return arguments.numbers("tenor", years, arguments.POSITIVE)

    def _read(self, name: str, value: Any) -> tuple[FloatArray, Any]:
        """Years, from today in the case of a date; and which are dates, or None if none is."""
        cells = _cells(name, value)
        if cells.dtype.kind in "fiu":
            return cells.astype(float, copy=False), None
        years, dated = np.empty(cells.size), np.empty(cells.size, bool)
        for start in range(0, cells.size, CHUNK):  # hashing makes a Python object of every cell
            span = slice(start, start + CHUNK)
            years[span], dated[span] = self._read_chunk(name, cells.flat[span])
        for position in np.flatnonzero(np.isnan(years))[:1]:
            raise InputError(
                f"{name} must be years, a period such as '5Y' or a date such as '2026-03-20', "
                f"but {element(name, cells.shape, position)} = {cells.item(position)!r:.80}"
            )
        return years.reshape(cells.shape), dated.reshape(cells.shape) if dated.any() else None

    def _read_chunk(self, name: str, cells: np.ndarray) -> tuple[FloatArray, Any]:
        if cells.dtype.kind == "m":
            return cells / np.timedelta64(YEAR.days, "D"), False
        if cells.dtype.kind == "M":
            days = (cells.astype("datetime64[D]") - np.datetime64(_EPOCH)) / np.timedelta64(1, "D")
            return self._years_until(name, days), True
        try:
            codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        except TypeError:  # cells such as lists have no hash, and their text is no term
            codes, distinct = pd.factorize(pd.Series(cells).map(str))
        years, lengths, days = np.array([_term(cell) for cell in distinct.tolist()]).T
        if name == "expiry":  # a label such as 1M may stand for the exact years beside it
            lengths = np.array([self._periods.get(length, length) for length in lengths.tolist()])
        years, dated = np.fmax(years, lengths), ~np.isnan(days)
        if dated.any():
            years[dated] = self._years_until(name, days[dated])
        return years[codes], dated[codes]

    def _years_until(self, name: str, days: FloatArray) -> FloatArray:
        if self._anchors.empty:
            raise InputError(
                f"{name} holds a date, but the surface has no date of its own: give years or periods, or "
                "give its table one, as in table.assign(date='2026-01-30')"
            )
        known = self._anchors.index.to_numpy(float)
        beyond = days - days.clip(known[0], known[-1])
        return np.interp(days, known, self._anchors.to_numpy()) + beyond / YEAR.days


class Discounts:
    """A chain's discount factors: log-linear in time, from 1 today through those of the quoted expiries."""

    def __init__(self, table: pd.DataFrame) -> None:
        ordered = table.sort_values("expiry")
        try:
            factors = arguments.numbers("discount", ordered["discount"].to_numpy(), arguments.POSITIVE)
        except InputError as error:
            raise InputError(f"pass discount, since the surface's own will not do: {error}") from None
        self._times = np.append(0.0, ordered["expiry"].to_numpy(float))
        self._logarithms = np.append(0.0, np.log(factors))

    def __call__(self, expiries: FloatArray) -> FloatArray:
        return np.exp(np.interp(expiries, self._times, self._logarithms))


def _cells(name: str, value: Any) -> np.ndarray:
    try:
        return np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be one value or an array of them, but is {value!r:.80}") from None


def _expiry_part(label: str) -> str:
    """5Y, of a smile that is named 5Yx10Y."""
    return found[0][0] if (found := periods(label)) else label


@functools.lru_cache(maxsize=_SPELLINGS_KEPT, typed=True)
def _term(cell: Any) -> Term:
    if isinstance(cell, np.datetime64):
        cell = pd.Timestamp(cell)
    if cell is pd.NaT or isinstance(cell, bool | np.bool_):
        return Term()
    if isinstance(cell, datetime.date):
        return Term(day=cell.toordinal() - _EPOCH.toordinal())
    if isinstance(cell, datetime.timedelta):
        return Term(years=cell / YEAR)
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str):
        if found := periods(cell.strip()):
            return Term(period=found[0][1]) if len(found) == 1 else Term()
        if readings := set((dates(cell.strip()) or {}).values()):
            return _term(readings.pop()) if len(readings) == 1 else Term()
    try:
        return Term(years=float(cell))
    except (TypeError, ValueError):
        return Term()


def _whole_months(days: FloatArray) -> FloatArray:
    """In years. A swap is quoted by its months, so the leap days of thirty years must not lengthen it."""
    months = np.round(days / _DAYS_A_MONTH)
    is_whole = (months > 0) & (np.abs(days - months * _DAYS_A_MONTH) <= _ROLLED_DAYS)
    return np.where(is_whole, months, days / _DAYS_A_MONTH) / 12
