"""Each vendor's layout, under the header and the title of its real files, with made-up prices."""

import json

import pandas as pd
import pytest

from sabrnet import InputError, SabrnetWarning

HOUR, DAY = 1 / 24 / 365, 1 / 365
SIDE = "Last Sale,Net,Bid,Ask,Volume,IV,Delta,Gamma,Open Interest"
CBOE = f"Expiration Date,Calls,{SIDE},Strike,Puts,{SIDE}"
CBOE_2020 = CBOE.replace("Volume", "Vol").replace("Interest", "Int")
CBOE_2017 = "Calls,Last Sale,Net,Bid,Ask,Vol,Open Int,Puts,Last Sale,Net,Bid,Ask,Vol,Open Int,"
OPTIONMETRICS = (
    "secid,date,symbol,symbol_flag,exdate,last_date,cp_flag,strike_price,best_bid,best_offer,volume,"
    "open_interest,impl_volatility,delta,gamma,vega,theta,optionid,cfadj,am_settlement,contract_size,ss_flag,"
    "forward_price,expiry_indicator,root,suffix,cusip,ticker,sic,index_flag,exchange_d,class,issue_type,"
    "industry_group,issuer,div_convention,exercise_style,am_set_flag"
)
DATASHOP = (
    "underlying_symbol,quote_datetime,root,expiration,strike,option_type,open,high,low,close,trade_volume,"
    "bid_size,bid,ask_size,ask,underlying_bid,underlying_ask,implied_underlying_price,active_underlying_price,"
    "implied_volatility,delta,gamma,theta,vega,rho,open_interest"
)
TARDIS = (
    "exchange,symbol,timestamp,local_timestamp,type,strike_price,expiration,open_interest,last_price,bid_price,"
    "bid_amount,bid_iv,ask_price,ask_amount,ask_iv,mark_price,mark_iv,underlying_index,underlying_price,delta"
)
MAY_21_MIDNIGHT = 1_779_321_600  # UTC, in 2026


def by_strike(chain):
    return zip(*(side.itertuples() for _, side in chain.groupby("type")), strict=True)


def cboe(chain, title, header=CBOE, root="SPXW", expiry="Fri Apr 10 2026"):
    def side(option):
        return (
            f"{root}260410{option.type}{option.strike:05}000,1.5,0,{option.bid},{option.ask},5,0.3,0.5,0,10"
        )

    return "\n".join(
        [title, header, *(f"{expiry},{side(c)},{c.strike}.000,{side(p)}" for c, p in by_strike(chain))]
    )


def title_2022(date):
    first = "S&P 500 INDEX,Last: 5000.7402,Change:  -13.5298"
    return f'\n{first}\n"Date: {date}",Bid: 4999,Ask: 5001,Size: 1*1,"Volume: 4,305"'


def under(header, **columns):
    return pd.DataFrame(columns).reindex(columns=header.split(",")).to_csv(index=False)


@pytest.mark.parametrize(
    ("date", "root", "years"),
    [
        ("April 9, 2026 at 9:51 AM EDT", "SPXW", DAY + 6.15 * HOUR),
        ("April 10, 2026 at 1:00 PM EDT", "SPXW", 3 * HOUR),
        ("9 April 2026 at 16:00 GMT-4", "SPX", 17.5 * HOUR),
        ("April 9, 2026 at 9:00 PM GMT+1", "DJX", 17.5 * HOUR),
        ("March 6, 2026 at 4:00 PM EST", "SPXW", 35 * DAY),  # the clocks change between
        ("April 9, 2026 at 6:30 PM EDT", "SPXW", DAY),  # shut
        ("April 9, 2026 at 11:00 PM EDT", "SPXW", 17 * HOUR),  # trading overnight
        ("April 10, 2026 at 12:23 AM EDT", "RUTW", DAY),  # shut overnight
    ],
)
def test_cboe(read, listed, check, date, root, years):
    check(read(cboe(listed(years), title_2022(date), root=root)), years)


def test_cboe_in_2020_has_dates_that_only_the_symbols_settle(read, listed, check):
    title = "^SPX (Standard & Poors 500 Index),5000.96,-28.1\n"
    title += "Apr 08 2026 @ 12:00 ET,Bid,4999,Ask,5001,Size,1x1,Vol,"
    years = 2 * DAY + 4 * HOUR
    check(read(cboe(listed(years), title, CBOE_2020, expiry="04/10/2026")), years)


