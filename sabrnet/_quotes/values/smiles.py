"""Which quotes form a smile, what it is called, and the values that it has only one of."""

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sabrnet._errors import InputError
from sabrnet._quotes.layout.records import Column, Indices, Records, Texts
from sabrnet._quotes.layout.spelling import fold, numeral, truth
from sabrnet._quotes.layout.table import CHOSEN
from sabrnet._quotes.options import column_option
from sabrnet._quotes.values.times import Times
from sabrnet_solvers.arrays import FloatArray

_CLASHING_SHARE = 0.2  # of the quotes: from there on, one expiry seems to hold several smiles
_LEAST_RELIEF = 1 / 3  # of the clashes, that a column must remove to be taken as a label
_FEWEST_QUOTES = 3  # in the average smile, once that column has split them
_MOST_CANDIDATES = 50
_MOST_EXTRA_LABELS = 3
_DRIFT = 0.005  # relative: a forward may move this much while a smile's quotes are collected
_COIN_DRIFT = 0.05  # and this much where each price is a share of its own forward
_COLOUR_CODES = re.compile(r"\x1b\[[\d;]*m")


class Smiles(NamedTuple):
    """An entry a quote."""

    codes: Indices
    names: Texts
    labels: dict[str, Texts]  # further columns for the table


def identify(records: Records, times: Times) -> Smiles:
    columns = records.columns
    labels = {} if times.date is None else {"date": times.date}
    # Dates with times of day give each quote its own expiry, so the label says which belong together.
    dated = times.expiry_label is not None and times.date is not None
    keys = [times.expiry_label if dated else times.expiry, times.tenor, times.date]
    codes = combine(*(key for key in keys if key is not None))
    given = None
    for role in ("underlying", "smile"):
        if role in columns:
            cells = _tidy(columns[role])
            split = combine(codes, cells)
            if split.max() > codes.max() and _names_quotes(columns[role], split):
                records.unused.append(columns.pop(role))
            elif role == "smile":
                codes, given = split, cells
            else:
                codes, labels["underlying"] = split, cells
    for role in ("root", "settlement", "exercise"):  # SPX and SPXW can share a day, but not its hour
        if given is None and role in columns and all(columns[role].distinct[1]):
            split = combine(codes, cells := _tidy(columns[role]))
            if split.max() > codes.max():
                codes, labels[role] = split, cells
    if given is None:
        codes = _split_by_time(codes, times, records, labels)
        codes = _split_by_unused(codes, records, labels)
    _check_repeats(codes, records)

    first = np.unique(codes, return_index=True)[1]
    terms = np.array([_term(times, entry) for entry in first], dtype=object)
    names = terms if given is None else np.where(given[first] == "", terms, given[first])
    live = np.bincount(codes, records.kept) > 0
    for part in [*(label[first] for label in labels.values()), terms]:
        if len(set(zip(names[live], part[live], strict=True))) > len(set(names[live])):
            names = names + " " + part
    clashing = pd.Series(names).where(live).duplicated().to_numpy() & live
    names[clashing] += [f" ({code + 1})" for code in np.flatnonzero(clashing)]
    return Smiles(codes, names[codes], labels)


