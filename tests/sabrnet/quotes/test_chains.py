"""Chains priced by QuantLib from known forwards, discounts and vols."""

import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from sabrnet import InputError, read_quotes

DATE = "2025-01-01"
RATE = 0.04
FORWARDS = {"2025-03-15": (0.2, 101.0), "2026-01-01": (1.0, 103.0)}
STRIKES = np.arange(85.0, 121.0, 5.0)
HALF_SPREAD = 0.005


def vol_at(strike):
    return 0.3 - 0.002 * (strike - 100)


@pytest.fixture
def chain():
    rows = []
    for day, (years, forward) in FORWARDS.items():
        for side, kind in (("call", ql.Option.Call), ("put", ql.Option.Put)):
            for strike in STRIKES:
                deviation, discount = vol_at(strike) * math.sqrt(years), math.exp(-RATE * years)
                price = ql.blackFormula(kind, strike, forward, deviation, discount)
                rows.append((day, side, strike, price - HALF_SPREAD, price + HALF_SPREAD, 0.5))
    return pd.DataFrame(rows, columns=["expiration", "type", "strike", "bid", "ask", "impliedVolatility"])


def check(quotes, count=16):
    assert len(quotes) == count
    np.testing.assert_allclose(quotes[["expiry", "forward"]], [FORWARDS[day] for day in quotes.smile])
    np.testing.assert_allclose(quotes.discount, np.exp(-RATE * quotes.expiry))
    np.testing.assert_allclose(quotes.vol, vol_at(quotes.strike))


def test_parity_gives_forward_and_discount(chain):
    quotes = read_quotes(chain, date=DATE)
    check(quotes)
    assert quotes.strike.tolist() == [*STRIKES, *STRIKES]
    assert ((quotes.bid_vol < quotes.vol) & (quotes.vol < quotes.ask_vol)).all()


def test_stale_quotes_in_the_money_move_nothing(chain):
    chain.loc[chain.type.eq("call") & chain.strike.isin([85, 100]), ["bid", "ask"]] += 3
    check(read_quotes(chain, date=DATE))


def test_unusable_prices_are_reported(chain):
    chain.loc[7, "bid"] = 0
    chain.loc[8, "bid"] = 9
    chain.loc[23, ["bid", "ask"]] = 500
    quotes = read_quotes(chain, date=DATE)
    check(quotes, 13)
    assert quotes.attrs["reading"].dropped == (
        ("2025-03-15", "row 7, column 'bid'", "no bid"),
        ("2025-03-15", "row 8, column 'bid'", "bid above ask"),
        ("2026-01-01", "row 23, column 'bid'", "no vol gives this price"),
    )


@pytest.mark.parametrize(
    "header",
    [
        "Index,Last: 100\nDate: January 1 2025 at 4:00 PM EST\nExpiration Date,Bid,Ask,IV,Strike,Bid,Ask,IV",
        "As of 1 Jan 2025\n,CALLS,,,,PUTS,,\nExpiry,Bid Price,Ask Price,Vol,Strike,Bid Price,Ask Price,Vol",
        "2025-01-01\n[EXPIRE_DATE], [C_BID], [C_ASK], [C_IV], [STRIKE], [P_BID], [P_ASK], [P_IV]",
    ],
)
def test_calls_beside_puts(read, chain, header):
    calls, puts = (chain[chain.type == side].reset_index(drop=True) for side in ("call", "put"))
    wide = pd.concat([calls.iloc[:, [0, 3, 4, 5, 2]], puts.iloc[:, 3:]], axis=1)
    check(read(header + "\n" + wide.to_csv(header=False, index=False)))


def test_single_prices(chain):
    wide = chain.assign(price=chain.bid + HALF_SPREAD).pivot_table("price", ["expiration", "strike"], "type")
    quotes = read_quotes(wide, date=DATE)
    check(quotes)
    assert "bid_vol" not in quotes


def test_option_symbols_give_side_and_expiry(chain):
    def with_root(root):
        rows = chain.itertuples()
        names = [
            f"{root}{r.expiration[2:].replace('-', '')}{r.type[0].upper()}{r.strike * 1000:08.0f}"
            for r in rows
        ]
        return chain.assign(contractSymbol=names).drop(columns=["type", "expiration"])

    check(read_quotes(with_root("XYZ"), date=DATE, exercise="european"))
    both = (
        read_quotes(pd.concat([with_root("SPX"), with_root("SPXW")]), date=DATE)
        .groupby("smile")
        .expiry.first()
    )
    assert (both["2026-01-01 SPXW"] - both["2026-01-01 SPX"]) * 365 * 24 == pytest.approx(6.5)


def test_roots_are_kept_apart_with_calls_beside_puts(chain):
    wide = chain.pivot_table(["bid", "ask"], ["expiration", "strike"], "type")
    wide.columns = [f"{side} {price}" for price, side in wide.columns]
    both = pd.concat([wide.assign(Calls=f"{root}260101C00100000") for root in ("XYZ", "XYZ1")])
    quotes = read_quotes(both, date=DATE, exercise="european")
    assert quotes.groupby("underlying").smile.nunique().to_dict() == {"XYZ": 2, "XYZ1": 2}


def test_calls_alone_need_a_forward_and_a_rate(chain):
    calls = chain[chain.type == "call"].drop(columns="impliedVolatility")
    with pytest.raises(InputError, match=r"parity.*--forward.*--rate"):
        read_quotes(calls, date=DATE)
    forwards = {day: forward for day, (_, forward) in FORWARDS.items()}
    check(read_quotes(calls, date=DATE, forward=forwards, rate=RATE))


def test_an_expiry_without_pairs_does_not_stop_the_others(chain):
    quotes = read_quotes(chain.iloc[:24], date=DATE)
    check(quotes, 8)
    assert {quote.smile for quote in quotes.attrs["reading"].dropped} == {"2026-01-01"}


def test_prices_in_another_unit_are_refused(chain):
    with pytest.raises(InputError, match="priced in the strike's unit"):
        read_quotes(chain.assign(bid=chain.bid / 100, ask=chain.ask / 100), date=DATE)


def test_vols_of_calls_and_puts_keep_the_side_out_of_the_money(chain):
    chain = chain.assign(forward=102, impliedVolatility=np.where(chain.type == "call", 0.2, 0.3))
    quotes = read_quotes(chain, date=DATE)
    assert quotes.vol.tolist() == ([0.3] * 4 + [0.2] * 4) * 2
    assert "bid_vol" not in quotes


def test_normal_vols_give_the_same_prices(chain):
    quote = read_quotes(chain, date=DATE, vol_type="normal").iloc[-1]
    price = ql.bachelierBlackFormula(ql.Option.Call, 120.0, 103.0, quote.vol, math.exp(-RATE))
    assert price == pytest.approx(chain.bid[23] + HALF_SPREAD)
