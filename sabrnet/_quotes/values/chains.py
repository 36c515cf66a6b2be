"""Quotes that are given as prices of calls and puts, which are taken to be European."""

import math
from typing import Any

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.layout.headers import SIDE_WORDS
from sabrnet._quotes.layout.records import Column, Indices, Mask, Records
from sabrnet._quotes.layout.spelling import fold, is_missing, numeral
from sabrnet._quotes.layout.table import CHOSEN
from sabrnet._quotes.options import UNITS, column_option, option
from sabrnet._quotes.values.numbers import Numbers, read_numbers
from sabrnet._quotes.values.parity import imply_forward
from sabrnet._quotes.values.smiles import one_a_smile
from sabrnet_solvers import bachelier, black
from sabrnet_solvers.arrays import FloatArray

_CREDIBLE_RATES = (-0.05, 0.5)
_DISCOUNT_NOISE = 0.03


def is_priced(records: Records) -> bool:
    """Prices are preferred to a vendor's vols, whose forwards are unknown unless the file gives them."""
    columns = records.columns
    if "option" not in columns or not (columns.keys() >= {"bid", "ask"} or columns.keys() & {"mid", "price"}):
        return False
    if not columns.keys() & {"vol", "bid_vol"}:
        return True
    if "forward" in columns or ("vol" in columns and columns["vol"].header.rank == CHOSEN):
        return False
    one_sided = len(columns["option"].distinct[1]) == 1
    return not one_sided or records.options.rate is not None or "discount" in columns


def read_sides(records: Records) -> Mask:
    """Which quotes are calls."""
    column = records.columns["option"]
    for cell in column.distinct[1]:
        if fold(cell) not in SIDE_WORDS and not is_missing(cell):
            raise column.error(cell, "is neither call nor put")
    sides = column.rewritten([SIDE_WORDS.get(fold(cell), "") for cell in column.distinct[1]]).cells
    records.drop(sides == "", column, "neither call nor put")
    return sides == "call"


def from_prices(
    records: Records, codes: Indices, expiry: FloatArray, given: Numbers | None
) -> dict[str, Any]:
    """The table's columns from forward to shift, with the discount and any bid and ask vols."""
    columns = records.columns
    if columns["strike"].header.role != "strike" or records.options.strike_type not in (None, "absolute"):
        raise InputError(f"prices need absolute strikes, which {columns['strike'].name} does not hold")
    calls = read_sides(records)
    strikes = read_numbers(columns["strike"], records, "strike")
    strike = strikes.values / UNITS[strikes.unit or "decimal"]
    records.drop(~(strike > 0), columns["strike"], "no positive strike")
    column, bid, ask = _read_prices(records)
    mid = np.where((bid > 0) & (ask >= bid), (bid + ask) / 2, np.nan)

    forward, discount = _by_parity(
        codes, strike, calls, np.where(records.kept, mid, np.nan), ask - bid, expiry
    )
    forward, discount = _override(forward, discount, given, codes, expiry, records)
    records.drop(np.isnan(forward + discount), column, "no forward or discount: put-call parity gives none")
    records.drop(forward <= 0, column, "the forward is not positive")
    in_the_money = calls != (strike >= forward)
    if len(set(calls[records.kept])) > 1:
        records.pass_over(in_the_money, "options in the money")
    records.drop(~(bid > 0), column, "no bid" if "bid" in columns else "no price")
    records.drop(~(ask > 0), column, "no ask")
    records.drop(bid > ask, column, "bid above ask")

    kept, vol_type = records.kept.copy(), records.options.vol_type or "lognormal"
    intrinsic = np.where(in_the_money, np.abs(forward - strike), 0.0)
    model = black if vol_type == "lognormal" else bachelier
    table: dict[str, Any] = {"forward": forward, "strike": strike, "vol_type": vol_type, "shift": 0.0}
    for name, price in (
        {"vol": mid, "bid_vol": bid, "ask_vol": ask} if bid is not ask else {"vol": mid}
    ).items():
        worth = (price / discount - intrinsic)[kept] / forward[kept]
        total = model.total_vols(
            np.log(strike[kept] / forward[kept]), np.log(np.where(worth > 0, worth, np.nan))
        )
        table[name] = np.full(codes.size, np.nan)
        table[name][kept] = total / np.sqrt(expiry[kept]) * (1.0 if model is black else forward[kept])
    records.drop(~(table["vol"] > 0), column, "no vol gives this price")
    records.notes.append(f"vol: {vol_type}, implied by the prices as European options")
    return table | {"discount": discount}


