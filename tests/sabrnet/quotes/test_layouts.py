"""One surface and one cube, each laid out in many ways."""

import io

import numpy as np
import pandas as pd
import pytest

from sabrnet import InputError, read_quotes

NUMBERS = ["expiry", "forward", "strike", "vol"]
SURFACE = [
    (expiry, 2000, strike, vol)
    for expiry, vols in ((0.25, (0.26, 0.2, 0.18)), (1.5, (0.24, 0.21, 0.19)))
    for strike, vol in zip((1600, 2000, 2400), vols, strict=True)
]
CUBE = [
    (expiry, forward, forward + offset, vol)
    for expiry, forward, vols in ((0.5, 0.04, (0.0105, 0.01, 0.011)), (5, 0.035, (0.0088, 0.009, 0.0097)))
    for offset, vol in zip((-0.01, 0, 0.01), vols, strict=True)
]
FORWARD = {"forward": 2000}


def plain_row(*cells):
    return ",".join(map(str, cells))


def long_table(header, row, quotes=SURFACE):
    return "\n".join([header, *(row(*quote) for quote in quotes)])


SURFACES = {
    "strikes across": ("Expiry,1600,2000,2400\n0.25,.26,.2,.18\n1.5,.24,.21,.19", FORWARD),
    "no corner": (",1600,2000,2400\n0.25,26,20,18\n1.5,24,21,19", FORWARD),
    "no corner, strikes down": (",0.25,1.5,3\n1600,26,24,\n2000,20,21,\n2400,18,19,", FORWARD),
    "corner of two names": ("K \\ T,0.25,1.5\n1600,26,24\n2000,20,21\n2400,18,19", FORWARD),
    "corner names the top": ("Strike,1600,2000,2400\n3m,26,20,18\n18m,24,21,19", FORWARD),
    "moneyness in percent": (",Fwd,80%,100%,120%\n3 MO,2000,26,20,18\n18 MO,2000,24,21,19", {}),
    "bare moneyness": ("Tenor,80,ATM,120\n3M,26%,20%,18%\n1Y6M,24%,20.999999999999%,19%", FORWARD),
    "offsets in percent": ("Maturity,-20%,0%,20%\n3M,26,20,18\n18M,24,21,19", FORWARD),
    "offsets in points": ("Expiry,ATM-400,ATM,ATM+400\n3M,26,20,18\n18M,24,21,19", FORWARD),
    "prefixed strikes": ("T,K=1600,K=2000,K=2400\n0.25,26,20,18\n1.5,24,21,19", FORWARD),
    "row of forwards": ("Strike,3M,18M\nForward,2000,2000\n1600,26,24\n2000,20,21\n2400,18,19", {}),
    "forward in the title": ("Forward:,2000\nK/F,3M,18M\n0.8,26,24\n1,20,21\n1.2,18,19", {}),
    "multiples of the spot": (
        "T,Spot,F,100%,125%,150%\n.25,1600,2000,26,20,18\n1.5,1600,2000,24,21,19",
        {"strike_type": "spot-moneyness"},
    ),
    "bid and ask": (long_table("T,F,K,Bid,Ask", lambda t, f, k, v: f"{t},{f},{k},{v - 0.01},{v + 0.01}"), {}),
    "mid wins": (long_table("T,F,K,Bid,Ask,Mid", lambda t, f, k, v: f"{t},{f},{k},0.1,0.5,{v}"), {}),
    "vol is a volume": (long_table("ttm,fwd,strike,Vol,IV", lambda t, f, k, v: f"{t},{f},{k},7,{v}"), {}),
    "joined words": (long_table("TimeToExpiry,forward_price,StrikePrice,MarketVol", plain_row), {}),
    "months": (long_table("Expiry (months),F,K,sigma", lambda t, f, k, v: f"{t * 12},{f},{k},{v}"), {}),
    "days": (long_table("DTE,F,Moneyness,IV", lambda t, f, k, v: f"{t * 365},{f},{k / 20},{v}"), {}),
    "logarithms": (long_table("T,F,ln(K/F),IV", lambda t, f, k, v: f"{t},{f},{np.log(k / f)},{v}"), {}),
    "merged cells": (
        long_table("T,F,K,IV", lambda t, f, k, v: f"{t},{f},{k},{v}" if k == 1600 else f",,{k},{v}"),
        {},
    ),
    "a symbol an option": (long_table("Symbol,T,F,K,IV", lambda t, f, k, v: f"X{t}-{k},{t},{f},{k},{v}"), {}),
    "title in column B": (",Implied vols\n,,1600,2000,2400\n,3M,26,20,18\n,18M,24,21,19", FORWARD),
    "title like a header": ("Expiry,Vol\n" + long_table("T,F,K,IV", plain_row), {}),
    "unnamed expiries": (long_table(",F,K,IV", lambda t, *rest: plain_row(f"{t}Y", *rest)), {}),
    "a date that no number needs": (long_table("Date,T,F,K,IV", lambda *q: plain_row("01/02/24", *q)), {}),
    "clock times": (long_table("Time,Expiry,F,K,IV", lambda *q: plain_row("16:00", *q)), {}),
    "years beside months": (long_table("Expiry,T,F,K,IV", lambda *q: plain_row(f"Mar-{q[0]}", *q)), {}),
    "a ticker like a header": (long_table("Ticker,T,F,K,IV", lambda *q: plain_row("T", *q)), {}),
    "a moving underlying": (long_table("Underlying,T,F,K,IV", lambda *q: plain_row(1990 + q[2] % 3, *q)), {}),
    "a bid-ask spread": (
        long_table("Spread,T,F,Moneyness,IV", lambda t, f, k, v: plain_row(0.01, t, f, k / f, v)),
        {},
    ),
    "a label a strike": (long_table("Label,T,F,K,IV", lambda *q: plain_row(f"L{q[2]}", *q)), {}),
    "strikes under their moneyness": (
        "Expiry,Fwd,100%,125%,150%\n,,1600,2000,2400\n3M,2000,26,20,18\n18M,2000,24,21,19",
        {},
    ),
    "other words": (
        long_table("Frist,Termin,Kurs,Schwankung", plain_row),
        {"columns": {"expiry": "frist", "forward": "Termin", "strike": "C", "vol": "Schwankung"}},
    ),
}
CUBE_ROWS = "\n6M,10Y,4,105,100,110\n5Y,2Y,3.5,88,90,97"
KEYS = ("Option Tenor,Swap Tenor", "Term,Tenor", "Tenor,Tail", "Expiry,Maturity", "Start,Underlying")
CUBES = {
    "labelled": "Normal vols (bp)\nExpiry,Tenor,Fwd (%),-100bp,ATM,+100bp" + CUBE_ROWS,
    "unlabelled": "Expiry,Tenor,Fwd,-100,0,100" + CUBE_ROWS,
    "offsets in percent": "Expiry,Tenor,Forward,-1%,ATM,1%" + CUBE_ROWS,
    "typographic minus": "Expiry,Tenor,Forward,\u2212100 bps,ATMF,100 bps" + CUBE_ROWS,
    **{keys: f"{keys},Fwd,-100,0,100" + CUBE_ROWS for keys in KEYS},
    "unnamed keys": ",,Fwd,-100,0,100" + CUBE_ROWS,
    "names above the strikes": "Expiry,Tenor,Fwd,Strike spreads in bps,,\n,,,-100,0,100" + CUBE_ROWS,
    "names below the strikes": ",,,-100,0,100\nExpiry,Tenor,Fwd,,," + CUBE_ROWS,
    "row of units": "Expiry,Tenor,Fwd,-100,0,100\n,,%,bp,bp,bp" + CUBE_ROWS,
    "tenor first": "tenor,expiry,fwd,-.01,0,.01\n10,.5,.04,.0105,.01,.011\n2,5,.035,.0088,.009,.0097",
    "vols in percent": "Expiry,Tenor,Fwd,-1,0,1\n6M,10Y,4%,1.05,1,1.1\n5Y,2Y,3.5%,.88,.9,.97",
    "one label": "Swaption,Fwd,ATM-100,ATM,ATM+100\n6Mx10Y,4,105,100,110\n5Y2Y,3.5,88,90,97",
    "vol spreads": "Expiry,Tenor,Fwd,ATM vol,-100,0,100\n6M,10Y,4,100,5,0,10\n5Y,2Y,3.5,90,-2,0,7",
    "long offsets": long_table(
        "Expiry,Tenor,Forward,Strike,NVol",
        lambda t, f, k, v: f"{t},{10 if t < 1 else 2},{f},{round((k - f) * 1e4)},{v * 1e4}",
        CUBE,
    ),
    **{
        f"offsets under plain headers, {size} to one": long_table(
            "expiry,tenor,forward,strike,vol,vol_type",
            lambda t, f, k, v, size=size: plain_row(
                t, 10 if t < 1 else 2, f, round(k - f, 9) * size, v, "normal"
            ),
            CUBE,
        )
        for size in (1, 100, 10_000)
    },
    "long percent": long_table(
        "Point,Forward,Strike,Normal vol",
        lambda t, f, k, v: f"{'6M10Y' if t < 1 else '5Y2Y'},{f * 100},{k * 100},{v * 1e4}",
        CUBE,
    ),
}


