"""American chains priced by QuantLib at known vols: by its fixed-point engine, or with dividends its PDE."""

import functools
import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from sabrnet import InputError, SabrnetWarning, read_quotes

DATE, SPOT, RATE = "2026-03-20", 400.0, 0.045
KNOWN = {"date": DATE, "exercise": "american", "spot": SPOT, "rate": RATE}
BASIS_POINT = 1e-4


def vol_at(strike):
    return 0.25 - 0.1 * np.log(strike / SPOT)


@functools.cache
def priced(days, dividend_yield=0.0, dividends=(), rate=RATE):
    """The chain, and its forward. Dividends are pairs of days and amounts."""
    today, years = ql.DateParser.parseISO(DATE), days / 365
    settings = ql.Settings.instance()
    before, settings.evaluationDate = settings.evaluationDate, today
    count, vol = ql.Actual365Fixed(), ql.SimpleQuote()
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, level, count)) for level in (dividend_yield, rate)
    )
    vols = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(vol), count)
    )
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(SPOT)), *curves, vols)
    engine = ql.QdFpAmericanEngine(process)
    if dividends:
        cash = ql.DividendVector([today + day for day, _ in dividends], [amount for _, amount in dividends])
        scheme = 400, 200, 0, ql.FdmSchemeDesc.Douglas(), False, -ql.nullDouble()
        engine = ql.FdBlackScholesVanillaEngine(
            process, cash, *scheme, ql.FdBlackScholesVanillaEngine.Escrowed
        )
    rows = []
    for strike in np.round(SPOT * np.exp(0.25 * math.sqrt(years) * np.linspace(-1.5, 1.5, 11))):
        vol.setValue(vol_at(strike))
        for side, sign in (("C", 1), ("P", -1)):
            option = ql.VanillaOption(
                ql.PlainVanillaPayoff(sign, strike), ql.AmericanExercise(today, today + days)
            )
            option.setPricingEngine(engine)
            rows.append(((today + days).ISO(), side, strike, option.NPV() - 0.01, option.NPV() + 0.01))
    settings.evaluationDate = before
    escrow = sum(amount * math.exp(-rate * day / 365) for day, amount in dividends)
    forward = (SPOT - escrow) * math.exp((rate - dividend_yield) * years)
    return pd.DataFrame(rows, columns=["expiry", "type", "strike", "bid", "ask"]), forward


def check(quotes, forward, basis_points=3):
    np.testing.assert_allclose(quotes.forward, forward, rtol=basis_points * BASIS_POINT)
    np.testing.assert_allclose(quotes.vol, vol_at(quotes.strike), rtol=0, atol=basis_points * BASIS_POINT)
    assert ((quotes.bid_vol < quotes.vol) & (quotes.vol < quotes.ask_vol)).all()


@pytest.mark.parametrize(
    ("days", "dividend_yield", "rate"),
    [
        (3, 0, RATE),
        (91, 0.015, RATE),
        (365, 0, RATE),
        (730, 0.02, RATE),
        (365, 0.07, 0.01),
        (365, 0.02, -0.005),
    ],
)
def test_the_yield_is_implied(days, dividend_yield, rate):
    chain, forward = priced(days, dividend_yield, rate=rate)
    quotes = read_quotes(chain, **KNOWN | {"rate": rate})
    check(quotes, forward)
    assert len(quotes) == 11
    assert quotes.discount[0] == pytest.approx(math.exp(-rate * days / 365))


@pytest.mark.parametrize(
    ("days", "dividends"), [(17, ((14, 2.0),)), (28, ((28, 4.0),)), (364, ((3, 2.0), (185, 2.0), (363, 2.0)))]
)
def test_dividends(days, dividends):
    chain, forward = priced(days, dividends=dividends)
    days_and_amounts = ((-30, 9.0), (0, 9.0), *dividends, (days + 1, 9.0))  # only those in its life count
    given = {(pd.Timestamp(DATE) + pd.Timedelta(days=day)).date(): amount for day, amount in days_and_amounts}
    check(read_quotes(chain, **KNOWN, dividends=given), forward)


def test_a_dividend_that_is_not_given_keeps_its_expiry_and_is_warned_of():
    chain, forward = priced(17, dividends=((14, 2.0),))
    with pytest.warns(SabrnetWarning, match="--dividends"):
        check(read_quotes(chain, **KNOWN), forward, basis_points=100)


