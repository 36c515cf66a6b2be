"""The vols as written: a column of them, bids and asks, or a matrix of spreads over the vol at the money."""

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.layout.headers import words
from sabrnet._quotes.layout.records import Indices, Records
from sabrnet._quotes.layout.table import CHOSEN
from sabrnet._quotes.options import SIDES, UNITS, column_option, option
from sabrnet._quotes.values.numbers import Numbers, read_numbers
from sabrnet._quotes.values.smiles import smile_medians
from sabrnet._quotes.values.strikes import Written
from sabrnet_solvers.arrays import FloatArray

_SPARSE_SHARE = 0.2  # of a matrix's cells: with more of them empty, holes are its shape and not faults
_BRACKETED_SHARE = 0.8  # of the vols lie between a bid and an ask that are vols too
_SPREAD_RATIO = 0.5  # to the vol at the money: typical spreads are below it, typical vols above
_FOREIGN_RATIO = 4.0  # above this, the column called ATM holds something else
_NEGATIVE_SHARE = 0.1
_PRICE_RANGE = 8.0  # highest over lowest in a smile: prices span more, vols do not


def read_vol_cells(
    records: Records, codes: Indices, strikes: Written
) -> tuple[Numbers, dict[str, FloatArray]]:
    """The vols, with any bid and ask vols in the same unit. Their column is left under the role "vol"."""
    columns = records.columns
    sides = {}
    roles = ("bid_vol", "ask_vol") if columns.keys() & {"bid_vol", "ask_vol"} else ("bid", "ask")
    if all(role in columns for role in roles):
        sides = {f"{role[:3]}_vol": read_numbers(columns[role], records, "vol") for role in roles}
    is_named_vol = "vol" in columns or roles[0] == "bid_vol"

    if column := columns.get("vol") or columns.get("mid"):
        vols = read_numbers(column, records, "vol")
    elif sides:
        column, bid = columns[roles[0]], sides["bid_vol"]
        vols = bid._replace(values=(_like(bid, bid) + _like(sides["ask_vol"], bid)) / 2)
        records.notes.append(f"vol: halfway between {column.name} and {columns[roles[1]].name}")
    else:
        other = next(columns[role] for role in ("price", *roles) if role in columns)
        raise InputError(
            f"{other.name} is all that there is of the quotes. If it holds vols, pass "
            f"{column_option('vol', other.header.text)}; if prices, add a column that says call or put, "
            f"or pass {option('option', *SIDES)}"
        )
    columns["vol"] = column
    if records.is_matrix:
        vols = vols._replace(values=_add_spreads(vols.values, codes, strikes, records))
        empty = np.isnan(vols.values) | (vols.values == 0)
        if empty.mean() > _SPARSE_SHARE:
            records.pass_over(empty, "cells of the matrix that are empty or zero")

    both = {name: _like(side, vols) for name, side in sides.items()}
    if both and roles[0] == "bid" and is_named_vol:
        between = (both["bid_vol"] <= vols.values) & (vols.values <= both["ask_vol"])
        if between.sum() < _BRACKETED_SHARE * np.sum(both["bid_vol"] + both["ask_vol"] + vols.values > 0):
            records.unused += [columns[role] for role in roles]
            both = {}
    records.drop(np.isnan(vols.values), column, "no quote (blank)")
    records.drop(vols.values == 0, column, "no quote (zero)")
    records.drop(vols.values < 0, column, "negative vol")
    if both:
        records.drop(both["bid_vol"] > both["ask_vol"], column, "bid above ask")
    records.require_quotes()
    is_unnamed = records.is_matrix or not (is_named_vol or column.header.rank == CHOSEN)
    if is_unnamed and records.options.vol_unit is None:
        _refuse_prices(vols.values, codes, records)
    return vols, both


def _like(side: Numbers, vols: Numbers) -> FloatArray:
    """A bid or an ask in the unit of the vols; NaN where there is none."""
    scale = UNITS[vols.unit] / UNITS[side.unit] if vols.unit and side.unit else 1.0
    return np.where(side.values > 0, side.values * scale, np.nan)


def _refuse_prices(values: FloatArray, codes: Indices, records: Records) -> None:
    """A matrix, or a bare "Bid", "Ask" or "Mid", may hold prices, which vary steeply with the strike."""
    column = records.columns["vol"]
    said = {*words(column.header.text), *(records.title.words if records.is_matrix else ())}
    called_prices = said & {"price", "prices", "premium", "premiums"} and not said & {"vol", "iv", "strike"}
    highest, lowest = np.zeros(codes.max() + 1), np.full(codes.max() + 1, np.inf)
    np.maximum.at(highest, codes[records.kept], values[records.kept])
    np.minimum.at(lowest, codes[records.kept], values[records.kept])
    if called_prices or np.median((highest / lowest)[highest > 0]) > _PRICE_RANGE:
        raise InputError(
            f"{column.name} seems to hold prices, which need a column that says call or put, or "
            f"{option('option', *SIDES)}. If it holds vols, pass {option('vol_unit', *UNITS)}"
        )


def _add_spreads(values: FloatArray, codes: Indices, strikes: Written, records: Records) -> FloatArray:
    """Many cubes give the vol at the money, and at other strikes only the difference from it."""
    zero = strikes.numbers.values == 0
    centre = strikes.at_the_money if strikes.at_the_money.any() else zero
    money = smile_medians(np.where(centre & (values > 0), values, np.nan), codes)
    wings = ~centre & (values != 0) & ~np.isnan(values)
    if not np.any(wings & (money > 0)):
        all_zero = centre.any() and np.all(values[centre] == 0) and np.nanmin(strikes.numbers.values) < 0
        if all_zero or np.sum(values < 0) > _NEGATIVE_SHARE * values.size:
            raise InputError("the matrix holds spreads over the vol at the money: add that in a column ATM")
        return values
    ratio = np.nanmedian(np.abs(values[wings]) / money[wings])
    if ratio > _FOREIGN_RATIO and strikes.at_the_money.any():
        label = records.columns["strike"].cells[np.argmax(centre)]
        raise InputError(
            f"the values at {label!r} are far below the other vols: if they are forwards, "
            f"pass {column_option('forward', label)}"
        )
    if ratio >= _SPREAD_RATIO:
        return values
    records.notes.append(
        f"vol: away from the money the cells are spreads, {ratio:.0%} of the vol at it, and are added to it"
    )
    if strikes.at_the_money.any():
        records.pass_over(zero & (values == 0), "spreads of zero at the money")
    return np.where(centre, values, money + values)