def numbers_of(quotes):
    return quotes.sort_values(["expiry", "strike"])[NUMBERS].to_numpy()


@pytest.mark.parametrize("layout", SURFACES)
def test_surfaces(read, layout):
    text, options = SURFACES[layout]
    quotes = read(text, **options)
    np.testing.assert_allclose(numbers_of(quotes), SURFACE, rtol=1e-12)
    assert (quotes.smile.nunique(), set(quotes.vol_type), "tenor" in quotes) == (2, {"lognormal"}, False)


@pytest.mark.parametrize("layout", CUBES)
def test_cubes(read, layout):
    quotes = read(CUBES[layout])
    np.testing.assert_allclose(numbers_of(quotes), CUBE, rtol=1e-12)
    assert (quotes.tenor.tolist(), set(quotes.vol_type)) == ([10] * 3 + [2] * 3, {"normal"})


def test_a_cube_keeps_its_labels_and_reads_back_unchanged(read):
    quotes = read(CUBES["labelled"])
    assert quotes.loc[0, ["smile", "expiry_label", "tenor_label"]].tolist() == ["6Mx10Y", "6M", "10Y"]
    pd.testing.assert_frame_equal(read_quotes(quotes), quotes, check_exact=True)
    pd.testing.assert_frame_equal(read(quotes.to_csv()), quotes, check_exact=True)


