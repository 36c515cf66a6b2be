"""American options: the market that their prices imply, and those prices without early exercise."""

import datetime

import numpy as np
import pandas as pd

from sabrnet._errors import InputError
from sabrnet._quotes.conventions.premium import judge_misses
from sabrnet._quotes.layout.records import Indices, Mask, Records
from sabrnet._quotes.options import option
from sabrnet._quotes.values.carry import read_dividends, read_spots
from sabrnet._quotes.values.prices import Chain, Pairs
from sabrnet._quotes.values.smiles import Smiles, combine, smile_medians
from sabrnet_solvers import american_parity
from sabrnet_solvers.american import Options, european_prices, implied_total_vols
from sabrnet_solvers.american_parity import Solution
from sabrnet_solvers.arrays import FloatArray

_PAIRS_FOR_FORWARD = 6
_PAIRS_FOR_MARKET, _SMILES_FOR_MARKET = 20, 4
_FIRST_RATE = 0.03
# An inferred rate or spot is accepted if its standard error moves no vol or forward by more than these.
_VOL_DOUBT, _FORWARD_DOUBT = 0.0025, 0.0025
# Bounds on the yield over an option's life, each a constant for a spot seen at another time, and a rate.
_LOWEST_YIELD, _HIGHEST_YIELD = (-0.03, -0.05), (0.1, 0.7)
_CHECK = f"Check {option('spot')} and {option('rate')}, and give any dividend with {option('dividends')}"


def find_market(
    chain: Chain,
    pairs: Pairs,
    american: Mask,
    stated: tuple[FloatArray, FloatArray],
    smiles: Smiles,
    starts: list[datetime.datetime] | None,
    records: Records,
) -> Options:
    """Each quote's spot, forward, rate and dividends. `stated` are forwards and rates, NaN where unknown."""
    spots, dividends = read_spots(records), read_dividends(records, starts, chain.expiry)
    spot = np.full(american.size, np.nan) if spots is None else smile_medians(spots, chain.codes)
    sign = np.where(chain.calls, 1.0, -1.0)
    market = Options(sign, chain.strike, chain.expiry, spot, *stated, *dividends)
    pairs = pairs.take(american[pairs.entries])

    if np.isnan(market.spot + market.rate)[american & records.kept].any():
        days = combine(
            np.zeros(american.size), *(smiles.labels[k] for k in ("date", "underlying") if k in smiles.labels)
        )
        market = _infer_market(market, pairs, days, records)
    pairs = pairs.take(~np.isnan(market.spot + market.rate)[pairs.entries]).nearest(_PAIRS_FOR_FORWARD)
    forward = market.forward
    if pairs.codes.size:
        guess = _first_forwards(market, pairs)
        _check_spot(market.take(pairs.entries)._replace(forward=guess))
        solution = _solve(market, pairs, np.zeros_like(pairs.codes))
        found = pd.Series(solution.options.forward, pairs.codes).groupby(level=0).first()
        forward = np.where(np.isnan(forward), found.reindex(chain.codes), forward)
        if found.isna().all():
            raise InputError(f"no forward gives the American calls and puts the same vols. {_CHECK}")
        _judge(pairs, solution, market, records)
    if records.options.dividends is not None:  # then there is no yield but theirs
        carried = (market.spot - market.escrow) * np.exp(market.rate * market.expiry)
        forward = np.where(np.isnan(forward) & ~np.isin(chain.codes, pairs.codes), carried, forward)
    market = market._replace(forward=forward)
    _check_spot(market.take(american & records.kept))
    return market


def without_premium(chain: Chain, market: Options, chosen: Mask, records: Records) -> Chain:
    """The chain with the chosen prices as European ones. A bid and an ask keep their ratio to the mid."""
    at_once = chosen & (chain.bid <= market.sign * (market.spot - market.strike))
    records.drop(at_once, chain.column, "worth no more than exercise at once")
    entries = np.flatnonzero(chosen & records.kept)
    options, mid = market.take(entries), chain.mid[entries]
    shares = np.ones(chosen.size)
    shares[entries] = european_prices(options, implied_total_vols(options, mid)) / mid
    return chain._replace(bid=chain.bid * shares, ask=chain.ask * shares)


def _first_forwards(market: Options, pairs: Pairs) -> FloatArray:
    """The stated forward of each pair, or else about the strike at which a call and a put cost the same."""
    stated = market.forward[pairs.entries]
    return np.where(
        np.isnan(stated), smile_medians(pairs.strike + pairs.call - pairs.put, pairs.codes), stated
    )


