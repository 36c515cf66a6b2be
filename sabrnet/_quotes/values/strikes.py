"""Absolute strikes, from strikes, offsets from the forward, or moneyness, in any unit."""

from typing import NamedTuple

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.layout.headers import words
from sabrnet._quotes.layout.records import Mask, Records
from sabrnet._quotes.layout.spelling import strike_parts
from sabrnet._quotes.options import STRIKE_UNITS, UNITS, option
from sabrnet._quotes.values.carry import has_spot, read_spots
from sabrnet._quotes.values.numbers import Numbers, read_numbers
from sabrnet_solvers.arrays import FloatArray

_NEAR = 3.0  # strikes that miss the forward by more than this factor are in another unit
_BALANCED = 0.5  # offsets reach at least this far down, as a share of how far up they reach
_LOPSIDED = 0.2  # and a grid of absolute rates reaches less far than this
_HIGHEST_USUAL_RATE = 0.4
_WIDEST_DECIMAL_OFFSET = 0.15
_WIDEST_PERCENT_OFFSET = 10.0
_HIGHEST_DECIMAL_MONEYNESS = 10.0
_DESCRIPTIONS = {
    "absolute": "absolute",
    "offset": "offsets from the forward",
    "moneyness": "multiples of the forward",
    "spot-moneyness": "multiples of the spot",
    "log-moneyness": "ln(strike / forward)",
}


class Written(NamedTuple):
    """Strikes as the file has them."""

    numbers: Numbers
    at_the_money: Mask
    signed: bool  # some are spelt as only offsets are: "+25", "ATM-50"


def read_strikes(records: Records) -> Written:
    column = records.columns["strike"]
    codes, cells = column.distinct
    parts = [(cell[-1:].isdigit() and cell[0] in "-0123456789", cell) for cell in cells]
    found = [(False, cell) if plain else strike_parts(cell) or (False, cell) for plain, cell in parts]
    at_the_money = np.array([from_money and not text for from_money, text in found])[codes]
    texts = [text for _, text in found]
    numbers = read_numbers(column if texts == cells else column.rewritten(texts), records, "strike")
    records.drop(np.isnan(numbers.values) & ~at_the_money, column, "no strike")
    signed = any(text and (from_money or text.startswith("+")) for from_money, text in found)
    return Written(numbers, at_the_money, signed)


def absolute_strikes(
    written: Written, forwards: FloatArray, records: Records, *, of_rates: bool
) -> FloatArray:
    """`forwards` are decimals."""
    numbered = records.kept & ~written.at_the_money
    if not numbered.any():
        return forwards
    values = written.numbers.values
    kind, unit = _interpret(written, values[numbered], forwards[numbered], records, of_rates)
    values = values / UNITS[unit]
    description = _DESCRIPTIONS[kind]
    if kind == "offset" and not of_rates and unit != "decimal":
        strikes, description = forwards * (1 + values), "offsets as a share of the forward"
    elif kind == "offset":
        strikes = forwards + values
    elif kind == "log-moneyness":
        strikes = forwards * np.exp(np.minimum(values, np.log(np.finfo(float).max) / 2))
    elif kind == "absolute":
        strikes = values
    else:
        strikes = values * (forwards if kind == "moneyness" else _spots(records))
    scale = "" if unit == "decimal" else f", in {unit} {written.numbers.source}"
    records.notes.append(f"strike: {records.columns['strike'].name}, {description}{scale}")
    strikes = np.where(written.at_the_money, forwards, strikes)
    records.drop(np.isnan(strikes), records.columns["strike"], "no spot")
    return strikes


def are_offsets(written: Written, records: Records) -> bool:
    """Whether the strikes of rates show themselves to be offsets, with no forward to compare them with."""
    values = written.numbers.values[records.kept & ~written.at_the_money]
    if not values.size:
        return True
    kind = _stated_kind(written, records)
    if kind in (None, "moneyness") and values.min() < 0:
        return bool(kind) or _kind_around_zero(written, values, np.zeros(1), records, True) == "offset"
    return kind == "offset"


def _stated_kind(written: Written, records: Records) -> str | None:
    header = records.columns["strike"].header
    kind = (
        "offset" if written.signed else header.role if header.role not in ("strike", "delta", None) else None
    )
    return records.options.strike_type or kind or (None if header.text else records.title.strike_role)


def _spots(records: Records) -> FloatArray:
    if (spots := read_spots(records)) is None:
        raise InputError(
            f"the strikes are multiples of the spot: add a column named spot, or pass {option('spot')}"
        )
    return spots


def _interpret(
    written: Written, values: FloatArray, forwards: FloatArray, records: Records, of_rates: bool
) -> tuple[str, str]:
    """The kind of strike and its unit."""
    kind, stated = _stated_kind(written, records), written.numbers.unit
    if records.options.strike_type is None:
        if kind is None and records.is_plain and stated is None and _are_plain(values, forwards, of_rates):
            return "absolute", "decimal"
        if kind == "moneyness" and values.min() <= 0:  # in rates, the word also means an offset
            kind = "offset" if of_rates or stated else _refuse(values, records, "log-moneyness", "offset")
        if kind is None and values.min() < 0:
            kind = _kind_around_zero(written, values, forwards, records, of_rates)
    if kind == "offset":
        return kind, stated or (_offset_unit(values) if of_rates else "decimal")
    if kind == "log-moneyness":
        return kind, stated or "decimal"
    if kind in (None, "absolute"):
        kind, stated = _match_forward(values, forwards, records, kind, stated, of_rates)
    if kind != "absolute" and records.options.strike_type is None:
        kind = _kind_of_moneyness(values, records)
    return kind, stated or ("percent" if np.median(values) > _HIGHEST_DECIMAL_MONEYNESS else "decimal")