@pytest.mark.parametrize(("down", "across"), [("expiry", "strike"), ("strike", "expiry")])
def test_pivot_tables(down, across):
    matrix = pd.DataFrame(SURFACE, columns=NUMBERS).pivot_table(index=down, columns=across, values="vol")
    np.testing.assert_allclose(numbers_of(read_quotes(matrix, forward=2000)), SURFACE)


def test_a_smile_on_its_side(read):
    quotes = read("Strike,1600,2000,2400\nBid,25,19,17\nAsk,27,21,19", expiry="3M", forward=2000)
    np.testing.assert_allclose(numbers_of(quotes), SURFACE[:3])


def test_a_frame_that_still_holds_its_title():
    frame = pd.read_csv(io.StringIO(CUBES["labelled"].replace("(bp)", "(bp),,,,,")))
    np.testing.assert_allclose(numbers_of(read_quotes(frame)), CUBE)


@pytest.mark.parametrize(
    "forwards",
    [
        "tenor,expiry,forward\n2Y,60M,0.035\n10Y,0.5,0.04\n30Y,1Y,0.03",
        "Forwards in %\n,2Y,5Y,10Y\n6M,1,1,4\n5Y,3.5,1,1",
        {("6M", "10Y"): 0.04, ("5Y", "2Y"): 0.035},
    ],
)
def test_forwards_from_a_second_table(read, tmp_path, forwards):
    text = "Expiry,Tenor,-100,0,100\n6M,10Y,105,100,110\n5Y,2Y,88,90,97\n7Y,2Y,80,81,82"
    with pytest.raises(InputError, match=r"forwards are missing.*--forward.*expiry, tenor and forward"):
        read(text)
    if isinstance(forwards, str):
        (tmp_path / "forwards.csv").write_text(forwards)
        forwards = str(tmp_path / "forwards.csv")
    quotes = read(text, forward=forwards)
    np.testing.assert_allclose(numbers_of(quotes), CUBE)
    assert {(quote.smile, quote.reason) for quote in quotes.attrs["reading"].dropped} == {
        ("7Yx2Y", "no forward")
    }


