"""FX quotes by delta, against the strikes of QuantLib's BlackDeltaCalculator."""

import math

import numpy as np
import pytest
import QuantLib as ql

import sabrnet
from sabrnet import InputError

SPOT, DOMESTIC, FOREIGN = 1.085, 0.043, 0.025
MARKET = {"spot": SPOT, "rate": DOMESTIC, "foreign_rate": FOREIGN}
RULES = {"delta_type": "spot", "premium_adjusted": False, "strangle_type": "smile"}
VOLS = {-0.1: 0.1035, -0.25: 0.094, 0: 0.089, 0.25: 0.09, 0.1: 0.0955}
KINDS = ql.DeltaVolQuote

LAYOUTS = {
    "risk reversals": "Tenor,ATM,25D RR,25D BF,10D RR,10D BF\n1Y,8.9,-0.4,0.3,-0.8,1.05",
    "decimals": "T,sigma_atm,RR10,RR25,STR10,STR25\n1,0.089,-0.008,-0.004,0.0105,0.003",
    "percent signs": "T;ATM;25\u0394RR;25\u0394Fly;10\u0394RR;10\u0394Fly\n1Y;8,9%;-0,4%;0,3%;-0,8%;1,05%",
    "vols": ",10DP,25DP,ATM,25DC,10DC\n1Y,10.35,9.4,8.9,9,9.55",
    "Bloomberg's vols": "Exp,ATM,25D Call EUR,25D Put EUR,10D Call EUR,10D Put EUR\n1Y,8.9,9,9.4,9.55,10.35",
    "bids and asks": "Exp,ATM,,25D RR,,25D BF,,10D RR,,10D BF,\n," + "Bid,Ask," * 4 + "Bid,Ask\n"
    "1Y,8.8,9,-0.5,-0.3,0.2,0.4,-1,-0.6,1,1.1",
    "expiries across": "Delta,1Y,2Y\n10P,10.35\n25P,9.4\nATM,8.9\n25C,9\n10C,9.55",
    "long": "Tenor,Pillar,Quote\n1Y,ATM,8.9\n1Y,25RR,-0.4\n1Y,25BF,0.3\n1Y,10RR,-0.8\n1Y,10BF,1.05",
    "signed": "T,Delta,Vol\n1,-0.1,0.1035\n1,-0.25,0.094\n1,ATM,0.089\n1,0.25,0.09\n1,0.1,0.0955",
    "signed, across": "Vols by delta\nTenor,-10,-25,ATM,25,10\n1Y,10.35,9.4,8.9,9,9.55",
    "sides": "T,Type,Delta,Vol\n1,P,10,10.35\n1,P,25,9.4\n1,C,ATM,8.9\n1,C,25,9\n1,C,10,9.55",
}


def strikes(kind=KINDS.Spot, atm=KINDS.AtmDeltaNeutral, vols=VOLS):
    def strike(delta, vol):
        calculator = ql.BlackDeltaCalculator(
            -1 if delta < 0 else 1, kind, SPOT, math.exp(-DOMESTIC), math.exp(-FOREIGN), vol
        )
        return calculator.strikeFromDelta(delta) if delta else calculator.atmStrike(atm)

    return [strike(delta, vol) for delta, vol in vols.items()]


def check(quotes, expected):
    np.testing.assert_allclose(quotes.strike, expected, rtol=1e-8)
    np.testing.assert_allclose(quotes.vol, list(VOLS.values()))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    quotes = read(LAYOUTS[layout], **MARKET, **RULES)
    check(quotes, strikes())
    assert quotes.delta.fillna(0).tolist() == list(VOLS)


