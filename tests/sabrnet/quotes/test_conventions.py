"""What could be misread is read right, refused or warned of, and advice leads to the right result."""

import ast
import math
import re

import pandas as pd
import pytest

from sabrnet import InputError, SabrnetWarning, calibrate_all, read_quotes

HOUR, DAY = 1 / 24 / 365, 1 / 365


def advised(message, name):
    """The value that a message tells the user to pass."""
    return {name: ast.literal_eval(re.search(rf"{name}=('[^']*')", str(message))[1])}


@pytest.mark.parametrize(
    ("columns", "hours"),
    [
        ({"root": "VIXW", "timestamp": "2026-03-17 10:00"}, 23.5),
        ({"ticker": "^VIX", "timestamp": "2026-03-17T14:00:00Z"}, 23.5),
        ({"underlying": "SPX", "date": "2026-03-17"}, 24),  # not a third Friday, so one of its weeklies
        ({"root": "SPXW", "date": "2026-03-17", "time": "10:00:00"}, 30),
        ({"root": "SPXW", "quote_date": "2026-03-18", "quote_datetime": "2026-03-18 11:30"}, 4.5),
        ({"root": "SPXW", "date": "2026-03-17", "timestamp": "2026-03-19 03:00"}, 24),  # when it was stored
        ({"root": "SPXW", "timestamp": "2026-03-17 10:00", "dte": 1}, 30),
        ({"timestamp": "2026-03-17 10:00", "expiry time": "13:00"}, 27),
    ],
)
def test_the_quotes_time_and_the_contracts(listed, check, columns, hours):
    quotes = read_quotes(listed(hours * HOUR).assign(expiration="2026-03-18", **columns))
    check(quotes, hours * HOUR)
    assert "date" in quotes


def test_an_unknown_markets_time_of_expiry_is_asked_for(listed, check):
    chain = listed(31.5 * HOUR).assign(timestamp="2026-03-17 10:00", expiry="2026-03-18")
    with pytest.warns(SabrnetWarning, match="only whole days.*--expiry-time"):
        read_quotes(chain)
    check(read_quotes(chain, expiry_time="17:30"), 31.5 * HOUR)
    check(read_quotes(chain, expiry_time="17:30", forward={"2026-03-18": 5030}), 31.5 * HOUR)
    with pytest.raises(InputError, match="must be a time"):
        read_quotes(chain, expiry_time="noon")


def test_a_weekend_is_warned_of(listed, check):
    chain = listed(7 * DAY).assign(expiry="2026-03-27")
    with pytest.warns(SabrnetWarning, match="Saturday") as caught:
        read_quotes(chain, date="2026-03-21")
    assert caught[0].filename == __file__
    check(read_quotes(chain, **advised(caught[0].message, "date")), 7 * DAY)


def test_an_expired_smile_is_a_note_and_no_failure(listed):
    chain = pd.concat(listed(0.25).assign(expiry=day) for day in ("2026-03-19", "2026-06-19"))
    quotes = read_quotes(chain, date="2026-03-20")
    assert "expired, so left out (1): 2026-03-19" in quotes.attrs["reading"].notes
    assert calibrate_all(quotes, beta=1.0, engine="hagan").smile.tolist() == ["2026-06-19"]


SMILE = "K/S,1Y,2Y\n80%,26\n100%,20\n120%,18"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (SMILE, {"spot": 5000}),
        ('"Spot: 5,000.00"\n' + SMILE, {}),
        ("SPX vols at a spot of 5000\n" + SMILE, {}),
        (SMILE.replace("\n", "\nSpot,5000\n", 1), {}),
        ("Strikes in % of spot\nExpiry,80%,100%,120%\n1Y,26,20,18", {"spot": 5000}),
        ("Spot,T,K/S,IV\n5000,1,0.8,26\n,1,1,20\n,1,1.2,18", {}),
    ],
)
def test_multiples_of_the_spot(read, text, options):
    assert read(text, forward=5200, **options).strike.tolist() == pytest.approx([4000, 5000, 6000])


def test_the_forward_stands_in_for_the_spot_with_a_warning(read):
    with pytest.warns(SabrnetWarning, match="forward stands in.*--spot"):
        assert read(SMILE, forward=5200).strike[1] == 5200
    with pytest.raises(InputError, match="--spot"):
        read(SMILE, forward=5200, strike_type="spot-moneyness")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date,Expiry,Maturity date", "2026-03-20,1M,2026-04-12"),
        ("Date,Expiry,Exp Date", "46101,1M,46124"),
        ("Date,Tenor,Expiry", "2026-03-20,1M,2026-04-12"),
        ("Date,Expiry,TTM", "2026-03-20,2026-04-12,1M"),
        ("Date,Expiry,T", "2026-03-20,2026-04-12,0.06"),
        ("Expiry,Days", "1M,23"),
    ],
)
def test_an_exact_time_beats_its_rounded_label(read, header, cells):
    quotes = read(f"{header},F,K,IV\n{cells},100,100,0.2")
    assert (quotes.expiry[0], "tenor" in quotes) == (pytest.approx(23 / 365), False)


