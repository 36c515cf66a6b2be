"""What a premium and its strike are quoted in, and whether a forward and a discount agree with the prices.

A wrong unit or forward still gives vols, and they still fit, so each is checked here first.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from sabrnet._errors import InputError
from sabrnet._quotes.layout.records import Indices, Mask, Records
from sabrnet._quotes.options import option
from sabrnet._quotes.values.numbers import Numbers, read_numbers
from sabrnet._quotes.values.prices import Chain, Pairs
from sabrnet_solvers.arrays import FloatArray

_THOUSANDTH = 1e-3
_MIDWAY = 30.0  # between 1 and 1000, in ratio
_DEAREST_IN_COINS = 20.0  # a put struck at 21 times the forward
_CREDIBLE_SLOPES = (0.04, 3.0)  # of call less put in the strike, which is the discount factor
_NEAR = 9.0  # a strike within this factor of the forward is in its unit
_CHECKED_PAIRS = 20
# Misses of parity, as shares of the price at the money. Single prices, which may be stale, get more room.
_DOUBTFUL_MISS, _DOUBTFUL_SINGLE_MISS, _GROSS_MISS = 0.01, 0.1, 0.5
_FAR_BELOW_INTRINSIC, _FAR_ABOVE_FORWARD = 0.9, 1.05
_FARTHEST_NEAREST = 3.0  # in standard deviations: every real chain has a strike nearer the money than this
_LOWEST_VOL = 1e-3

_IN_COINS = (
    f"If they are in units of the underlying, as on Deribit, pass {option('price_unit', 'underlying')}"
)
_IN_THOUSANDTHS = f"If the strikes are in thousandths, pass {option('strike_unit', 'thousandths')}"


def adopt_vendor_units(records: Records, codes: Indices, forwards: Numbers | None) -> None:
    """Take the vendor's units for options, unless the numbers show that a user has converted them."""
    options, vendor, columns = records.options, records.vendor, records.columns
    if not (vendor.strike_unit or vendor.price_unit):
        return
    price = next(filter(None, map(columns.get, ("bid", "mid", "price"))), None)
    prices = np.full(codes.size, np.nan) if price is None else read_numbers(price, records).values
    quotes = pd.DataFrame({"price": prices, "strike": read_numbers(columns["strike"], records).values})
    quotes = quotes[records.kept]

    if vendor.strike_unit and options.strike_unit is None:
        # No price moves faster than its strike, so by no more than a thousandth of one in thousandths.
        sides = [codes[records.kept], columns.get("option", columns["strike"]).cells[records.kept]]
        ranges = quotes.groupby(sides).max() - quotes.groupby(sides).min()
        converted = (ranges["price"] / ranges["strike"]).max() > 2 * _THOUSANDTH
        if forwards is not None and price is None:
            converted = (quotes["strike"] / forwards.values[records.kept]).median() < _MIDWAY
        options = replace(options, strike_unit=None if converted else vendor.strike_unit)
    if vendor.price_unit and options.price_unit is None:
        # A root such as SOL_USDC names the currency that its prices are in.
        is_linear = "root" in columns and any("_" in root for root in columns["root"].distinct[1])
        if is_linear and not all("_" in root for root in columns["root"].cells[records.kept]) and price:
            raise InputError("some prices are in coins and some in a currency: keep one kind in the file")
        converted = is_linear or quotes["price"].max() > _DEAREST_IN_COINS
        options = replace(options, price_unit="currency" if converted else vendor.price_unit)
    records.options = options


def check_units(chain: Chain, forward: FloatArray, slope: FloatArray, records: Records) -> None:
    """`forward` and `slope` are each entry's by put-call parity, whose slope should be a discount factor."""
    known = ~np.isnan(slope) & records.kept
    if not known.any() or _CREDIBLE_SLOPES[0] < (typical := np.median(slope[known])) < _CREDIBLE_SLOPES[1]:
        return
    if typical < 0:
        raise InputError(f"calls less puts in {chain.column.name} rise with the strike: the two seem swapped")
    advice = "Bring them to that unit"
    if 0.5 < np.median(np.nan_to_num(slope * forward)[known]) < 1.5 and np.nanmedian(chain.mid) < 1:
        advice = _IN_COINS
    elif 0.5 < typical / _THOUSANDTH < 1.5:
        advice = _IN_THOUSANDTHS
    raise InputError(
        f"by put-call parity the discount factor would be {typical:.3g}, so the options in "
        f"{chain.column.name} are not priced in the strike's unit. {advice}"
    )