@pytest.mark.parametrize(
    ("delta_type", "adjusted", "kind"),
    [("spot", True, KINDS.PaSpot), ("forward", False, KINDS.Fwd), ("forward", True, KINDS.PaFwd)],
)
@pytest.mark.parametrize(("atm_type", "atm"), [(None, KINDS.AtmDeltaNeutral), ("forward", KINDS.AtmFwd)])
def test_conventions_from_options_or_columns(read, delta_type, adjusted, kind, atm_type, atm):
    rules = RULES | {"delta_type": delta_type, "premium_adjusted": adjusted, "atm_type": atm_type}
    check(read(LAYOUTS["risk reversals"], **MARKET, **rules), strikes(kind, atm))
    header, row = LAYOUTS["vols"].replace("ATM", "ATMF" if atm_type else "ATM").splitlines()
    text = f"Tenor{header},Delta type,Premium adjusted\n{row},{delta_type},{adjusted}"
    check(read(text, **MARKET), strikes(kind, atm))


@pytest.mark.parametrize(
    ("title", "header", "cells"),
    [
        (
            "# Vols and rates in PERCENT (7.60 = 7.60%). Spot outright.\n",
            "spot,r_dom,r_for",
            "1.0850,4.30,2.50",
        ),
        ("", "spot,rd,rf", "1.085,0.043,0.025"),
        ("", "forward,df_for", f"{SPOT * math.exp(DOMESTIC - FOREIGN)},{math.exp(-FOREIGN)}"),
        ("Rates in %\n", "spot,forward,domestic rate", f"1.085,{SPOT * math.exp(DOMESTIC - FOREIGN)},4.3"),
    ],
)
def test_the_market_from_columns(read, title, header, cells):
    text = f"{title}pair,valuation_date,tenor,atm_vol,rr_25,bf_25,rr_10,bf_10,{header}\n"
    quotes = read(f"{text}EURUSD,2026-06-30,1Y,8.9,-0.4,0.3,-0.8,1.05,{cells}", **RULES)
    check(quotes, strikes())
    assert quotes.loc[0, ["date", "underlying"]].tolist() == ["2026-06-30", "EURUSD"]


@pytest.mark.parametrize("name", [*RULES, "spot", "foreign_rate"])
def test_no_convention_or_rate_is_guessed(read, name):
    with pytest.raises(InputError, match=f"by delta.*{name}="):
        read(LAYOUTS["risk reversals"], **MARKET | RULES | {name: None})


def test_bare_deltas_need_their_side(read):
    text = "Vols by delta\nTenor,10,25,75\n1Y,9.5,9,9.4"
    with pytest.raises(InputError, match="option='call' or 'put'"):
        read(text, **MARKET, **RULES)
    quotes = read(text, **MARKET, **RULES, option="call")
    np.testing.assert_allclose(quotes.strike, strikes(vols={0.75: 0.094, 0.25: 0.09, 0.1: 0.095}), rtol=1e-8)


def test_small_troubles_drop_their_quotes(read):
    text = "Tenor,ATM,25RR,25BF,95C\n1Y,8.9,-0.4,,20\n2Y,,-0.4,0.3,\n3Y,9,0,0,"
    quotes = read(text, **MARKET, **RULES | {"premium_adjusted": True})
    assert quotes.smile.tolist() == ["1Y", "3Y", "3Y", "3Y"]
    assert {quote.reason for quote in quotes.attrs["reading"].dropped} == {
        "no quote (blank)",
        "no vol at the money",
        "a risk reversal without its strangle, or the reverse",
        "no strike has this delta",
    }


def test_market_strangles_give_the_points_that_the_fit_of_one_expiry_has(read):
    rules = RULES | {"strangle_type": "market"}
    quotes = read("Tenor,ATM,25RR,25BF\n1Y,12,-4,0.4\n6M,11,-3,0.3", **MARKET, **rules).iloc[:3]
    market = {"forward": quotes.forward[0], "expiry": 1.0, "foreign_discount": quotes.foreign_discount[0]}
    fit = sabrnet.fx.calibrate(
        **market, atm=0.12, risk_reversals={0.25: -0.04}, strangles={0.25: 0.004}, **rules
    )
    np.testing.assert_allclose(quotes[["strike", "vol"]].T, [fit.strikes, fit.vols], rtol=1e-6)
    assert (quotes.vol[0] + quotes.vol[2]) / 2 - 0.12 > 0.0055  # under this skew, far from the quoted 0.004
