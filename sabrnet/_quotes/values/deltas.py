"""FX quotes by delta, as strikes and vols.

The entry of a risk reversal becomes the call at its delta, and that of the strangle the put.
"""

from typing import Any

import numpy as np
import pandas as pd

import sabrnet
from sabrnet._errors import InputError
from sabrnet._fx.conventions import Deltas
from sabrnet._fx.strangles import Structures, smile_strangles, wing_vols
from sabrnet._quotes.layout.deltas import Label, delta_label
from sabrnet._quotes.layout.records import Column, Indices, Mask, Records, Texts
from sabrnet._quotes.layout.spelling import is_missing, numeral
from sabrnet._quotes.options import SIDES, UNITS, option
from sabrnet._quotes.values.fx_market import read_conventions, read_market
from sabrnet._quotes.values.numbers import Numbers, read_numbers
from sabrnet._quotes.values.sides import read_sides
from sabrnet._quotes.values.smiles import combine, smile_medians
from sabrnet._quotes.values.vol_units import Evidence, settle
from sabrnet._quotes.values.vols import drop_strays
from sabrnet_solvers import fx_delta
from sabrnet_solvers.arrays import FloatArray

_HIGHEST_TOTAL_VOL = 10.0
_USUAL_SWITCH = 2.0  # years, from which many pairs have forward deltas


def from_deltas(
    records: Records, codes: Indices, expiry: FloatArray, given: Numbers | None
) -> dict[str, Any]:
    """The table's columns from forward to shift, with each quote's delta and any discount factors."""
    kinds, deltas, sides = _read_labels(records)
    rules = read_conventions(records, kinds)
    market = read_market(records, codes, expiry, given, bool(np.any(rules["delta_type"] == "spot")))
    forward = market["forward"]
    scale = np.where(rules["delta_type"] == "spot", market.get("foreign_discount", np.nan), 1.0)
    adjusted = rules["premium_adjusted"].astype(bool)
    vols = _read_vols(
        records, combine(codes, kinds, deltas), sides, (kinds == "call") | (kinds == "put") | (deltas == 0)
    )
    column = records.columns["vol"]
    records.drop(~(forward * scale > 0), column, "no forward, or no foreign discount")

    is_centre = (deltas == 0) & records.kept
    atm = smile_medians(np.where(is_centre, vols, np.nan), codes)
    neutral = np.where(kinds == "atm", rules["atm_type"], kinds) == "delta-neutral"
    centre = fx_delta.neutral_log_strikes(vols * np.sqrt(np.abs(expiry)), adjusted) * neutral
    centre = smile_medians(np.where(is_centre, centre, np.nan), codes)
    puts, calls = _pair_structures(records, codes, kinds, deltas, atm)
    strangles = vols[puts]
    for own in pd.Series(puts).groupby(codes[puts]).indices.values():
        if rules["strangle_type"][first := puts[own[0]]] == "market":
            convention = Deltas(scale[first], adjusted[first])
            quoted = Structures(
                expiry[first], convention, atm[first], deltas[puts[own]], vols[calls[own]], strangles[own]
            )
            strangles[own] = _smile_strangles(quoted, forward[first], centre[first], column, first)
    vols[puts], vols[calls] = wing_vols(atm[puts], vols[calls], strangles)
    kinds[puts], kinds[calls] = "put", "call"
    records.drop(~(vols > 0), column, "no positive vol")
    drop_strays(vols, codes, records)
    records.drop(
        vols * np.sqrt(np.abs(expiry)) > _HIGHEST_TOTAL_VOL, column, "too high a vol to have a strike"
    )

    kept, signed = records.kept.copy(), np.where(kinds == "put", -deltas, deltas)
    wings, log_strikes = kept & (deltas > 0), np.where(kept, centre, 0.0)
    total_vols = vols[wings] * np.sqrt(expiry[wings])
    log_strikes[wings] = fx_delta.log_strikes(signed[wings] / scale[wings], total_vols, adjusted[wings])
    records.drop(np.isnan(log_strikes), column, "no strike has this delta")
    if np.any(kept & (rules["delta_type"] == "spot") & (expiry >= _USUAL_SWITCH)):
        records.notes.append(
            "deltas: in the spot beyond two years too; if they switch, add a column delta_type"
        )
    quotes = {"strike": forward * np.exp(log_strikes), "vol": vols, "vol_type": "lognormal", "shift": 0.0}
    return market | quotes | {"delta": np.where(deltas > 0, signed, np.nan)}


