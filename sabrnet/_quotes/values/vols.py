"""Quotes that are given as vols."""

from typing import Any

import numpy as np
import pandas as pd

from sabrnet._arguments import NO_BARRIER
from sabrnet._quotes.layout.headers import VOL_TYPE_WORDS, named, words
from sabrnet._quotes.layout.records import Indices, Records, Texts
from sabrnet._quotes.layout.spelling import is_missing
from sabrnet._quotes.options import UNITS, option
from sabrnet._quotes.values.forwards import forward_unit, missing_forwards
from sabrnet._quotes.values.numbers import INFERRED, Numbers, read_numbers
from sabrnet._quotes.values.sides import read_sides
from sabrnet._quotes.values.smiles import combine, one_a_smile, smile_medians
from sabrnet._quotes.values.strikes import Written, absolute_strikes, are_offsets, read_strikes
from sabrnet._quotes.values.vol_cells import read_vol_cells
from sabrnet._quotes.values.vol_units import Evidence, settle
from sabrnet_solvers.arrays import FloatArray

_HIGHEST_UNANNOUNCED_RATE = 0.07  # a forward below this is a rate even if nothing else says so
_LEAST_OFFSET_IN_BP = 20.0
_HIGHEST_RATE = 1.0
_NORMAL_OVER_PRICE = (0.02, 3.0)  # outside this, a normal vol is not in its forward's unit
_STRAY_FACTOR = 30.0  # a vol this far from its smile's median is a slip of unit or a placeholder
_HIGHEST_DECIMAL_SHIFT = 0.2
_HIGHEST_PERCENT_SHIFT = 10.0
_SHORT_VOL_TYPES = {**VOL_TYPE_WORDS, "n": "normal", "ln": "lognormal", "shiftedlognormal": "lognormal"}


def from_vols(records: Records, codes: Indices, forwards: Numbers | None) -> dict[str, Any]:
    """The table's columns from forward to shift, with any bid and ask vols, in decimals."""
    written = read_strikes(records)
    vols, sides = read_vol_cells(records, codes, written)
    if forwards is None and not (records.options.shift == NO_BARRIER and are_offsets(written, records)):
        raise missing_forwards(records)
    column = records.columns["vol"]
    if forwards is not None:
        records.drop(np.isnan(forwards.values), column, "no forward")
    types = _stated_types(records)
    records.require_quotes()

    if forwards is None:
        forward, of_rates = np.zeros(codes.size), True
        types[types == ""] = "normal"
        records.notes.append("forward: none, so 0: normal SABR needs only offsets and normal vols")
    else:
        forward, of_rates = _decimal_forwards(forwards, vols, types, written, records)
    strike = absolute_strikes(written, forward, records, of_rates=of_rates)
    shift = _shifts(records, codes, of_rates)
    if "option" in records.columns:
        in_the_money = read_sides(records) != (strike >= forward)
        pairs = combine(codes, strike)
        has_other_side = np.bincount(pairs, records.kept & ~in_the_money)[pairs] > 0
        records.pass_over(in_the_money & has_other_side, "options in the money")
    medians = drop_strays(vols.values, codes, records)
    records.require_quotes()

    quotes = pd.DataFrame(
        {"smile": codes, "forward": forward, "strike": strike, "vol": vols.values, "shift": shift}
    )
    divisors, settled = np.ones(codes.size), types.copy()
    for stated in dict.fromkeys(types[records.kept]):
        group = records.kept & (types == stated)
        evidence = _evidence(quotes[group], of_rates, records.is_plain)
        vol_type, unit = settle(evidence, stated or None, vols.unit, column.name, vols.source)
        if unit != "decimal" and vols.unit is None:
            records.drop(
                group & (medians < evidence.vol / _STRAY_FACTOR),
                column,
                f"not in {unit}, as the other smiles are",
            )
        divisors[group], settled[group] = UNITS[unit], vol_type
        how = f"{vol_type}{'' if stated else f' {INFERRED}'}, in {unit} {vols.source}"
        if not stated and vols.unit is None:
            how = f"{vol_type} and in {unit}, both {INFERRED}"
        records.notes.append(f"vol: {column.name}, {how}")
    said = {*words(column.header.text), *records.title.words}
    if said & {"shifted", "sln"} and "shift" not in records.columns and records.options.shift is None:
        records.notes.append(f"the vols are called shifted, but no shift is given: pass {option('shift')}")
    table = {"forward": forward, "strike": strike, "vol": vols.values / divisors, "vol_type": settled}
    return table | {"shift": shift} | {name: values / divisors for name, values in sides.items()}