def test_cboe_in_another_language_needs_the_day_and_keeps_the_time(read, listed, check):
    text = cboe(listed(DAY + 5 * HOUR), title_2022("9 de abril de 2026, 11:00 GMT-4"))
    with pytest.raises(InputError, match="--date"):
        read(text)
    check(read(text, date="2026-04-09"), DAY + 5 * HOUR)


def test_cboe_saved_at_a_weekend_holds_fridays_close(read, listed, check):
    text = cboe(listed(7 * DAY), title_2022("April 5, 2026 at 11:20 AM EDT"))
    with pytest.warns(SabrnetWarning, match="Sunday 2026-04-05, a weekend.*date='2026-04-03'"):
        check(read(text), 7 * DAY)
    check(read(text, date="2026-04-03"), 7 * DAY)


def test_cboe_until_2019_has_the_strike_in_the_symbol_and_a_row_for_each_exchange(read, listed, check):
    def side(option, exchange):
        month = "A" if option.type == "C" else "M"
        symbol = f"14 Jan {option.strike}.00 (SPX1418{month}{option.strike}{exchange})"
        return f"{symbol},0.0,0.0,{option.bid * (0.5 if exchange else 1)},{option.ask},7,0,"

    years = 21 * DAY - 6.5 * HOUR  # the symbol bears the Saturday after the Friday morning that it settled on
    rows = [
        side(c, exchange) + side(p, exchange) for c, p in by_strike(listed(years)) for exchange in ("-E", "")
    ]
    title = "SPX (S&P 500 INDEX),5000.08,-0.27,\n"
    title += "Dec 27 2013 @ 19:06 ET,Bid,4999.60,Ask,5001.24,Size,1x2,Vol,3382117,"
    check(read("\n".join([title, CBOE_2017, *rows])), years)


def test_cboe_json_is_stamped_in_utc(read, listed, check):
    options = [
        {"option": f"SPXW260410{o.type}{o.strike:05}000", "bid": o.bid, "ask": o.ask, "iv": 0.3, "theo": 1.0}
        for o in listed(2 * HOUR).itertuples()
    ]
    data = {
        "options": options,
        "symbol": "^SPX",
        "current_price": 5000.0,
        "last_trade_time": "2026-04-10T13:45:00",
    }
    check(read(json.dumps({"timestamp": "2026-04-10 18:00:00", "data": data})), 2 * HOUR)


def test_cboe_datashop_has_roots_and_snapshots(read, listed, check):
    hours = {
        ("10:00:00", "SPX"): 23.5,
        ("10:00:00", "SPXW"): 30,
        ("15:00:00", "SPX"): 18.5,
        ("15:00:00", "SPXW"): 25,
    }
    chain = pd.concat(
        listed(left * HOUR, spacing=0.005).assign(quote_datetime=f"2026-04-16 {time}", root=root)
        for (time, root), left in hours.items()
    )
    text = under(
        DATASHOP, **chain, option_type=chain.type, underlying_symbol="^SPX", expiration="2026-04-17", close=1
    )
    quotes = read(text)
    for (time, root), left in hours.items():
        check(quotes[(quotes.date == f"2026-04-16 {time}") & (quotes.root == root)], left * HOUR)
    assert set(quotes.underlying) == {"^SPX"}
    assert read(text, date="2026-04-16 15:00").smile.nunique() == 2


def optionmetrics(chain, scale=1000, **more):
    chain = chain.reset_index(drop=True)
    columns = {
        "cp_flag": chain.type,
        "strike_price": chain.strike * scale,
        "best_bid": chain.bid,
        "best_offer": chain.ask,
    }
    constants = {
        "secid": 108105,
        "date": 20260320,
        "exdate": 20260417,
        "ticker": "SPX",
        "exercise_style": "E",
    }
    return under(
        OPTIONMETRICS,
        **columns | constants | {"am_settlement": 0, "impl_volatility": 0.2, "delta": 0.5} | more,
    )


@pytest.mark.parametrize("scale", [1000, 1])
@pytest.mark.parametrize("more", [{}, {"forward_price": 5030}])
def test_optionmetrics_as_downloaded_or_with_its_strikes_divided(read, listed, check, scale, more):
    check(read(optionmetrics(listed(28 * DAY), scale, **more)), 28 * DAY)