def _solve(market: Options, pairs: Pairs, days: Indices) -> Solution:
    """Find whatever the market leaves as NaN. Pairs of one of the `days` share a rate and a spot."""
    options = market.take(pairs.entries)
    free = [np.isnan(part) for part in (options.forward, options.rate, options.spot)]
    options = options._replace(
        forward=_first_forwards(market, pairs), rate=np.nan_to_num(options.rate, nan=_FIRST_RATE)
    )
    nearest = pd.Series(options.expiry).groupby(days).transform("idxmin").to_numpy()
    no_yield = options.forward * np.exp(-options.rate * options.expiry) + options.escrow
    options = options._replace(spot=np.where(free[2], no_yield[nearest], options.spot))
    smiles, markets = (np.unique(codes, return_inverse=True)[1] for codes in (pairs.codes, days))
    return american_parity.solve(
        american_parity.Pairs(options, pairs.call, pairs.put, pairs.spread, smiles, markets), *free
    )


def _infer_market(market: Options, pairs: Pairs, days: Indices, records: Records) -> Options:
    """One rate and one spot for each day and underlying that lacks them, from a few of its smiles."""
    pairs = pairs.take(np.isnan(market.spot + market.rate)[pairs.entries])
    missing = [name for name in ("spot", "rate") if np.isnan(getattr(market, name)[records.kept]).any()]
    refusal = InputError(
        f"the options are American, and their prices do not determine the {' and the '.join(missing)} that "
        f"early exercise depends on: pass {' and '.join(map(option, missing))}"
    )
    if not pairs.codes.size:
        raise refusal
    # The longest expiry shows the rate best, and the shortest the spot.
    ranks = pd.Series(market.expiry[pairs.entries]).groupby(days[pairs.entries]).rank("dense") - 1
    last = ranks.groupby(days[pairs.entries]).transform("max").to_numpy()
    evenly = np.round(last[:, None] * np.linspace(0, 1, _SMILES_FOR_MARKET))
    pairs = pairs.take(np.any(ranks.to_numpy()[:, None] == evenly, axis=1)).across(_PAIRS_FOR_MARKET)
    solution = _solve(market, pairs, days[pairs.entries])

    doubts = {"vol": solution.vol_errors / _VOL_DOUBT, "forward": solution.forward_errors / _FORWARD_DOUBT}
    worst = pd.DataFrame(doubts).groupby(pairs.codes).median().max(axis=None)
    if not worst < 1 or np.isnan(solution.options.forward).all():
        raise refusal
    found = {}
    for name, errors in (("spot", solution.spot_errors), ("rate", solution.rate_errors)):
        values, known = getattr(solution.options, name), getattr(market, name)
        each = pd.Series(values).groupby(days[pairs.entries]).first()
        found[name] = np.where(np.isnan(known), each.reindex(days), known)
        if name in missing:
            shown = f"{each.median():.6g}" if name == "spot" else f"{each.median():.2%}"
            shown += " on a typical day" * (each.size > 1)
            records.notes.append(
                f"{name}: inferred from the American prices as {shown}, "
                f"give or take {np.median(errors):.2%}; to set it, pass {option(name)}"
            )
    return market._replace(spot=found["spot"], rate=found["rate"])


def _check_spot(options: Options) -> None:
    with np.errstate(invalid="ignore", divide="ignore"):
        start = np.maximum(options.spot - options.escrow, 0.0)
        payout = options.rate * options.expiry - np.log(options.forward / start)
    lowest, highest = (now + rate * options.expiry for now, rate in (_LOWEST_YIELD, _HIGHEST_YIELD))
    wrong = (payout < lowest) | (payout > highest)
    if 2 * wrong.sum() > np.count_nonzero(~np.isnan(payout)):
        first = options.take(np.flatnonzero(wrong)[:1])
        raise InputError(
            f"a spot of {first.spot[0]:g}, a rate of {first.rate[0]:.2%} and dividends of "
            f"{first.escrow[0]:g} do not lead to the forward, about {first.forward[0]:.5g}: "
            f"check {option('spot')}, {option('rate')}, {option('dividends')} and any forward that is given"
        )


def _judge(pairs: Pairs, solution: Solution, market: Options, records: Records) -> None:
    if np.isnan(market.forward[pairs.entries]).all():
        judge_misses(pairs, solution.residuals, "the model of early exercise", _CHECK, records)
    else:
        source = records.columns["forward"].name
        judge_misses(pairs, solution.residuals, source, "Correct it, or leave it to the prices", records)
