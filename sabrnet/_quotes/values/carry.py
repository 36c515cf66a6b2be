"""The spot, the interest rates and the dividends, from the caller, a column or the title."""

import datetime
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from sabrnet._errors import InputError
from sabrnet._quotes.conventions.clock import YEAR
from sabrnet._quotes.layout.records import Records
from sabrnet._quotes.layout.spelling import numeral
from sabrnet._quotes.options import UNITS, option
from sabrnet._quotes.values.dates import one_date
from sabrnet._quotes.values.numbers import INFERRED, read_numbers
from sabrnet_solvers.arrays import FloatArray

HIGHEST_DECIMAL_RATE = 0.12
LOWEST_DECIMAL_RATE = -0.03
LOWEST_PERCENT_RATE = 0.6  # of the highest rate: between 0.12 and this, either unit is credible
_RATES = ("rate", "foreign_rate")
_LONGEST_YEARS = 100.0
_HALF_A_DAY = 0.5 / 365  # an option that expires on the morning of an ex-date has still met it


class Dividends(NamedTuple):
    """As [quotes, dividends], in the order of their dates."""

    times: FloatArray  # years from each quote to each ex-date
    amounts: FloatArray  # zero outside the option's life


def has_spot(records: Records) -> bool:
    return records.options.spot is not None or "spot" in records.columns or "spot" in records.title.values


def read_spots(records: Records) -> FloatArray | None:
    """Each quote's. A spot that stands on only one row of its day and underlying holds for the rest."""
    columns, given = records.columns, records.options.spot
    if given is not None:
        spot = _given(given)
        if not 0 < spot < math.inf:
            raise InputError(f"{option('spot')} must be a positive number, but is {given!r:.80}")
        records.notes.append(f"spot: {option('spot')}")
        return np.full(records.kept.size, spot)
    if not has_spot(records):
        return None
    column = columns.get("spot") or records.constant(records.title.values["spot"], "the title")
    records.notes.append(f"spot: {column.name}")
    values = read_numbers(column, records).values
    spots = pd.Series(np.where(values > 0, values, np.nan))
    keys = [columns[role].cells for role in ("date", "underlying") if role in columns]
    groups = spots.groupby(keys or np.zeros(values.size))
    return groups.ffill().fillna(groups.bfill()).to_numpy()


def given_rate(records: Records, name: str) -> float | None:
    """The option "rate" or "foreign_rate", as a decimal."""
    if (given := getattr(records.options, name)) is None:
        return None
    if not abs(rate := _given(given)) < 1:
        raise InputError(f"{option(name)} must be a decimal such as 0.04, but is {given!r:.80}")
    return rate


def _given(value: float | str) -> float:
    number = numeral(str(value))
    return number.value / UNITS[number.unit or "decimal"] if number else math.nan


def read_rates(records: Records, name: str) -> tuple[FloatArray, str] | None:
    """Each quote's continuous "rate" or "foreign_rate" as a decimal, and what gives it."""
    if (rate := given_rate(records, name)) is not None:
        return np.full(records.kept.size, rate), option(name)
    if (column := records.claim(name)) is None:
        return None
    values, unit, source = read_numbers(column, records)
    if unit is None and (unit := records.title.units.get("rate")):
        source = "as the title says"
    if unit is None:  # two rates share a unit, which the larger shows
        both = [c for c in (*records.columns.values(), *records.unused) if c.header.role in _RATES]
        rates = np.nan_to_num([read_numbers(other, records).values for other in both])
        highest, source = np.abs(rates).max(), INFERRED
        unit = "percent" if highest >= LOWEST_PERCENT_RATE or rates.min() < LOWEST_DECIMAL_RATE else "decimal"
        if unit == "decimal" and highest > HIGHEST_DECIMAL_RATE:
            raise InputError(
                f"the rates in {column.name} could be decimals or percent: add (%) or (decimal) to the "
                f"header, or pass {option(name)}"
            )
    if np.any(too_high := np.abs(values) >= UNITS[unit]):
        raise column.error_at(int(np.argmax(too_high)), f"is a rate of 100% or more, in {unit} {source}")
    return values / UNITS[unit], f"{column.name}, in {unit} {source}"


def read_dividends(records: Records, starts: list[datetime.datetime] | None, expiry: FloatArray) -> Dividends:
    """A key of the option is an ex-date, or years from the quotes."""
    times, amounts = [], []
    given = records.options.dividends
    for when, amount in () if given is None else given.items():
        amounts.append(_given(amount))
        if not 0 <= amounts[-1] < math.inf:
            raise InputError(f"{option('dividends')} must be cash amounts, but {when} has {amount!r:.80}")
        if (years := numeral(str(when))) and years.value < _LONGEST_YEARS:
            times.append(np.full(records.kept.size, years.value))
            continue
        day = one_date(str(when), records.options.date_order, f"a key of {option('dividends')}").date()
        if starts is None:
            raise InputError(
                f"{option('dividends')} has dates: give the day of the quotes with {option('date')}"
            )
        until = {start: (day - start.date()) / YEAR for start in set(starts)}
        times.append(np.array([until[start] for start in starts]))
    order = np.argsort([time[0] for time in times]).astype(int)
    ordered = np.reshape(times, (-1, expiry.size)).T[:, order]
    is_due = (ordered > 0) & (ordered <= expiry[:, None] + _HALF_A_DAY)
    return Dividends(ordered, is_due * np.array(amounts)[order])