def check_parity(
    pairs: Pairs, forward: FloatArray, discount: FloatArray, source: str, records: Records
) -> None:
    """Set a stated forward or discount, with an entry an option, against the pairs near the money."""
    near = pairs.across(_CHECKED_PAIRS)
    residuals = near.call - near.put - discount[near.entries] * (forward[near.entries] - near.strike)
    judge_misses(near, residuals, source, "Correct it, or leave it to put-call parity", records)


def judge_misses(pairs: Pairs, residuals: FloatArray, source: str, advice: str, records: Records) -> None:
    """Refuse if most smiles miss parity by much of an option's price, and warn if some miss it plainly."""
    table = pd.DataFrame(
        {"miss": np.abs(residuals), "spread": pairs.spread, "price": np.minimum(pairs.call, pairs.put)}
    )
    smiles = table.dropna().groupby(pairs.codes[~np.isnan(residuals)])
    medians, price = smiles.median(), smiles["price"].max()
    shares = (medians["miss"] / price).where(medians["miss"] > medians["spread"], 0.0)
    if not (shares > (_DOUBTFUL_MISS if pairs.spread.any() else _DOUBTFUL_SINGLE_MISS)).any():
        return
    worst = shares.idxmax()
    fact = (
        f"{source} does not agree with the prices: calls less puts miss it by {medians['miss'][worst]:.4g}, "
        f"where an option at the money costs {price[worst]:.4g}"
    )
    if (shares > _GROSS_MISS).mean() > 0.5:
        raise InputError(f"{fact}. {advice}")
    records.warn(fact, advice)


def check_bounds(
    chain: Chain, forward: FloatArray, discount: FloatArray, unpaired: Mask, source: str, records: Records
) -> None:
    """Smiles of only calls or only puts have no parity, but their prices still bound the forward."""
    chosen = unpaired & records.kept & ~np.isnan(chain.mid + forward + discount)
    if not chosen.any():
        return
    moneyness = (chain.strike / forward)[chosen]
    if moneyness.min() > _NEAR or moneyness.max() < 1 / _NEAR:
        raise InputError(
            f"the strikes, {chain.strike[chosen].min():g} to {chain.strike[chosen].max():g}, do not match a "
            f"forward of {np.median(forward[chosen]):g}: check {source}. {_IN_THOUSANDTHS}"
        )
    intrinsic = discount * np.where(chain.calls, forward - chain.strike, chain.strike - forward)
    inside = chosen & (intrinsic > 0)
    if inside.any() and np.mean((chain.ask < _FAR_BELOW_INTRINSIC * intrinsic)[inside]) > 0.5:
        raise _mismatch("most options in the money cost less than they pay", chain, source)

    if _calls_are_too_dear(chain, discount * forward, np.flatnonzero(chosen & chain.calls)):
        raise _mismatch("the calls are too dear for it", chain, source)


def _calls_are_too_dear(chain: Chain, worth: FloatArray, calls: Indices) -> bool:
    """Prices are convex, and a call struck at 0 has the forward's worth, so no chord may lead above that.

    One quote may be stale, so the two lowest chords of most smiles must do so.
    """
    calls = calls[np.lexsort((chain.strike[calls], chain.codes[calls]))]
    is_chord = (np.diff(chain.codes[calls]) == 0) & (np.diff(chain.strike[calls]) > 0)
    low, high = calls[:-1][is_chord], calls[1:][is_chord]
    slopes = (chain.bid[low] - chain.ask[high]) / (chain.strike[high] - chain.strike[low])
    above = pd.Series(chain.bid[low] + slopes * chain.strike[low] > _FAR_ABOVE_FORWARD * worth[low])
    lowest = above.groupby(chain.codes[low]).head(2)
    return bool(lowest.groupby(chain.codes[low][lowest.index]).all().mean() > 0.5)


def check_vols(
    chain: Chain, forward: FloatArray, vols: FloatArray, unpaired: Mask, source: str, records: Records
) -> None:
    """Prices that are thousands of times too small put every strike far out in the tails."""
    chosen = unpaired & records.kept
    if chosen.any() and records.options.price_unit is None and np.nanmax(chain.ask[chosen]) < 1:
        deviations = (
            np.abs(np.log(chain.strike[chosen] / forward[chosen])) / (vols * np.sqrt(chain.expiry))[chosen]
        )
        if np.all((deviations > _FARTHEST_NEAREST) | (vols[chosen] < _LOWEST_VOL)):
            raise _mismatch(
                "the prices are so small that every strike lies far out in the tails", chain, source
            )


def _mismatch(fact: str, chain: Chain, source: str) -> InputError:
    coins = f". {_IN_COINS}" if np.nanmedian(chain.mid) < 1 else ""
    return InputError(f"{source} does not agree with the prices: {fact}. Check it, and their side{coins}")