def _offset_unit(values: FloatArray) -> str:
    reach = np.abs(values).max()
    return (
        "decimal"
        if reach <= _WIDEST_DECIMAL_OFFSET
        else "percent"
        if reach < _WIDEST_PERCENT_OFFSET
        else "bp"
    )


def _kind_around_zero(
    written: Written, values: FloatArray, forwards: FloatArray, records: Records, of_rates: bool
) -> str:
    """Some values are negative: offsets, or absolute rates."""
    if not of_rates:
        if written.numbers.unit == "percent":
            return "offset"
        return (
            "absolute"
            if records.is_plain
            else _refuse(values, records, "offset", "log-moneyness", "absolute")
        )
    grid = np.unique(values)
    down, up = -grid[0], grid[-1]
    on_grid = 0 in grid or written.at_the_money.any() or np.array_equal(grid, -grid[::-1])
    unit = written.numbers.unit or _offset_unit(values)
    if unit == "bp" and on_grid:
        return "offset"
    if down < _LOPSIDED * up or not (on_grid or records.is_matrix):
        return "absolute"
    named = records.columns["strike"].header.text and not records.is_matrix
    surrounded = np.abs(forwards).max() < up / UNITS[unit]  # so they would also do as absolute strikes
    if down >= _BALANCED * up and on_grid and not (named and surrounded):
        return "offset"
    return _refuse(values, records, "offset", "absolute")


def _are_plain(values: FloatArray, forwards: FloatArray, of_rates: bool) -> bool:
    """Whether values can be the absolute decimals that the plain columns promise."""
    if of_rates and np.median(np.abs(values)) > _HIGHEST_USUAL_RATE:
        return False
    return _reaches(values, forwards, _NEAR**2 if values.min() > 0 else 1.0)


def _reaches(strikes: FloatArray, forwards: FloatArray, factor: float) -> bool:
    """Whether the strikes surround the typical forward, give or take a factor."""
    forward = float(np.median(forwards))
    if forward <= 0 < strikes.min():
        return bool(strikes.min() < _HIGHEST_USUAL_RATE / _NEAR**2)
    return bool(strikes.min() / factor <= forward <= strikes.max() * factor)


def _match_forward(
    values: FloatArray,
    forwards: FloatArray,
    records: Records,
    kind: str | None,
    stated: str | None,
    of_rates: bool,
) -> tuple[str, str]:
    """The one reading that puts the strikes around the forward, or failing that near it."""
    if kind and (stated or not of_rates):
        return kind, stated or "decimal"
    if stated == "percent" and not of_rates:
        return "moneyness", stated
    if of_rates and values.min() <= 0:
        return "absolute", stated or _offset_unit(values / 2)
    readings = [("absolute", unit) for unit in (UNITS if of_rates else ["decimal"])]
    readings += [] if kind else [("moneyness", "decimal"), ("moneyness", "percent")]
    readings = [reading for reading in readings if stated in (None, reading[1])]
    is_named = bool(records.columns["strike"].header.text) or "strike" in records.title.words
    if is_named and readings[:1] == [("absolute", "decimal")] and _reaches(values, forwards, _NEAR):
        return readings[0]
    for factor in (1.0, _NEAR, _NEAR**2):
        fitting = [
            (name, unit)
            for name, unit in readings
            if (
                _reaches(values / UNITS[unit], forwards, factor)
                if name == "absolute"
                else _surrounds_one(values / UNITS[unit])
            )
        ]
        absolute = [reading for reading in fitting if reading[0] == "absolute"]
        if is_named and absolute:
            fitting = absolute
        if len(fitting) == 1 or (fitting and np.all(forwards == UNITS[fitting[-1][1]])):
            return fitting[0]
        if fitting:
            if len(absolute) == len(fitting):
                break
            _refuse(values, records, "absolute", "moneyness")
    raise InputError(
        f"the strikes in {records.columns['strike'].name}, {values.min():g} to {values.max():g}, do not "
        f"match a forward of {np.median(forwards):g}: check the forward, or pass "
        f"{option('strike_type')} and {option('strike_unit', *STRIKE_UNITS)}"
    )


def _surrounds_one(values: FloatArray) -> bool:
    return bool(values.min() <= 1 <= values.max() and 1 / _NEAR < np.median(values) < _NEAR / 2)


def _kind_of_moneyness(values: FloatArray, records: Records) -> str:
    said = set(words(records.columns["strike"].header.text))
    of_spot = said & {"s", "s0", "spot"} or (records.title.of_spot and not said & {"f", "forward"})
    if not has_spot(records):
        if of_spot:
            records.warn(
                "the strikes are multiples of a spot that is not given, so the forward stands in for it",
                f"Each strike is then off by the ratio of the two: pass {option('spot')}",
            )
        return "moneyness"
    if of_spot or said & {"f", "forward"}:
        return "spot-moneyness" if of_spot else "moneyness"
    return _refuse(values, records, "moneyness", "spot-moneyness")


def _refuse(values: FloatArray, records: Records, *kinds: str) -> str:
    raise InputError(
        f"the strikes in {records.columns['strike'].name}, {values.min():g} to {values.max():g}, could be "
        f"{' or '.join(_DESCRIPTIONS[kind] for kind in kinds)}: pass {option('strike_type', *kinds)}"
    )
