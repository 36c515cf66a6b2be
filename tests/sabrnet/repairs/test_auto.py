import math

import numpy as np
import pandas as pd
import pytest

import sabrnet

DEVIATIONS = np.linspace(-2, 2, 11)


def quoted(name, vol_type="lognormal", deviations=DEVIATIONS, **parameters):
    smile = sabrnet.Smile(
        **{"forward": 100.0, "expiry": 1.0, "alpha": 0.2, "beta": 1.0, "nu": 0.5, "rho": -0.4, **parameters}
    )
    strikes = smile.forward + deviations * smile.vol(smile.forward, "normal") * math.sqrt(smile.expiry)
    columns = {"smile": name, "expiry": smile.expiry, "forward": smile.forward, "vol_type": vol_type}
    return pd.DataFrame({**columns, "strike": strikes, "vol": smile.vol(strikes, vol_type)})


def test_each_underlying_gets_the_beta_that_made_its_quotes():
    smiles = [
        quoted(f"{expiry}Y", expiry=expiry, alpha=0.2 * 100 ** (1 - beta), beta=beta).assign(underlying=name)
        for name, beta in (("ONE", 1.0), ("HALF", 0.5))
        for expiry in (2.0, 4.0)
    ]
    table = sabrnet.calibrate_all(pd.concat(smiles), auto=True)
    assert list(table.beta) == [1.0, 1.0, 0.5, 0.5]
    assert {name: chosen["beta"] for name, chosen in table.attrs["auto"].items()} == {"ONE": 1.0, "HALF": 0.5}


def test_a_shift_is_chosen_that_keeps_every_quote_and_what_is_given_stays():
    model = {"forward": -0.002, "alpha": 0.03, "beta": 0.5, "shift": 0.05}
    quotes = pd.concat(quoted(f"{years}Yx5Y", "normal", expiry=years, **model) for years in (1, 5))
    table = sabrnet.calibrate_all(quotes, auto=True, beta=0.5, nu=0.5)
    assert (table.dropped.sum(), set(table.verdict), set(table.beta), set(table.nu)) == (
        0,
        {"good"},
        {0.5},
        {0.5},
    )


def test_black_quotes_keep_their_meaning_under_another_shift():
    strikes = np.array([0.018, 0.023, 0.028, 0.033, 0.038, 0.043, 0.048, 0.058])
    truth = sabrnet.Smile(forward=0.038, expiry=5, alpha=0.009, beta=0, nu=0.6, rho=-0.5, shift=math.inf)
    vols = sabrnet.vol_from_price(truth.price(strikes), strikes, forward=0.038, expiry=5, option="call")
    quotes = pd.DataFrame({"smile": "5Yx2Y", "expiry": 5, "forward": 0.038, "strike": strikes, "vol": vols})
    table = sabrnet.calibrate_all(quotes, auto=True)
    assert (table["shift"][0], table.attrs["auto"][None]["quote_shift"]) == (math.inf, 0)
    assert sabrnet.Surface(table).smile(5, 2).price(strikes) == pytest.approx(truth.price(strikes), rel=1e-6)


def test_wild_quotes_are_set_aside_and_listed():
    quotes = quoted("1Y")
    quotes.loc[[0, 7], "vol"] *= 3
    row = sabrnet.calibrate_all(quotes, auto=True, beta=1).iloc[0]
    assert (row.verdict, row.dropped, row.nu) == ("good", 2, pytest.approx(0.5, rel=1e-4))
    assert f"strikes {quotes.strike[0]:.10g} and {quotes.strike[7]:.10g}" in row.message
    assert sabrnet.calibrate_all(quotes, auto=True, beta=1, outliers=0).dropped[0] == 0


def test_a_loose_smile_follows_its_neighbours_and_theirs_hardly_move():
    smiles = [
        quoted(str(years), expiry=years, deviations=DEVIATIONS / (40 if years == 2 else 1))
        for years in (1, 2, 3)
    ]
    quotes = pd.concat(smiles, ignore_index=True)
    quotes["vol"] += np.random.default_rng(3).normal(0, 1e-3, len(quotes))
    plain, smooth = (sabrnet.calibrate_all(quotes, beta=1, smoothing=smoothing) for smoothing in (0, 1))
    assert plain.verdict[1] == "ill-determined"
    assert (smooth.nu[1], smooth.rho[1]) == pytest.approx((0.5, -0.4), abs=0.25)
    assert abs(smooth.nu[1] - 0.5) < abs(plain.nu[1] - 0.5) / 2
    assert list(smooth.rho[[0, 2]]) == pytest.approx(list(plain.rho[[0, 2]]), abs=0.003)


@pytest.mark.parametrize("vol_type", ["lognormal", "normal"])
def test_calendar_arbitrage_is_removed_and_only_where_there_is_some(vol_type):
    smiles = [
        quoted("1Y", vol_type, nu=0.8),
        quoted("14M", vol_type, expiry=1.17, nu=0.45),
        quoted("5Y", vol_type, expiry=3, nu=0.5),
    ]
    plain, fixed = (
        sabrnet.calibrate_all(pd.concat(smiles), beta=1, fix_calendar=each) for each in (False, True)
    )
    assert not sabrnet.Surface(plain).calendar_arbitrage().empty
    assert sabrnet.Surface(fixed).calendar_arbitrage().empty
    assert ["calendar" in message for message in fixed.message] == [False, True, False]
    assert list(fixed.quotes) == [11] * 3
    assert list(fixed.nu[[0, 2]]) == pytest.approx([0.8, 0.5], rel=1e-5)


@pytest.mark.parametrize("name", ["sofr_ore_20240319", "eur_ore_20240315", "spx_yfinance_20260130"])
def test_real_quotes_get_tame_marks(name, market):
    quotes = sabrnet.read_quotes(market / f"{name}.csv")
    table = sabrnet.calibrate_all(quotes, auto=True)
    assert table.converged.all()
    assert table.dropped.sum() < 0.03 * len(quotes)
    assert table.rho.abs().max() < 0.99
    assert (table.nu * np.sqrt(table.expiry)).max() < 4


def test_a_run_of_quotes_across_the_money_is_never_set_aside():
    quotes = quoted("1Y", deviations=np.linspace(-2, 2, 41))
    quotes.loc[18:22, "vol"] *= 1.25
    row = sabrnet.calibrate_all(quotes, auto=True, beta=1).iloc[0]
    assert (row.dropped, row.verdict) == (0, "poor")


def test_a_smile_that_cannot_be_lifted_is_left_as_it_was_with_a_warning():
    quotes = pd.concat([quoted("1Y"), quoted("13M", expiry=1.1, alpha=0.16)])
    with pytest.warns(sabrnet.SabrnetWarning, match="keeps its calendar arbitrage"):
        table = sabrnet.calibrate_all(quotes, beta=1, match_atm=True, fix_calendar=True)
    assert (table.nu[1], table.message[1]) == (pytest.approx(0.5, rel=1e-4), "converged")


def test_a_weeklys_root_shares_the_choice_of_its_index():
    quotes = pd.concat(
        [quoted("1W", expiry=0.02).assign(underlying="SPXW"), quoted("1Y").assign(underlying="SPX")]
    )
    assert list(sabrnet.calibrate_all(quotes, auto=True).attrs["auto"]) == ["SPX"]