def test_years_under_the_header_dte(read):
    text = "dte,F,K,IV\n0.2493,100,100,0.2\n0.7479,100,100,0.2"
    with pytest.raises(InputError, match="years or days") as caught:
        read(text)
    assert read(text, **advised(caught.value, "expiry_unit")).expiry.tolist() == [0.2493, 0.7479]
    dated = "expiry,dte,F,K,IV\n2026-06-19,0.2493,100,100,0.2\n2026-12-18,0.7479,100,100,0.2"
    assert read(dated).expiry.tolist() == [0.2493, 0.7479]
    days = "dte,F,K,IV\n0.25,100,100,0.2\n1.25,100,100,0.2\n4.25,100,100,0.2"
    assert (read(days).expiry * 365).tolist() == pytest.approx([0.25, 1.25, 4.25])


@pytest.mark.parametrize("side", [{}, {"is_call": [True] * 4 + [False] * 4}])
def test_a_flag_of_moneyness_splits_no_smile(side):
    inside = [True, True, False, False, False, False, True, True]
    vols = [0.5 if flag else 0.2 for flag in inside]
    table = pd.DataFrame({"strike": [80, 90, 110, 120] * 2, "iv": vols, "inTheMoney": inside, **side})
    quotes = read_quotes(table, forward=100, expiry=1)
    assert (quotes.smile.nunique(), quotes.vol.tolist()) == (1, [0.2] * 4)


@pytest.mark.parametrize("cell", ["", "Clal"])
@pytest.mark.parametrize("header", ["type", "call/put"])
def test_a_blank_or_mistyped_side_drops_its_row_and_names_it(listed, check, cell, header):
    chain = listed(0.25)
    chain.loc[0, "type"] = cell
    quotes = read_quotes(chain.rename(columns={"type": header}), expiry=0.25)
    check(quotes, 0.25)
    assert f"neither call nor put: row 0, column {header!r} ({cell!r})" in str(quotes.attrs["reading"])


@pytest.mark.parametrize("side", ["call", "put"])
def test_chains_of_one_side(listed, check, side):
    both = listed(0.25)
    chain = both[both.type == side[0].upper()].drop(columns="type")
    with pytest.raises(InputError, match="option='call' or 'put'"):
        read_quotes(chain, expiry=0.25, forward=5030)
    market = {"option": side, "rate": 0.04}
    check(read_quotes(chain, expiry=0.25, forward=5030, **market), 0.25)
    check(read_quotes(both, expiry=0.25, forward=5030, **market), 0.25)
    spot = 5030 * math.exp(-0.01) + 20 * math.exp(-0.004)
    check(read_quotes(chain, expiry=0.25, spot=spot, dividends={0.1: 20, 0.3: 25}, **market), 0.25)
    matrix = pd.DataFrame({"Strike": chain.strike, "3M": (chain.bid + chain.ask) / 2, "6M": None})
    check(read_quotes(matrix.reset_index(drop=True), forward=5030, **market), 0.25)


@pytest.mark.parametrize(
    "kept", ["index >= 0", "type == 'C'", "type == 'P'", "type == 'C' and strike > 5030"]
)
@pytest.mark.parametrize("name", ["price_unit", "strike_unit"])
def test_a_forward_and_a_rate_do_not_hide_a_wrong_unit(listed, check, kept, name):
    chain = listed(0.25, rate=0).query(kept).reset_index(drop=True)
    coins = {"bid": chain.bid / 5030, "ask": chain.ask / 5030}
    chain = chain.assign(**coins if name == "price_unit" else {"strike": chain.strike * 1000})
    market = {"expiry": 0.25, "forward": 5030, "rate": 0.0}
    with pytest.raises(InputError) as caught:
        read_quotes(chain, **market)
    check(read_quotes(chain, **market, **advised(caught.value, name)), 0.25, count=min(len(chain), 7))


@pytest.mark.parametrize(
    ("kept", "forward"), [("CP", 5530), ("CP", 4800), ("C", 3500), ("C", 6000), ("P", 4200)]
)
def test_a_forward_that_the_prices_belie_is_refused(listed, kept, forward):
    chain = listed(0.25)
    with pytest.raises(InputError, match=r"--forward.* does not agree with the prices"):
        read_quotes(chain[chain.type.isin(list(kept))], expiry=0.25, forward=forward, rate=0.04)


@pytest.mark.parametrize("stated", [{"forward": 5000}, {"rate": 0.25}])
def test_a_forward_or_a_rate_that_is_a_little_off_is_warned_of(listed, stated):
    with pytest.warns(SabrnetWarning, match="does not agree with the prices.*leave it to put-call parity"):
        read_quotes(listed(0.25), expiry=0.25, **stated)
