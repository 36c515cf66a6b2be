"""What gives an FX delta its strike: the conventions, the forward and the discount factors."""

from typing import Any

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.layout.records import Column, Indices, Records, Texts
from sabrnet._quotes.layout.spelling import fold, truth
from sabrnet._quotes.options import CHOICES, option
from sabrnet._quotes.values.carry import read_rates, read_spots
from sabrnet._quotes.values.numbers import Numbers, read_numbers
from sabrnet._quotes.values.smiles import one_a_smile, smile_medians
from sabrnet_solvers.arrays import FloatArray

_CONVENTIONS = {**CHOICES, "premium_adjusted": (True, False)}
_CELL_WORDS = {"fwd": "forward", "atmf": "forward", "dns": "delta-neutral", "delta neutral": "delta-neutral"}
_FAR = 2.0  # most forwards lie within this factor of the spot


def read_conventions(records: Records, kinds: Texts) -> dict[str, Texts]:
    """Each entry's, from the option or a column. All that are missing are asked for at once."""
    needed = {
        "delta_type": True,
        "premium_adjusted": True,
        "strangle_type": "strangle" in kinds,
        "atm_type": False,
    }
    rules, missing = {}, []
    for name, is_needed in needed.items():
        given = getattr(records.options, name)
        if given is None and (column := records.claim(name)):
            rules[name] = column.rewritten(
                [_convention(name, cell, column) for cell in column.distinct[1]]
            ).cells
            records.notes.append(f"{name}: {column.name}")
            continue
        if given is None and is_needed:
            missing.append(name)
        if given is None and name == "atm_type":
            given = "delta-neutral"
            if "atm" in kinds:
                records.notes.append(
                    f"at the money: the delta-neutral straddle; if not, pass {option(name, 'forward')}"
                )
        rules[name] = np.full(kinds.size, given, dtype=object)
    if missing:
        both_flags = "premium_adjusted=True or False (--premium-adjusted or --no-premium-adjusted)"
        asked = [option(name, *CHOICES[name]) if name in CHOICES else both_flags for name in missing]
        raise InputError(
            f"the quotes are by delta, whose conventions the file does not give: pass {'; '.join(asked)}"
        )
    return rules


def _convention(name: str, cell: str, column: Column) -> Any:
    text = fold(cell).replace("_", " ")
    value = truth(text) if name == "premium_adjusted" else _CELL_WORDS.get(text, text)
    if value not in _CONVENTIONS[name]:
        raise column.error(cell, f"is no {name}: write {' or '.join(map(str, _CONVENTIONS[name]))}")
    return value


def read_market(
    records: Records, codes: Indices, expiry: FloatArray, given: Numbers | None, needs_foreign: bool
) -> dict[str, FloatArray]:
    """The forward and the discount factors. With the spot, any two give the third: F = S Df / Dd."""
    market = {}
    for name, rate_name in (("discount", "rate"), ("foreign_discount", "foreign_rate")):
        if getattr(records.options, rate_name) is None and (column := records.claim(name)):
            values = read_numbers(column, records).values
            market[name] = one_a_smile(np.where(values > 0, values, np.nan), column, codes, records, name)
            records.notes.append(f"{name}: {column.name}")
        elif rates := read_rates(records, rate_name):
            market[name] = np.exp(-smile_medians(rates[0], codes) * expiry)
            records.notes.append(f"{rate_name}: continuous, from {rates[1]}")
    spots = read_spots(records)
    spot = None if spots is None else smile_medians(spots, codes)

    if given is not None:  # an exchange rate has no unit, whatever the title says of rates
        market["forward"] = given.values
        records.notes.append(f"forward: {records.columns['forward'].name}")
        if spot is not None and np.mean((given.values < spot / _FAR) | (given.values > spot * _FAR)) > 0.5:
            raise InputError(
                f"{records.columns['forward'].name} is far from the spot: give outright forwards, not points"
            )
    elif spot is not None and len(market) == 2:
        market["forward"] = spot * market["foreign_discount"] / market["discount"]
        records.notes.append("forward: from the spot and the two rates")
    else:
        raise InputError(
            f"the quotes are by delta, and forwards are missing: pass {option('forward')}, or whichever the "
            f"file lacks of {option('spot')}, {option('rate')} and {option('foreign_rate')}"
        )
    if "foreign_discount" not in market and spot is not None and "discount" in market:
        market["foreign_discount"] = market["forward"] * market["discount"] / spot
    if needs_foreign and "foreign_discount" not in market:
        raise InputError(
            f"spot deltas need the foreign discount factor: pass {option('foreign_rate')}, "
            f"or {option('spot')} and {option('rate')}"
        )
    return market
