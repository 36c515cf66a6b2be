"""Quotes that are given as prices of calls and puts."""

import math
from typing import Any, NamedTuple

import numpy as np

from sabrnet._errors import InputError
from sabrnet._quotes.conventions import exercise, premium
from sabrnet._quotes.layout.records import Mask, Records
from sabrnet._quotes.options import UNITS, column_option, option
from sabrnet._quotes.values.carry import given_rate, read_dividends, read_rates, read_spots
from sabrnet._quotes.values.numbers import Numbers, read_numbers
from sabrnet._quotes.values.parity import imply_forward
from sabrnet._quotes.values.prices import Chain, Pairs, find_pairs, read_chain
from sabrnet._quotes.values.smiles import Smiles, one_a_smile, smile_medians
from sabrnet._quotes.values.times import Times
from sabrnet_solvers import bachelier, black
from sabrnet_solvers.arrays import FloatArray

_CREDIBLE_RATES = (-0.05, 0.5)
_DISCOUNT_NOISE = 0.03
_PARITY = "put-call parity"


class _Sourced(NamedTuple):
    """An entry a quote, and what gave them. Nothing did if the source is empty."""

    values: FloatArray
    source: str = ""


def from_prices(
    records: Records, smiles: Smiles, expiry: FloatArray, times: Times, given: Numbers | None
) -> dict[str, Any]:
    """The table's columns from forward to shift, with the discount and any bid and ask vols."""
    chain = read_chain(records, smiles.codes, expiry)
    forward, discount = _stated_forward(given, records), _stated_discount(chain, records)
    if records.options.price_unit == "underlying":
        chain, forward, discount = _in_currency(chain, forward, records)
    pairs = find_pairs(chain, records.kept)
    level, slope = _parity_lines(chain, pairs)
    premium.check_units(chain, level, slope, records)
    american = exercise.find_american(records, chain.codes)
    doubt = exercise.sign_of_american(records, slope, expiry)
    stated = " with ".join(part.source for part in (forward, discount) if part.source)

    forwards, discounts = np.full((2, expiry.size), np.nan)
    if not american[records.kept].all():
        forwards, discounts = _european_market(
            chain, forward, discount, (level, slope), doubt, times, records
        )
        if stated:
            european = pairs.take(~american[pairs.entries])
            premium.check_parity(european, forwards, discounts, stated, records)
    money = forwards
    if american.any():
        from sabrnet._quotes.values.american import find_market, without_premium  # loads the lattice

        known = forward.values, _stated_rates(chain, discount, records)
        market = find_market(chain, pairs, american, known, smiles, times.starts, records)
        if np.isnan(market.forward).all():
            raise InputError(
                f"without both calls and puts the forward is not known: pass {option('forward')}, or "
                f"{option('dividends')}. If there are none, pass dividends={{}} (--dividends none)"
            )
        records.notes.append(f"forward: {forward.source or 'implied by the American prices'}")
        forwards = np.where(american, market.forward, forwards)
        discounts = np.where(american, np.exp(-market.rate * expiry), discounts)
        money = np.where(american, market.spot, forwards)  # the side that would not be exercised at once

    unpaired = ~np.isin(chain.codes, pairs.codes)
    premium.check_bounds(chain, forwards, discounts, unpaired, stated or "the forward", records)
    _drop_unusable(chain, forwards, discounts, money, records)
    if american.any():
        chain = without_premium(chain, market, american, records)
    vol_type = records.options.vol_type or "lognormal"
    vols = _implied_vols(chain, forwards, discounts, vol_type, records.kept)
    records.drop(~(vols["vol"] > 0), chain.column, "no vol gives this price")
    black_vols = vols["vol"] / (1.0 if vol_type == "lognormal" else forwards)
    premium.check_vols(chain, forwards, black_vols, unpaired, stated or "the forward", records)

    style = "American options, less the premium for early exercise" if american.any() else "European options"
    records.notes.append(f"vol: {vol_type}, implied by the prices as {style}")
    if doubt:
        records.warn(f"the options are taken to be European, but {doubt}", exercise.ADVICE)
    table = {"forward": forwards, "strike": chain.strike, "vol_type": vol_type, "shift": 0.0}
    return table | vols | {"discount": discounts}


def _stated_forward(given: Numbers | None, records: Records) -> _Sourced:
    if given is None:
        return _Sourced(np.full(records.kept.size, np.nan))
    return _Sourced(given.values / UNITS[given.unit or "decimal"], records.columns["forward"].name)


def _stated_discount(chain: Chain, records: Records) -> _Sourced:
    if (rate := given_rate(records, "rate")) is not None:
        return _Sourced(np.exp(-rate * chain.expiry), option("rate"))
    if column := records.columns.get("discount"):
        values = one_a_smile(read_numbers(column, records).values, column, chain.codes, records, "discount")
        return _Sourced(np.where(values > 0, values, np.nan), column.name)
    return _Sourced(np.full(records.kept.size, np.nan))


def _stated_rates(chain: Chain, discount: _Sourced, records: Records) -> FloatArray:
    """A column of rates is read only here, where parity cannot give the discount."""
    if not discount.source and (rates := read_rates(records, "rate")):
        records.notes.append(f"rate: {rates[1]}")
        return smile_medians(rates[0], chain.codes)
    return -np.log(discount.values) / np.where(chain.expiry > 0, chain.expiry, np.nan)