def combine(*keys: Any) -> Indices:
    """A code for each distinct combination of keys, counted in order of appearance."""
    codes = np.zeros(len(keys[0]), dtype=np.intp)
    for key in keys:
        own, distinct = pd.factorize(key, use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    return codes


def smile_medians(values: FloatArray, codes: Indices) -> FloatArray:
    """For each entry, the median over its smile of the values that are not NaN."""
    return pd.Series(values).groupby(codes).transform("median").to_numpy()


def one_a_smile(
    values: FloatArray, column: Column, codes: Indices, records: Records, role: str
) -> FloatArray:
    """The smile's value, also for the quotes that leave it blank."""
    values = np.where(records.kept, values, np.nan)
    medians = smile_medians(values, codes)
    gaps = np.abs(values - medians)
    if np.any(far := gaps > _drift(records) * np.abs(medians)):
        entry = int(np.argmax(np.where(far, gaps, 0)))
        raise column.error_at(
            entry,
            f"is not the {role} of the rest of its smile, {medians[entry]:.10g}: correct it, "
            f"or name a column that tells the smiles apart with {column_option('smile')}",
        )
    if np.any(gaps > 0):
        records.notes.append(f"{role}: varies a little within a smile, so its median is taken")
    return medians


def _names_quotes(column: Column, split: Indices) -> bool:
    """Whether a column such as "Symbol" or "Label" names single options, and so cannot name smiles."""
    certain = column.header.rank == CHOSEN or fold(column.header.text) == "smile"
    return not certain and split.max() >= split.size // _FEWEST_QUOTES


def _tidy(column: Column) -> Texts:
    """Labels that look the same are the same."""
    cells = [" ".join(_COLOUR_CODES.sub("", cell).split()) for cell in column.distinct[1]]
    return column.rewritten([unicodedata.normalize("NFC", cell) for cell in cells]).cells


def _term(times: Times, entry: int) -> str:
    """A name such as 1Yx5Y, 2026-03-20 or T0.25."""
    if np.isnan(times.expiry[entry]):
        return "(no expiry)"
    years = f"{times.expiry[entry]:.6g}"
    if times.tenor is None:
        return f"T{years}" if times.expiry_label is None else times.expiry_label[entry]
    expiry = f"{years}Y" if times.expiry_label is None else times.expiry_label[entry]
    return (
        f"{expiry}x{f'{times.tenor[entry]:.6g}Y' if times.tenor_label is None else times.tenor_label[entry]}"
    )


def _repeats(codes: Indices, records: Records) -> Indices:
    """The kept entries whose smile has already quoted their strike, on their side."""
    keys = [records.columns[role].distinct[0] for role in ("strike", "option") if role in records.columns]
    kept = np.flatnonzero(records.kept)
    return kept[pd.Series(combine(codes, *keys)[kept]).duplicated().to_numpy()]


def _split_by_time(codes: Indices, times: Times, records: Records, labels: dict[str, Texts]) -> Indices:
    """Where strikes repeat because one day has several snapshots, each has its own smiles and date."""
    if times.starts is None or len(distinct := set(times.starts)) == 1:
        return codes
    spelt = {start: start.isoformat(" ") for start in distinct}
    stamps = np.array([spelt[start] for start in times.starts], dtype=object)
    split, before = combine(codes, stamps), _repeats(codes, records).size
    is_relief = before >= _CLASHING_SHARE * codes.size and _repeats(split, records).size < before
    if not is_relief or split.max() >= codes.size // _FEWEST_QUOTES:
        return codes
    labels["date"] = stamps
    records.notes.append("the time of day tells smiles of one expiry apart")
    return split


def _split_by_unused(codes: Indices, records: Records, labels: dict[str, Texts]) -> Indices:
    """Where strikes repeat or forwards differ, split by the columns that explain it, such as a currency."""
    size = codes.size
    forward = records.columns.get("forward")
    levels = np.zeros(size)
    if forward and records.unused:
        numbers = [number.value if (number := numeral(cell)) else np.nan for cell in forward.distinct[1]]
        levels = np.array(numbers)[forward.distinct[0]]

    def clashes(trial: Indices) -> int:
        firsts = levels[np.unique(trial, return_index=True)[1]][trial]
        return _repeats(trial, records).size + int(
            np.sum(np.abs(levels - firsts) > _drift(records) * np.abs(firsts))
        )

    for _ in range(_MOST_EXTRA_LABELS):
        if not records.unused or (before := clashes(codes)) < _CLASHING_SHARE * size:
            break
        candidates = records.unused[:_MOST_CANDIDATES]
        trials = [codes if _tells_moneyness(c) else combine(codes, c.distinct[0]) for c in candidates]
        after = [clashes(trial) if trial.max() < size // _FEWEST_QUOTES else before for trial in trials]
        best = int(np.argmin(after))
        if after[best] > (1 - _LEAST_RELIEF) * before:
            break
        column, codes = records.unused.pop(best), trials[best]
        labels[column.header.text or column.name] = _tidy(column)
        records.notes.append(f"{column.name} tells smiles of one expiry apart")
    return codes


def _tells_moneyness(column: Column) -> bool:
    """Such a flag parts a call from the put at its strike, but both belong to one smile."""
    return column.header.role == "in_the_money" or fold(column.cells[0]) in ("itm", "otm", "atm")


def _drift(records: Records) -> float:
    unit = records.options.price_unit or records.vendor.price_unit
    return _COIN_DRIFT if unit == "underlying" else _DRIFT


def _check_repeats(codes: Indices, records: Records) -> None:
    repeats = _repeats(codes, records)
    if repeats.size and records.is_matrix:
        place = records.columns["vol"].place(repeats[0])
        raise InputError(
            f"{place} repeats an earlier cell's expiry and strike: keep one matrix in a sheet, "
            f"or name a column that tells the smiles apart with {column_option('smile')}"
        )
    if repeats.size and "option" not in records.columns and (flags := records.claim("in_the_money")):
        inside = np.array([bool(truth(cell)) for cell in flags.distinct[1]])[flags.distinct[0]]
        strikes = combine(codes, records.columns["strike"].distinct[0])
        records.pass_over(inside & (np.bincount(strikes, ~inside)[strikes] > 0), "options in the money")
        repeats = _repeats(codes, records)
    if repeats.size:
        records.notes.append(
            f"{repeats.size} quotes repeat a strike of their smile and are kept; if they belong to other "
            f"smiles, pass {column_option('smile')}"
        )