def test_a_stale_quote_moves_nothing():
    chain, forward = priced(365)
    stale = chain.copy()
    stale.loc[8, ["bid", "ask"]] += 5  # a call in the money
    check(read_quotes(stale, **KNOWN), forward)


@pytest.mark.parametrize("missing", [["rate"], ["spot"], ["spot", "rate"]])
def test_what_the_prices_determine_is_inferred_and_said(missing):
    (short, _), (long, forward) = priced(91, 0.015), priced(730, 0.02)
    quotes = read_quotes(pd.concat([short, long], ignore_index=True), **KNOWN | dict.fromkeys(missing))
    check(quotes[quotes.expiry == 2], forward, basis_points=10)
    assert [note[:4] for note in quotes.attrs["reading"].notes if "inferred" in note] == missing


def test_what_they_do_not_determine_is_asked_for():
    chain, _ = priced(730, 0.02)
    wide = chain.assign(bid=chain.bid * 0.7, ask=chain.ask * 1.3)
    for vague in (wide, chain[chain.type == "P"]):
        with pytest.raises(InputError, match=r"do not determine the spot and the rate.*--spot.*--rate"):
            read_quotes(vague, date=DATE, exercise="american")


def test_columns_give_the_style_the_spot_and_the_rate():
    chain, forward = priced(365)
    for columns in ({"exercise_style": "A"}, {"Exercise": "American"}, {"kind": "american"}):
        check(read_quotes(chain.assign(date=DATE, spot=SPOT, rate=4.5, **columns)), forward)


def test_puts_alone_need_a_forward_or_the_dividends():
    chain, forward = priced(365)
    puts = chain[chain.type == "P"]
    with pytest.raises(InputError, match=r"--forward.*--dividends"):
        read_quotes(puts, **KNOWN)
    for more in ({"forward": forward}, {"dividends": {}}):
        quotes = read_quotes(puts, **KNOWN, **more)
        check(quotes[quotes.strike < 500], forward, basis_points=10)
        assert {quote.reason for quote in quotes.attrs["reading"].dropped} == {
            "worth no more than exercise at once"
        }


@pytest.mark.parametrize(
    ("columns", "sign"), [({"root": "XYZ"}, "such as XYZ"), ({}, "discount factors above 1")]
)
def test_signs_of_american_exercise_are_warned_of(columns, sign):
    chain = priced(60, dividends=((50, 3.0),))[0].assign(**columns)
    with pytest.warns(SabrnetWarning, match=f"{sign}.*exercise='american'"):
        read_quotes(chain, date=DATE)
    read_quotes(chain, date=DATE, exercise="european")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spot": 40.0}, "a spot of 40.*do not lead to the forward"),
        ({"spot": -1}, "must be a positive number"),
        ({"forward": 380}, "does not agree with the prices"),
        ({"dividends": {"2026-04-03": 500}}, "dividends of 499"),
        ({"dividends": {"2026-04-03": -1}}, "must be cash amounts"),
        ({"dividends": {"soon": 1}}, "must be a date"),
        ({"dividends": [2.0]}, "must map ex-dates to amounts"),
    ],
)
def test_a_market_that_cannot_be_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        read_quotes(priced(365)[0], **KNOWN | options)


def test_cboes_title_gives_the_spot_and_optionmetrics_the_style(read):
    chain, forward = priced(365)
    calls, puts = (side.itertuples() for _, side in chain.groupby("type"))
    rows = [
        ",".join(f"XYZ270320{o.type}{o.strike * 1000:08.0f},0,{o.bid},{o.ask}" for o in pair)
        for pair in zip(calls, puts, strict=True)
    ]
    title = 'XYZ Inc,Last: 400,Change: 0\n"Date: March 20, 2026 at 4:00 PM EDT"'
    text = "\n".join([title, "Calls,Last Sale,Bid,Ask,Puts,Last Sale,Bid,Ask", *rows])
    check(read(text, exercise="american", rate=RATE), forward)

    history = pd.concat(
        chain.assign(date=f"{year}-03-20", expiry=f"{year + 1}-03-20") for year in (2025, 2026)
    )
    history = history.rename(columns={"expiry": "exdate", "type": "cp_flag", "strike": "strike_price"})
    quotes = read_quotes(history.assign(strike_price=history.strike_price * 1000, exercise_style="A"))
    check(quotes, forward, basis_points=15)
    assert quotes.date.nunique() == 2