def _in_currency(chain: Chain, forward: _Sourced, records: Records) -> tuple[Chain, _Sourced, _Sourced]:
    """A price in units of the underlying, times the forward, is the price in currency at expiry."""
    if not forward.source:  # a call less a put is then 1 - strike / forward
        forward = _Sourced(_parity_lines(chain, find_pairs(chain, records.kept))[0], _PARITY)
        if np.isnan(forward.values).all():
            raise InputError(f"prices in units of the underlying need its forward: pass {option('forward')}")
    records.notes.append("price: in units of the underlying, so times the forward, and not discounted")
    chain = chain._replace(bid=chain.bid * forward.values, ask=chain.ask * forward.values)
    return chain, forward, _Sourced(np.ones(chain.codes.size), "prices in units of the underlying")


def _parity_lines(chain: Chain, pairs: Pairs) -> tuple[FloatArray, FloatArray]:
    """The forward and the slope of each quote's smile; NaN where it has too few pairs."""
    lines = np.full((chain.codes.max() + 1, 2), np.nan)
    differences = pairs.call - pairs.put
    for own in np.split(np.arange(pairs.codes.size), np.flatnonzero(np.diff(pairs.codes)) + 1):
        if own.size > 1:
            lines[pairs.codes[own[0]]] = imply_forward(pairs.strike[own], differences[own], pairs.spread[own])
    return lines[chain.codes, 0], lines[chain.codes, 1]


def _european_market(
    chain: Chain,
    forward: _Sourced,
    discount: _Sourced,
    lines: tuple[FloatArray, FloatArray],
    doubt: str,
    times: Times,
    records: Records,
) -> tuple[FloatArray, FloatArray]:
    """What the caller or the file states comes before parity, and parity before the cost of carry."""
    highest, lowest = (np.exp(-rate * np.minimum(chain.expiry, 100.0)) for rate in _CREDIBLE_RATES)
    credible = (lowest - _DISCOUNT_NOISE <= lines[1]) & (lines[1] <= highest + _DISCOUNT_NOISE)
    forward, discount = (
        stated if stated.source else _Sourced(np.where(credible, line, np.nan), _PARITY)
        for stated, line in zip((forward, discount), lines, strict=True)
    )
    if np.isnan(lines[1]).all():
        if discount.source == _PARITY:
            rates = _stated_rates(chain, discount._replace(source=""), records)
            discount = _Sourced(np.exp(-rates * chain.expiry), "the rate")
        if forward.source == _PARITY and records.options.dividends is not None:
            forward = _carried(chain, discount.values, times, records)

    needed = [
        option(name)
        for name, part in (("forward", forward), ("rate", discount))
        if np.isnan(part.values).all()
    ]
    if needed and doubt and not np.isnan(lines[1]).all():
        raise InputError(f"put-call parity gives no credible discount, and {doubt}. {exercise.ADVICE}")
    if needed:
        vendor = next((c.header.text for c in records.unused if c.header.role == "vol"), None)
        raise InputError(
            "put-call parity gives no forward and discount, for it needs calls and puts at two strikes or "
            f"more, priced in the strike's unit: pass {' and '.join(needed)}"
            + (f". To use the file's vols instead, pass {column_option('vol', vendor)}" if vendor else "")
        )
    records.notes += [f"forward: {forward.source}", f"discount: {discount.source}"]
    return forward.values, discount.values


def _carried(chain: Chain, discount: FloatArray, times: Times, records: Records) -> _Sourced:
    """The spot less its dividends, at the rate that the discount implies."""
    spots, dividends = read_spots(records), read_dividends(records, times.starts, chain.expiry)
    spot = math.nan if spots is None else smile_medians(spots, chain.codes)
    shares = dividends.times / np.where(chain.expiry > 0, chain.expiry, np.nan)[:, None]
    escrow = np.sum(dividends.amounts * discount[:, None] ** shares, axis=1)
    return _Sourced((spot - escrow) / discount, "the spot, the rate and the dividends")


def _drop_unusable(
    chain: Chain, forward: FloatArray, discount: FloatArray, money: FloatArray, records: Records
) -> None:
    """`money` parts the puts that are used from the calls that are."""
    column = chain.column
    records.drop(np.isnan(forward + discount), column, "no forward or discount: put-call parity gives none")
    records.drop(forward <= 0, column, "the forward is not positive")
    if len(set(chain.calls[records.kept])) > 1:
        records.pass_over(chain.calls != (chain.strike >= money), "options in the money")
    records.drop(~(chain.bid > 0), column, "no bid" if chain.two_sided else "no price")
    records.drop(~(chain.ask > 0), column, "no ask")
    records.drop(chain.bid > chain.ask, column, "bid above ask")


def _implied_vols(
    chain: Chain, forward: FloatArray, discount: FloatArray, vol_type: str, kept: Mask
) -> dict[str, FloatArray]:
    strike, model = chain.strike, black if vol_type == "lognormal" else bachelier
    intrinsic = np.maximum(np.where(chain.calls, forward - strike, strike - forward), 0.0)
    prices = {"vol": chain.mid} | ({"bid_vol": chain.bid, "ask_vol": chain.ask} if chain.two_sided else {})
    vols = {name: np.full(kept.size, np.nan) for name in prices}
    for name, price in prices.items():
        worth = (price / discount - intrinsic)[kept] / forward[kept]
        total = model.total_vols(
            np.log(strike[kept] / forward[kept]), np.log(np.where(worth > 0, worth, np.nan))
        )
        vols[name][kept] = total / np.sqrt(chain.expiry[kept]) * (1.0 if model is black else forward[kept])
    return vols