def _read_labels(records: Records) -> tuple[Texts, FloatArray, Texts]:
    """Each entry's kind, its delta as a positive decimal, and the side of its price."""
    column = records.columns["strike"]
    codes, cells = column.distinct
    labels = [delta_label(cell) for cell in cells]
    for cell, label in zip(cells, labels, strict=True):
        if not (label or numeral(cell) or is_missing(cell)):
            raise column.error(cell, "is no delta: write it as 25P, ATM, 25C, 25RR, 25BF or a number")
    kinds, deltas, sides = (
        np.array(part)[codes] for part in zip(*(label or Label("") for label in labels), strict=True)
    )
    kinds = kinds.astype(object)

    bare = ["" if label else cell for cell, label in zip(cells, labels, strict=True)]
    values = read_numbers(column.rewritten(bare), records).values
    records.drop((kinds == "") & ~(np.abs(values) > 0), column, "no delta")
    if (numbered := (kinds == "") & records.kept).any():
        values = values / (UNITS["percent"] if np.abs(values[numbered]).max() > 1 else 1.0)
        if "option" in records.columns:
            calls = read_sides(records)
        elif column.header.side or values[numbered].min() < 0:
            calls = np.full(values.size, column.header.side != "put")
        else:
            raise InputError(
                f"the quotes are by delta, but {column.name} does not say of calls or of puts: pass "
                f"{option('option', *SIDES)}. If they are by strike, pass {option('strike_type')}"
            )
        kinds[numbered] = np.where(calls & (values > 0), "call", "put")[numbered]
        deltas[numbered] = np.abs(values[numbered])
    return kinds, deltas, sides


def _read_vols(records: Records, quotes: Indices, sides: Texts, outright: Mask) -> FloatArray:
    """Decimals. `quotes` numbers the entries that are one quote's bid, ask and mid."""
    columns = records.columns
    pairs = (("vol",), ("mid",), ("bid_vol", "ask_vol"), ("bid", "ask"))
    used = next(([columns[role] for role in roles] for roles in pairs if columns.keys() >= set(roles)), None)
    if used is None:
        raise InputError("the quotes are by delta, but no column holds their vols")
    column = columns["vol"] = used[0]
    numbers = [read_numbers(part, records, "vol") for part in used]
    values = np.mean([part.values for part in numbers], axis=0)
    if np.any(sides != ""):
        bid, ask, mid = (
            smile_medians(np.where(sides == side, values, np.nan), quotes) for side in ("bid", "ask", "mid")
        )
        values = np.where(sides == "", values, np.where(np.isnan(mid), (bid + ask) / 2, mid))
        records.kept &= ~pd.Series(quotes).duplicated().to_numpy()
        records.notes.append("vol: the mid, or else halfway between the bid and the ask")
    records.drop(np.isnan(values), column, "no quote (blank)")
    records.drop(outright & (values <= 0), column, "no positive vol")
    records.require_quotes()
    if not np.any(outright & records.kept):
        raise InputError("the quotes are by delta, but risk reversals and strangles need a vol at the money")
    evidence = Evidence(float(np.median(values[outright & records.kept])), 1.0, False, False, False)
    _, unit = settle(evidence, "lognormal", numbers[0].unit, column.name, numbers[0].source)
    records.notes.append(f"vol: {column.name}, by delta, in {unit} {numbers[0].source}")
    return values / UNITS[unit]


def _pair_structures(
    records: Records, codes: Indices, kinds: Texts, deltas: FloatArray, atm: FloatArray
) -> tuple[Indices, Indices]:
    """The entries of the strangles, and of the risk reversal that goes with each."""
    column, keys = records.columns["vol"], combine(codes, deltas)
    is_structure = (kinds == "strangle") | (kinds == "risk reversal")
    records.drop(is_structure & np.isnan(atm), column, "no vol at the money")
    strangles, reversals = (
        np.flatnonzero(records.kept & (kinds == kind)) for kind in ("strangle", "risk reversal")
    )
    _, first, second = np.intersect1d(keys[strangles], keys[reversals], return_indices=True)
    is_structure[strangles[first]] = is_structure[reversals[second]] = False
    records.drop(is_structure, column, "a risk reversal without its strangle, or the reverse")
    return strangles[first], reversals[second]


def _smile_strangles(
    quoted: Structures, forward: float, centre: float, column: Column, entry: int
) -> FloatArray:
    """By the exact model at beta = 1."""

    def fit(log_strikes: FloatArray, vols: FloatArray) -> sabrnet.Smile:
        strikes, vols = forward * np.exp(np.append(centre, log_strikes)), np.append(quoted.atm, vols)
        return sabrnet.calibrate(
            strikes, vols, forward=forward, expiry=quoted.expiry, beta=1.0, warn=False
        ).smile

    try:
        return smile_strangles(quoted, fit).strangles
    except InputError as error:
        raise InputError(f"{column.place(entry)}: {error}") from None
