import datetime
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from sabrnet import DomainError, InputError, Smile, Surface
from sabrnet._quantlib import strikes as strike_choice
from sabrnet.quantlib import black_surface, smile_section

EQUITY = Smile(forward=100, expiry=0.05, alpha=0.2, beta=1, nu=3, rho=-0.7)
SHIFTED = Smile(forward=-0.002, expiry=20, alpha=0.035, beta=0.5, nu=0.3, rho=0.2, shift=0.03)
NORMAL = Smile(forward=0.03, expiry=10, alpha=0.009, beta=0, nu=0.5, rho=-0.4, shift=math.inf)
MARKS = pd.DataFrame(
    {
        "expiry": [0.25, 1, 2.002],
        "forward": [101, 104, 108],
        "alpha": 0.2,
        "beta": 1,
        "nu": [1.5, 0.9, 0.6],
        "rho": -0.6,
    }
)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
@pytest.mark.parametrize(
    ("smile", "vol_type"),
    [(EQUITY, "lognormal"), (SHIFTED, "lognormal"), (SHIFTED, "normal"), (NORMAL, "normal")],
)
def test_a_section_meets_its_tolerance_out_to_the_ends(smile, vol_type, tolerance):
    section = smile_section(smile, vol_type=vol_type, tolerance=tolerance)
    spread = np.sinh(np.random.default_rng(0).uniform(-7, 7, 3000)) / math.sinh(7)
    if smile is NORMAL:
        strikes = 0.03 + 1000 * smile.vol(0.03, "normal") * math.sqrt(10) * spread
    else:
        strikes = (smile.forward + smile.shift) * 1000**spread - smile.shift
    errors = np.array([section.volatility(strike) for strike in strikes]) / smile.vol(strikes, vol_type) - 1
    assert tolerance / 100 < np.abs(errors).max() < tolerance  # and it spends no more strikes than that needs
    assert section.volatility(10 * section.maxStrike()) == pytest.approx(
        section.volatility(section.maxStrike())
    )


@pytest.mark.parametrize("smile", [SHIFTED, NORMAL])
def test_a_section_prices_with_the_smiles_own_type_and_shift(smile):
    section, strikes = smile_section(smile), [-0.025, 0.0, 0.03, 0.1]
    assert section.volatilityType() == (ql.Normal if smile is NORMAL else ql.ShiftedLognormal)
    prices = [section.optionPrice(strike, ql.Option.Put, 0.9) for strike in strikes]
    assert prices == pytest.approx(smile.price(strikes, "put", 0.9), rel=1e-5)


def test_a_tolerance_out_of_reach_is_an_error(monkeypatch):
    monkeypatch.setattr(strike_choice, "_MOST_STRIKES", 50)
    with pytest.raises(DomainError, match=r"strikes leave a relative error of .* pass a larger one"):
        smile_section(NORMAL, tolerance=1e-9)


@pytest.mark.parametrize(
    "day_counter", [ql.Actual365Fixed(), ql.Actual360(), ql.Business252(ql.TARGET())], ids=str
)
def test_quantlibs_engine_gives_our_price_of_an_equity_option(today, day_counter):
    surface, own = Surface(MARKS), [datetime.date(2026, 3, 24), datetime.date(2026, 10, 16)]
    vols = black_surface(surface, dates=own, day_counter=day_counter)
    a_year = min(
        (today + days for days in range(340, 380)), key=lambda date: abs(vols.timeFromReference(date) - 1)
    )
    for date in (*map(ql.Date.from_date, own), a_year):
        smile = surface.smile(vols.timeFromReference(date))
        rates = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, day_counter))
        spot = ql.makeQuoteHandle(smile.forward * rates.discount(date))
        engine = ql.AnalyticEuropeanEngine(
            ql.BlackScholesProcess(spot, rates, ql.BlackVolTermStructureHandle(vols))
        )
        for deviations in (-4, -1, 0, 1, 2):
            strike = smile.forward * math.exp(0.2 * deviations * math.sqrt(smile.expiry))
            side = ql.Option.Call if deviations > 0 else ql.Option.Put
            option = ql.VanillaOption(ql.PlainVanillaPayoff(side, strike), ql.EuropeanExercise(date))
            option.setPricingEngine(engine)
            assert option.NPV() == pytest.approx(smile.price(strike, side, rates.discount(date)), rel=2e-5)


def test_the_last_expiry_may_round_up_to_a_date():
    vols = black_surface(Surface(MARKS), today=datetime.date(2030, 1, 1))
    assert vols.maxDate() - ql.Date(1, 1, 2030) == 731
    assert vols.blackVol(vols.maxDate(), 90.0) == pytest.approx(Surface(MARKS).smile(2.002).vol(90), rel=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: smile_section(NORMAL, vol_type="lognormal"), "has no Black vol"),
        (lambda: smile_section(EQUITY, tolerance=1), "tolerance must be a relative error"),
        (lambda: smile_section(Surface(MARKS)), "must be a Smile"),
        (lambda: black_surface(MARKS), "surface must be a sabrnet.Surface"),
        (lambda: black_surface(Surface(MARKS.assign(shift=5))), "has no shift, but .* shift = 5"),
        (lambda: black_surface(Surface(MARKS.assign(tenor=[1, 1, 2]))), "is a cube"),
        (lambda: black_surface(Surface(MARKS), dates=[ql.Date(1, 1, 2040)]), "one is 2040-01-01"),
        (lambda: black_surface(Surface(MARKS), dates=[ql.Date(20, 3, 2026)]), "after 2026-03-20"),
        (lambda: black_surface(Surface(MARKS), dates=[0.5]), "each of dates must be a QuantLib.Date"),
        (lambda: black_surface(Surface(MARKS), dates=ql.Date(1, 1, 2027)), "must be a list of dates"),
        (lambda: black_surface(Surface(MARKS), day_counter="ACT/365"), "must be a QuantLib.DayCounter"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_missing_quantlib_is_named_and_nothing_else_needs_it():
    script = "import sys; sys.modules['QuantLib'] = None\n"
    script += "import sabrnet.rates, sabrnet.quantlib; print('loaded'); sabrnet.quantlib.smile_section(None)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert run.stdout.strip() == "loaded"
    assert "ModuleNotFoundError: sabrnet.quantlib needs the package QuantLib: pip install" in run.stderr