def drop_strays(vols: FloatArray, codes: Indices, records: Records) -> FloatArray:
    """Drop the vols that are far from their smile's median, and give those medians."""
    medians = smile_medians(np.where(records.kept, vols, np.nan), codes)
    ratios = vols / medians
    stray = (ratios > _STRAY_FACTOR) | (ratios < 1 / _STRAY_FACTOR)
    reason = f"over {_STRAY_FACTOR:g} times above or below the rest of its smile"
    records.drop(stray, records.columns["vol"], reason)
    return medians


def _stated_types(records: Records) -> Texts:
    """Each quote's vol type, or "" where nothing states it."""
    given, column = records.options.vol_type, records.columns.get("vol_type")
    if column is None:
        stated = given or records.columns["vol"].header.vol_type or records.title.vol_type
        return np.full(records.kept.size, stated or "", dtype=object)
    found = []
    for cell in column.distinct[1]:
        vol_type = named(_SHORT_VOL_TYPES, words(cell))
        if vol_type is None and not given and not is_missing(cell):
            raise column.error(cell, "is no vol type: write lognormal or normal")
        if given and vol_type not in (None, given):
            raise column.error(cell, f"contradicts {option('vol_type', given)}")
        found.append(vol_type or given or "")
    types = column.rewritten(found).cells
    records.drop(types == "", column, "no vol type")
    return types


def _decimal_forwards(
    forwards: Numbers, vols: Numbers, types: Texts, strikes: Written, records: Records
) -> tuple[FloatArray, bool]:
    """The forwards, and whether they are rates rather than prices."""
    kept = records.kept
    values = forwards.values[kept]
    needs_unit = "bp" in (strikes.numbers.unit, vols.unit)
    if strikes.numbers.unit is None:  # no price has an offset of -100 or so that takes it below zero
        lowest = np.nanmin(strikes.numbers.values[kept], initial=0.0)
        needs_unit |= bool(lowest < -max(values.max(), _LEAST_OFFSET_IN_BP))
    announced = needs_unit or forwards.unit in ("percent", "bp")
    if not records.is_plain:
        announced |= "tenor" in records.columns or records.title.of_rates or values.min() < 0
    if np.all(types[kept] == "normal") and np.any(values):
        ratio = np.median(vols.values[kept]) / UNITS[vols.unit or "decimal"] / np.abs(values).max()
        announced |= ratio > _NORMAL_OVER_PRICE[1] or (ratio < _NORMAL_OVER_PRICE[0] and not records.is_plain)
    unit = forward_unit(forwards, records, of_rates=announced, needs_unit=needs_unit)
    scale = "" if unit == "decimal" else f", in {unit} {forwards.source}"
    records.notes.append(f"forward: {records.columns['forward'].name}{scale}")
    highest = np.abs(values).max() / UNITS[unit]
    typical = np.median(values) / UNITS[unit]
    of_rates = highest < _HIGHEST_RATE and (announced or typical <= _HIGHEST_UNANNOUNCED_RATE)
    return forwards.values / UNITS[unit], bool(of_rates)


def _shifts(records: Records, codes: Indices, of_rates: bool) -> FloatArray:
    if "shift" not in records.columns:
        if "shift" not in records.title.values:
            return np.zeros(codes.size)
        records.columns["shift"] = records.constant(records.title.values["shift"], "the title")
    column = records.columns["shift"]
    values, unit, source = read_numbers(column, records)
    shifts = np.nan_to_num(one_a_smile(values, column, codes, records, "shift"))
    highest = np.abs(shifts).max()
    if unit is None and of_rates and highest > _HIGHEST_DECIMAL_SHIFT:
        unit = "percent" if highest < _HIGHEST_PERCENT_SHIFT else "bp"
    if highest:
        records.notes.append(f"shift: {column.name}" + (f", in {unit} {source}" if unit else ""))
    return shifts / UNITS[unit or "decimal"]


def _evidence(quotes: pd.DataFrame, of_rates: bool, is_plain: bool) -> Evidence:
    smiles = quotes["smile"]
    nearest = quotes.loc[(quotes["strike"] - quotes["forward"]).abs().groupby(smiles).idxmin()]
    strikes = quotes["strike"].groupby(smiles)
    lowest, highest = (quotes["vol"].loc[ends].to_numpy() for ends in (strikes.idxmin(), strikes.idxmax()))
    least_shift = max(-quotes["strike"].min(), 0.0)
    level = (nearest["forward"] + np.maximum(nearest["shift"], least_shift)).median()
    positive = strikes.min().to_numpy() + nearest["shift"].to_numpy() > 0
    falling = np.mean((lowest > highest) & positive) > 0.5
    return Evidence(float(nearest["vol"].median()), float(level), of_rates, bool(falling), is_plain)