def _read_prices(records: Records) -> tuple[Column, FloatArray, FloatArray]:
    """The bids and the asks, which are one array if the file has a single price."""
    columns = records.columns
    single = columns.get("mid") or columns.get("price")
    is_chosen = single is not None and single.header.rank == CHOSEN
    roles = ["bid", "ask"] if columns.keys() >= {"bid", "ask"} and not is_chosen else []
    used = [columns[role] for role in roles] or [single or columns["price"]]
    for role in ("vol", "bid_vol", "ask_vol", "bid", "ask", "mid", "price"):
        if role in columns and all(columns[role] is not column for column in used):
            records.unused.append(columns.pop(role))
    records.notes.append(f"price: {'halfway between ' * bool(roles)}{' and '.join(c.name for c in used)}")
    prices = [(n := read_numbers(column, records)).values / UNITS[n.unit or "decimal"] for column in used]
    return used[0], prices[0], prices[-1]


def _by_parity(
    codes: Indices, strike: FloatArray, calls: Mask, mid: FloatArray, spread: FloatArray, expiry: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each quote's forward and discount; NaN where its smile has too few pairs, or no credible line."""
    forward, discount = np.full((2, codes.size), np.nan)
    order = np.argsort(codes, kind="stable")
    for entries in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        priced = entries[~np.isnan(mid[entries])]
        call, put = priced[calls[priced]], priced[~calls[priced]]
        both, in_calls, in_puts = np.intersect1d(strike[call], strike[put], return_indices=True)
        if both.size < 2:
            continue
        call, put = call[in_calls], put[in_puts]
        level, factor = imply_forward(both, mid[call] - mid[put], spread[call] + spread[put])
        highest, lowest = (math.exp(-rate * min(expiry[call[0]], 100.0)) for rate in _CREDIBLE_RATES)
        if lowest - _DISCOUNT_NOISE <= factor <= highest + _DISCOUNT_NOISE:
            forward[entries], discount[entries] = level, factor
    return forward, discount


def _override(
    forward: FloatArray,
    discount: FloatArray,
    given: Numbers | None,
    codes: Indices,
    expiry: FloatArray,
    records: Records,
) -> tuple[FloatArray, FloatArray]:
    """What the caller or the file states comes before parity."""
    columns, sources = records.columns, {"forward": "put-call parity", "discount": "put-call parity"}
    if given is not None:
        forward, sources["forward"] = given.values / UNITS[given.unit or "decimal"], columns["forward"].name
    if records.options.rate is not None:
        rate = numeral(str(records.options.rate))
        value = rate.value / UNITS[rate.unit or "decimal"] if rate else math.nan
        if not abs(value) < 1:
            raise InputError(
                f"{option('rate')} must be a decimal such as 0.04, but is {records.options.rate!r}"
            )
        discount, sources["discount"] = np.exp(-value * expiry), option("rate")
    elif column := columns.get("discount"):
        discount = one_a_smile(read_numbers(column, records).values, column, codes, records, "discount")
        discount, sources["discount"] = np.where(discount > 0, discount, np.nan), column.name
    needed = [
        option(name) for name, values in (("forward", forward), ("rate", discount)) if np.isnan(values).all()
    ]
    if needed:
        vendor = next((c.header.text for c in records.unused if c.header.role == "vol"), None)
        raise InputError(
            "put-call parity gives no forward and discount, for it needs calls and puts at two strikes or "
            f"more, priced in the strike's unit: pass {' and '.join(needed)}"
            + (f". To use the file's vols instead, pass {column_option('vol', vendor)}" if vendor else "")
        )
    records.notes += [f"{name}: {source}" for name, source in sources.items()]
    return forward, discount
