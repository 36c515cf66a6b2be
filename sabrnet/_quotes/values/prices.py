"""A chain's prices, and its pairs of a call and a put at one strike."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sabrnet._errors import InputError
from sabrnet._quotes.layout.records import Column, Indices, Mask, Records
from sabrnet._quotes.layout.table import CHOSEN
from sabrnet._quotes.options import UNITS
from sabrnet._quotes.values.numbers import read_numbers
from sabrnet._quotes.values.sides import read_sides
from sabrnet_solvers.arrays import FloatArray

_LEAST_TIME_VALUE = 0.1  # as a share of that at the money


class Chain(NamedTuple):
    """An entry an option. With a single price, the bid and the ask are both that."""

    column: Column  # where a dropped quote is said to be
    two_sided: bool
    codes: Indices
    expiry: FloatArray
    strike: FloatArray
    calls: Mask
    bid: FloatArray
    ask: FloatArray

    @property
    def mid(self) -> FloatArray:
        return np.where((self.bid > 0) & (self.ask >= self.bid), (self.bid + self.ask) / 2, np.nan)


class Pairs(NamedTuple):
    """An entry for each strike that has both a call and a put, by smile and then by strike."""

    entries: Indices  # the call's, in the chain
    codes: Indices
    strike: FloatArray
    call: FloatArray
    put: FloatArray
    spread: FloatArray  # of the two together

    def take(self, chosen: Indices | Mask) -> "Pairs":
        return Pairs(*(part[chosen] for part in self))  # type: ignore[arg-type]

    def nearest(self, most: int) -> "Pairs":
        """Each smile's pairs nearest the money, where the call and the put are worth most alike."""
        order = np.lexsort((np.abs(self.call - self.put), self.codes))
        ranks = np.arange(order.size) - np.searchsorted(self.codes, self.codes)
        return self.take(np.sort(order[ranks < most]))

    def across(self, most: int) -> "Pairs":
        """Each smile's pairs at even steps over the strikes with some time value, which show a slope best."""
        time_values = pd.Series(np.minimum(self.call, self.put))
        dearest = time_values.groupby(self.codes).transform("max")
        near = self.take((time_values >= _LEAST_TIME_VALUE * dearest).to_numpy())
        ranks = np.arange(near.codes.size) - np.searchsorted(near.codes, near.codes)
        return near.take(ranks % -(-np.bincount(near.codes)[near.codes] // most) == 0)


def read_chain(records: Records, codes: Indices, expiry: FloatArray) -> Chain:
    columns = records.columns
    if columns["strike"].header.role != "strike" or records.options.strike_type not in (None, "absolute"):
        raise InputError(f"prices need absolute strikes, which {columns['strike'].name} does not hold")
    calls = read_sides(records)
    strikes = read_numbers(columns["strike"], records, "strike")
    strike = strikes.values / UNITS[strikes.unit or "decimal"]
    records.drop(~(strike > 0), columns["strike"], "no positive strike")

    singles = [columns[role] for role in ("mid", "price") if role in columns]
    chosen = [column for column in singles if column.header.rank == CHOSEN]
    two_sided = columns.keys() >= {"bid", "ask"} and not chosen
    used = [columns["bid"], columns["ask"]] if two_sided else (chosen or singles)[:1]
    for role in ("vol", "bid_vol", "ask_vol", "bid", "ask", "mid", "price"):
        if role in columns and all(columns[role] is not column for column in used):
            records.unused.append(columns.pop(role))
    records.notes.append(f"price: {'halfway between ' * two_sided}{' and '.join(c.name for c in used)}")
    prices = [(n := read_numbers(column, records)).values / UNITS[n.unit or "decimal"] for column in used]
    return Chain(used[0], two_sided, codes, expiry, strike, calls, prices[0], prices[-1])


def find_pairs(chain: Chain, among: Mask) -> Pairs:
    """Of a repeated quote, the first counts."""
    mid, spread = chain.mid, chain.ask - chain.bid
    priced = np.flatnonzero(among & ~np.isnan(mid))
    order = priced[np.lexsort((chain.calls[priced], chain.strike[priced], chain.codes[priced]))]
    keys = np.column_stack([chain.codes, chain.strike, chain.calls])
    order = order[np.any(np.diff(keys[order], axis=0, prepend=np.nan) != 0, axis=1)]
    is_pair = np.all(np.diff(keys[order, :2], axis=0) == 0, axis=1)
    put, call = order[:-1][is_pair], order[1:][is_pair]
    return Pairs(call, chain.codes[call], chain.strike[call], mid[call], mid[put], spread[call] + spread[put])