def test_a_spot_is_not_taken_for_the_forward_unasked(read):
    text = long_table("T,Spot,K,IV", plain_row)
    with pytest.raises(InputError, match="--column 'forward=Spot'"):
        read(text)
    np.testing.assert_allclose(numbers_of(read(text, columns={"forward": "Spot"})), SURFACE)


def test_a_column_that_tells_smiles_apart_is_kept(read):
    rows = [f"{name},ok,1Y,100,{strike},0.2" for name in ("North", "South") for strike in (90, 100, 110)]
    quotes = read("\n".join(["Broker,Status,Expiry,Forward,Strike,Vol", *rows]))
    assert quotes.smile.unique().tolist() == ["1Y North", "1Y South"]
    assert quotes.Broker.tolist() == ["North"] * 3 + ["South"] * 3


def test_quotes_without_a_vol_are_reported(read):
    cells = ("0.2", "0", "", "NaN", "-0.1", "21", "0.22", "0.23")
    quotes = read("\n".join(["T,F,K,IV", *(f"1,100,{96 + row},{cell}" for row, cell in enumerate(cells))]))
    assert quotes.strike.tolist() == [96, 102, 103]
    assert [(quote.place, quote.reason[:16]) for quote in quotes.attrs["reading"].dropped] == [
        ("row 3, column D", "no quote (zero)"),
        ("row 4, column D", "no quote (blank)"),
        ("row 5, column D", "no quote (blank)"),
        ("row 6, column D", "negative vol"),
        ("row 7, column D", "over 30 times ab"),
    ]
    assert "dropped 2: no quote (blank)" in str(quotes.iloc[1:].attrs["reading"])


def test_bid_and_ask_vols_and_weights_are_passed_on(read):
    quotes = read(
        "Strike,Bid IV,Ask IV,Weight\n90,21,23,2\n100,19,20,1\n110,20,19,1", expiry="1M", forward=99
    )
    assert quotes[["bid_vol", "vol", "ask_vol", "weight"]].to_numpy().tolist() == [
        [0.21, 0.22, 0.23, 2],
        [0.19, 0.195, 0.2, 1],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Expiry,1Y,2Y,5Y\n1M,80,82,85\n3M,81,83,86", "one vol a smile"),
        ("Tenor,10DP,25DP,ATM,25DC,10DC\n1M,9,8,7,8,9", "by delta"),
        ("Tenor,ATM,25D RR,25D BF\n1M,9,0.3,0.1", "by delta"),
        ("Vols by delta\nTenor,10,25,50,75,90\n1M,9,8,7,8,9", "by delta"),
        ("T,Delta,Vol\n1,0.25,0.2\n1,0.5,0.19", "by delta"),
        (",1,2,5\n1,20,21,22\n3,20,21,22", "expiries or its strikes.*--column 'expiry=A'"),
        ("Expiry,90,100,100\n1Y,20,21,22", "row 1, column D: '100' heads two columns"),
        ("Expiry,90,100,110\n1Y,20,21,22\n1Y,23,24,25", "row 3, column B repeats"),
        ("Expiry,-100,-50,0,50\n1Y,4,-1,0,2", "spreads over the vol at the money"),
        ("Expiry,ATM,1%,2%,3%\n1Y,2.1,60,50,45", "--column 'forward=ATM'"),
        ("T,K,Normal vol,Black vol\n1,100,20,0.2", "could both be the vol"),
        ("T,K,Bid,Ask\n1,80,20,21\n1,100,4,5\n1,120,0.4,0.5", "seems to hold prices"),
        ("Strike,3M,1Y\n80,21,24\n100,4,8\n120,0.3,2", "seems to hold prices"),
        ("Swap tenor,K,Vol\n5Y,90,0.2", "expiries are missing"),
        ("Expiry,90,1OO,110,120\n1Y,20,21,22,23", "row 1, column C: '1OO' is no strike"),
        ("Expiry,90,100,110", "no quotes below"),
        ("K,Vol\n90,0.2\n100,0.19", "expiries are missing.*--expiry"),
    ],
)
def test_tables_that_would_be_misread_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, forward=100)