@pytest.mark.parametrize("by_symbol", [False, True])
def test_optionmetrics_says_which_options_settle_at_the_open(read, listed, check, by_symbol):
    years = 28 * DAY, 28 * DAY - 6.5 * HOUR
    chain, mornings = pd.concat(map(listed, years)), [0] * 14 + [1] * 14
    options = zip(mornings, chain.itertuples(), strict=True)
    symbols = [f"{'SPX' if am else 'SPXW'} 260417{o.type}{o.strike}000" for am, o in options]
    told = {"symbol": symbols, "am_settlement": None} if by_symbol else {"am_settlement": mornings}
    quotes = read(optionmetrics(chain, **told))
    for expiry, (_, smile) in zip(years, quotes.groupby("smile", sort=False), strict=True):
        check(smile, expiry)


def deribit(chain, root="BTC", scale=1 / 77000):
    names = [f"{root}-22MAY26-{option.strike}-{option.type}" for option in chain.itertuples()]
    return pd.DataFrame(
        {"instrument_name": names, "bid_price": chain.bid * scale, "ask_price": chain.ask * scale}
    )


@pytest.mark.parametrize(("root", "scale"), [("BTC", 1 / 77000), ("BTC_USDC", 1), ("BTC", 1)])
@pytest.mark.parametrize("more", [{"underlying_price": 77000}, {}])
def test_deribit_in_coins_or_in_currency(read, listed, check, root, scale, more):
    book = deribit(listed(14 * HOUR, 77000, rate=0), root, scale).assign(
        estimated_delivery_price=76900, **more
    )
    records = book.assign(creation_timestamp=(MAY_21_MIDNIGHT + 18 * 3600) * 1000).to_dict("records")
    future = records[0] | {"instrument_name": "BTC-PERPETUAL", "bid_price": 76900, "ask_price": 76901}
    quotes = read(json.dumps({"jsonrpc": "2.0", "result": [future, *records], "usIn": 1, "testnet": False}))
    check(quotes, 14 * HOUR, 77000)
    assert not quotes.attrs["reading"].dropped


def test_deribit_by_tardis_has_vols_and_microseconds_and_is_open_at_midnight(read, listed, check):
    book = deribit(listed(32 * HOUR, 77000, rate=0))
    stamps = {"timestamp": MAY_21_MIDNIGHT * 10**6, "expiration": (MAY_21_MIDNIGHT + 32 * 3600) * 10**6}
    vols = {"bid_iv": 19.0, "mark_iv": 20.0, "ask_iv": 21.0}
    quotes = read(
        under(TARDIS, **book, **stamps, **vols, symbol=book.instrument_name, underlying_price=77000)
    )
    check(quotes, 32 * HOUR, 77000)
    assert set(quotes.ask_vol) == {0.21}


def test_deribit_needs_the_time_of_day_but_not_a_weekday(read, listed, check):
    text = deribit(listed(5 * DAY - HOUR, 77000, rate=0)).to_csv(index=False)
    with pytest.warns(SabrnetWarning, match="no time of day.*--date"):
        read(text, date="2026-05-17")
    check(read(text, date="2026-05-17 09:00Z"), 5 * DAY - HOUR, 77000)


BLOOMBERG = """Act Date,Spot,Expiry,Exp Date,Risk Free,Impl (Yld),ImplFwd,90%,100%,110%
2026-03-20,5000,1M,2026-04-12,4.1,1.2,5009,24.6,19.5,15.9
,,6M,2026-09-18,4.0,1.2,5070,23.1,19.6,16.9
,,1Y,2027-03-19,3.9,1.2,5140,22.8,19.8,17.2
"""


def test_bloomberg_has_the_date_and_the_spot_once_and_rounds_its_labels(read):
    quotes = read(BLOOMBERG, strike_type="spot-moneyness")
    assert quotes.strike.tolist() == pytest.approx([4500, 5000, 5500] * 3)
    assert dict(zip(quotes.smile, quotes.expiry * 365, strict=True)) == pytest.approx(
        {"1M": 23, "6M": 182, "1Y": 364}
    )
    for forwards in ({"1M": 1.0, "6M": 2.0}, {"2026-04-12": 1.0, "2026-09-18": 2.0}):
        scaled = {key: 5000 + value for key, value in forwards.items()}
        assert read(BLOOMBERG, strike_type="moneyness", forward=scaled).forward.unique().tolist() == [
            5001,
            5002,
        ]
