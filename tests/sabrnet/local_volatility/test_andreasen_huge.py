"""Quotes are made up unless their source is named. QuantLib and Black's formula give the expected values."""

import re

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import sabrnet
from sabrnet import DomainError, InputError, SabrnetWarning
from sabrnet.local_volatility import LocalVolSurface, andreasen_huge
from sabrnet_solvers import black
from sabrnet_solvers.least_squares import Stopping
from sabrnet_solvers.local_volatility import calibration

INTERPOLATIONS = ["constant", "linear", "spline"]
# The SABR smile of Spanderen's post "Andreasen-Huge Volatility Interpolation", and its two sets of strikes.
POST = {"expiry": 20.0, "forward": 0.03, "alpha": 0.15, "beta": 0.8, "nu": 0.5, "rho": -0.48}
SEVEN_STRIKES, THREE_STRIKES = [0.02, 0.025, 0.03, 0.035, 0.04, 0.05, 0.06], [0.03, 0.035, 0.04]


def table(expiries=(0.25, 1.0, 3.0), strikes=(70.0, 85.0, 100.0, 115.0, 140.0), **columns):
    rows = [
        (f"{expiry:g}Y", expiry, 100 * np.exp(0.03 * expiry), strike, 0.2 + 5 / strike)
        for expiry in expiries
        for strike in strikes
    ]
    return pd.DataFrame(rows, columns=["smile", "expiry", "forward", "strike", "vol"]).assign(**columns)


def assert_no_arbitrage(surface):
    """From prices alone, between and beyond the quotes."""
    moneyness = np.geomspace(0.5, 2.0, 1201)[:, None]
    expiries = np.union1d(surface.expiries, np.geomspace(0.1 * surface.expiries[0], surface.expiries[-1], 40))
    forwards = surface.forward(expiries)
    calls = surface.price(moneyness * forwards, expiries) / forwards
    slopes = np.diff(calls, axis=0) / np.diff(moneyness, axis=0)
    assert -1 - 1e-11 < slopes.min() < slopes.max() <= 0
    assert np.diff(slopes, axis=0).min() > -1e-11
    assert np.diff(calls, axis=1).min() > -1e-14


def repricing_errors(surface):
    """The local-vol PDE's Black vols less the surface's, at the quotes."""
    strikes, expiries = surface.quotes[["strike", "expiry"]].to_numpy().T
    forwards = surface.forward(expiries)
    time_values = surface.pde_price(strikes, expiries) - np.maximum(forwards - strikes, 0)
    total_vols = black.total_vols(np.log(strikes / forwards), np.log(time_values / forwards))
    return total_vols / np.sqrt(expiries) - surface.vol(strikes, expiries)


def quantlib_fit(quotes, spot, carry):
    """At its closest setting, and with no discounting. The expiries must be whole days."""
    today, options = ql.Settings.instance().evaluationDate, ql.CalibrationSet()
    for row in quotes.itertuples():
        payoff = ql.PlainVanillaPayoff(
            ql.Option.Call if row.strike > row.forward else ql.Option.Put, row.strike
        )
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + round(row.expiry * 365)))
        options.push_back((option, ql.SimpleQuote(row.vol)))
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
        for rate in (0.0, -carry)
    )
    method = ql.AndreasenHugeVolatilityInterpl
    return method(options, ql.makeQuoteHandle(spot), *curves, method.Linear, method.Call)


@pytest.fixture(scope="module")
def surface():
    return andreasen_huge(table())


@pytest.fixture(scope="module")
def sx5e(market):
    """The table of Andreasen and Huge (2011), on a forward of 2772.7."""
    quotes = sabrnet.read_quotes(market / "sx5e_20100301.csv")
    return quotes.assign(expiry=np.round(quotes.expiry * 365) / 365)  # QuantLib needs whole days


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
@pytest.mark.parametrize("strikes", [SEVEN_STRIKES, THREE_STRIKES])
def test_the_posts_sabr_smile_comes_back(strikes, interpolation):
    sabr = sabrnet.Surface(pd.DataFrame([POST]), engine="pde")
    surface = andreasen_huge(sabr, strikes=strikes, interpolation=interpolation)
    between = np.linspace(strikes[0], strikes[-1], 41)
    assert surface.max_error < 1e-7
    np.testing.assert_allclose(surface.vol(between, 20.0), sabr.smile(20.0).vol(between), atol=1e-3)
    assert_no_arbitrage(surface)


def test_hagans_vols_for_the_post_are_met_only_where_they_are_free_of_arbitrage():
    hagan = sabrnet.Surface(pd.DataFrame([POST]), engine="hagan")
    first, second = hagan.smile(20.0).price([0.02, 0.025], "put")
    assert (second - first) / 0.005 < first / 0.02  # a butterfly on 0, 0.02 and 0.025 has a negative price
    assert andreasen_huge(hagan, strikes=THREE_STRIKES).max_error < 1e-7
    surface = andreasen_huge(hagan, strikes=SEVEN_STRIKES)
    assert 1e-3 < surface.max_error < 2.5e-3
    assert_no_arbitrage(surface)


def test_sx5e_is_fitted_as_closely_as_by_quantlib_without_its_negative_density(sx5e):
    peer = quantlib_fit(sx5e, spot=2772.7, carry=0.0)
    vols = ql.AndreasenHugeVolatilityAdapter(peer, 1e-10)
    theirs = np.abs([vols.blackVol(row.expiry, row.strike) - row.vol for row in sx5e.itertuples()])
    surface = andreasen_huge(sx5e)
    ours = np.abs(surface.vol(sx5e.strike, sx5e.expiry) - sx5e.vol)
    assert surface.rms_error == pytest.approx(np.sqrt(np.mean(ours**2)))
    assert surface.rms_error < np.sqrt(np.mean(theirs**2))
    assert ours.mean() < theirs.mean()
    assert surface.max_error < theirs.max() + 5e-6
    puts = [peer.optionPrice(1744 / 365, strike, ql.Option.Put) for strike in range(1500, 2200)]
    assert np.diff(puts, 2).min() < -1e-5 < 0 <= surface.density(range(1500, 2200), 1744 / 365).min()


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
def test_sx5e_has_no_arbitrage(sx5e, interpolation):
    surface = andreasen_huge(sx5e, interpolation=interpolation)
    assert surface.converged
    assert surface.rms_error < 1.6e-4  # QuantLib 1.44 leaves 1.1e-4 to 1.5e-4, by interpolation
    assert_no_arbitrage(surface)


def test_the_local_vol_reprices_sx5e(sx5e):
    assert np.abs(repricing_errors(andreasen_huge(sx5e))).max() < 2e-5


def test_the_local_vol_reprices_quotes_on_a_rising_forward(surface):
    assert surface.max_error < 1e-8
    assert np.abs(repricing_errors(surface)).max() < 2e-5


@pytest.mark.filterwarnings("ignore:the fit misses")
@pytest.mark.parametrize("steps", [600, 5000])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_local_vol_reprices_a_rough_smile_on_any_mesh(steps, seed):
    quotes = table(expiries=[1.0], strikes=np.linspace(70, 130, 25))
    quotes["vol"] += np.random.default_rng(seed).normal(0.0, 0.01, 25)
    surface = andreasen_huge(quotes, steps=steps)
    assert surface.local_vol(np.linspace(70, 130, 6001), 1.0).max() > 10  # spikes, where the density vanishes
    assert np.abs(repricing_errors(surface)).max() < 1e-4


def with_carry(carries):
    """A flat vol of 20% on a spot of 100, from each expiry's mean carry."""
    quotes = table(expiries=carries, vol=0.2)
    return quotes.assign(forward=100 * np.exp(quotes.expiry.map(carries) * quotes.expiry))


@pytest.mark.parametrize(
    ("carries", "spot"),
    [
        ({1.0: -0.03}, 100.0),
        ({1.0: -0.03, 2.0: 0.05}, 100.0),
        ({1.0: -0.03, 1.25: -0.03}, None),
        ({1.0: -0.03, 1.003: -0.0299, 2.0: -0.03, 5.0: 0.0}, None),  # a day's noise is not magnified
    ],
)
def test_before_the_first_expiry_the_forward_runs_from_the_spot(carries, spot):
    surface, week = andreasen_huge(with_carry(carries), spot=spot), 7 / 365
    assert surface.forward([0.0, week]) == pytest.approx([100.0, 100 * np.exp(-0.03 * week)], rel=1e-12)
    peer = quantlib_fit(with_carry({1.0: -0.03}), spot=100.0, carry=-0.03)
    assert surface.price(100.0, week) == pytest.approx(
        peer.optionPrice(week, 100.0, ql.Option.Call), rel=5e-3
    )


def test_long_before_the_first_expiry_the_vol_at_the_money_is_a_quarter_too_high():
    # One step meets a flat smile with sqrt(2) times its vol at the money. A short step has Laplace's
    # distribution, whose price there is that vol times sqrt(t / 8), where Black's has sqrt(t / (2 pi)).
    surface = andreasen_huge(table([1.0], np.linspace(80, 125, 91), forward=100.0, vol=0.2))
    assert 1.2 < surface.vol(100.0, 0.001) / 0.2 < np.sqrt(np.pi / 2)


def test_with_no_spot_and_no_carry_to_read_the_forward_is_flat():
    surface = andreasen_huge(with_carry({1.0: -0.03, 1.003: -0.0299}))
    assert surface.forward(0.0) == pytest.approx(100 * np.exp(-0.03))


def test_a_spot_may_be_negative_under_a_shift_and_reaches_a_clv_model():
    sabr = sabrnet.Surface(pd.DataFrame([POST | {"expiry": 1.0, "shift": 0.02}]), engine="floch-kennedy")
    surface = andreasen_huge(sabr, spot=-0.002)
    assert surface.forward(0.5) == pytest.approx(np.sqrt(0.018 * 0.05) - 0.02)
    model = sabrnet.clv.fit(surface, [1.0], kernel=sabrnet.clv.OrnsteinUhlenbeck(kappa=0.0))
    assert model.spot == pytest.approx(-0.002)


@pytest.mark.parametrize(("vol_type", "unit"), [("lognormal", 1.0), ("normal", 100.0)])
def test_a_calendar_arbitrage_is_named_with_the_expiry_that_causes_it(vol_type, unit):
    quotes = table(expiries=(0.5, 1.0, 1.5, 2.0, 9.0), forward=100.0, vol_type=vol_type)
    quotes["vol"] = unit * np.where(quotes.expiry == 1.0, 0.4, 0.2)
    with pytest.warns(SabrnetWarning, match="^calendar arbitrage") as caught:
        surface = andreasen_huge(quotes)
    (message,) = (str(warning.message) for warning in caught)
    for name in ("1.5Y", "2Y"):
        assert re.search(rf"'{name}' at strikes 70, 85, 100, 115, 140 \(.*?\), below smile '1Y'", message)
    assert "9Y" not in message
    assert caught[0].filename == __file__
    # The closest that it can come is the total variance of the first year.
    assert surface.vol(100.0, 2.0, vol_type) == pytest.approx(unit * 0.4 / 2**0.5, rel=1e-3)


def test_one_low_quote_is_named_alone_unless_it_has_no_weight():
    quotes = table(expiries=(1.0, 1.2))
    quotes.loc[9, "vol"] = 0.2
    with pytest.warns(SabrnetWarning, match=r"met: smile '1\.2Y' at strike 140 \(off by"):
        andreasen_huge(quotes)
    assert andreasen_huge(quotes.assign(weight=[1] * 9 + [0])).quotes.error[:9].abs().max() < 1e-5


def test_a_quote_below_an_extrapolated_wing_is_told_apart():
    short = table(expiries=[1.0], strikes=(90.0, 100.0, 110.0), vol=[0.2, 0.2, 0.23])
    with pytest.warns(SabrnetWarning, match="at strike 200 .* below the extrapolated wing of smile '1Y'"):
        andreasen_huge(pd.concat([short, table(expiries=[1.5], strikes=(100.0, 200.0), vol=0.2)]))


@pytest.mark.filterwarnings("ignore:calendar arbitrage", "ignore:the fit misses")
@settings(max_examples=15)
@given(st.lists(st.floats(0.1, 0.6), min_size=15, max_size=15), st.sampled_from(INTERPOLATIONS))
def test_any_quotes_give_a_surface_without_arbitrage(vols, interpolation):
    surface = andreasen_huge(table(vol=vols), interpolation=interpolation, steps=200)
    assert_no_arbitrage(surface)
    local_vols = surface.local_vol(
        np.geomspace(1e-6, 1e9, 200)[:, None], [0.0, 0.01, 0.25, 0.25 + 1e-12, 3.0]
    )
    assert np.all((local_vols > 0) & np.isfinite(local_vols))


@pytest.mark.parametrize("expiry", [0.1, 0.6, 2.9])
def test_local_vol_and_density_are_dupires_of_the_prices(surface, expiry):
    moneyness = np.linspace(0.61, 1.61, 11)

    def calls(shift, delay):
        forward = surface.forward(expiry + delay)
        return surface.price((moneyness + shift) * forward, expiry + delay) / forward

    bend = (calls(1e-4, 0) - 2 * calls(0, 0) + calls(-1e-4, 0)) / 1e-8
    rate = (calls(0, 1e-4) - calls(0, -1e-4)) / 2e-4
    forward = surface.forward(expiry)
    np.testing.assert_allclose(surface.density(moneyness * forward, expiry), bend / forward, rtol=1e-4)
    np.testing.assert_allclose(
        surface.local_vol(moneyness * forward, expiry), np.sqrt(2 * rate / bend) / moneyness, rtol=1e-4
    )


def test_prices_are_blacks_of_the_vol_between_expiries(surface):
    forward, vol = 100 * np.exp(0.03 * 2), surface.vol(90.0, 2.0)
    assert isinstance(vol, float)
    for option, kind in (("call", ql.Option.Call), ("put", ql.Option.Put)):
        assert surface.price(90.0, 2.0, option, 0.9) == pytest.approx(
            ql.blackFormula(kind, 90.0, forward, vol * 2**0.5, 0.9)
        )


def test_normal_quotes_around_a_negative_forward_need_a_shift_and_come_back():
    quotes = table(strikes=(-0.012, -0.006, -0.002, 0.002, 0.01), forward=-0.002, vol_type="normal")
    quotes["vol"] = 0.005 + 0.05 * np.abs(quotes.strike + 0.002)
    with pytest.raises(InputError, match=r"'0\.25Y'.*pass a shift above 0\.002"):
        andreasen_huge(quotes)
    with pytest.raises(InputError, match="pass a larger shift"):
        andreasen_huge(quotes, shift=0.0121)
    surface = andreasen_huge(quotes, shift=0.05)
    np.testing.assert_allclose(surface.vol(quotes.strike, quotes.expiry, "normal"), quotes.vol, atol=1e-8)
    assert surface.price(0.01, 3.0) == pytest.approx(
        ql.bachelierBlackFormula(ql.Option.Call, 0.01, -0.002, 0.0056 * 3**0.5), rel=1e-5
    )


def test_a_shift_moves_the_whole_surface_and_rows_may_come_in_any_order(surface):
    quotes = table().sample(frac=1, random_state=0)
    moved = andreasen_huge(
        quotes.assign(forward=quotes.forward - 110, strike=quotes.strike - 110, shift=110.0)
    )
    assert moved.local_vol(-20.0, 2.0) == pytest.approx(surface.local_vol(90.0, 2.0))


def test_a_tenor_picks_one_strip_of_a_cube():
    cube = pd.concat([table(tenor=2.0), table(tenor=5.0, vol=0.4, smile=lambda rows: rows.smile + "x5Y")])
    with pytest.raises(InputError, match="one smile an expiry"):
        andreasen_huge(cube)
    with pytest.raises(InputError, match=r"\[2.0, 5.0\], but tenor = 3"):
        andreasen_huge(cube, tenor=3)
    assert andreasen_huge(cube, tenor=5).vol(100.0, 1.0) == pytest.approx(0.4)


def test_a_sabr_cube_is_met_between_the_strikes_that_were_read():
    rows = [
        POST | {"expiry": expiry, "tenor": tenor, "shift": 0.01} for expiry, tenor in ((1, 2), (2, 2), (3, 5))
    ]
    sabr, strikes = sabrnet.Surface(pd.DataFrame(rows), engine="floch-kennedy"), np.linspace(0.015, 0.06, 50)
    surface = andreasen_huge(sabr, tenor=2)
    assert list(surface.expiries) == [1, 2]
    for expiry in surface.expiries:
        np.testing.assert_allclose(
            surface.vol(strikes, expiry), sabr.smile(expiry, 2).vol(strikes), atol=1e-4
        )


def test_calendar_arbitrage_in_the_wings_is_paid_for_mostly_there():
    rows = [POST | {"expiry": 1.0, "nu": 0.9}, POST | {"expiry": 1.3, "nu": 0.1}]
    sabr = sabrnet.Surface(pd.DataFrame(rows), engine="floch-kennedy")
    with pytest.warns(SabrnetWarning, match=r"expiry 1\.3 at \d+ strikes from .* below expiry 1\."):
        surface = andreasen_huge(sabr)
    assert surface.max_error > 0.01
    assert abs(surface.vol(0.03, 1.3) - sabr.smile(1.3).vol(0.03)) < surface.max_error / 20
    assert_no_arbitrage(surface)


def test_weights_and_smoothing_decide_what_a_bad_quote_spoils():
    quotes = table(expiries=[1.0])
    quotes.loc[2, "vol"] += 0.05
    with pytest.warns(SabrnetWarning, match="'1Y' at strike 100 .* butterfly arbitrage"):
        plain = andreasen_huge(quotes)
    weighted = andreasen_huge(quotes.assign(weight=[1, 1, 0, 1, 1]))
    assert weighted.quotes.error.drop(2).abs().max() < 1e-7 < 1e-3 < plain.quotes.error.drop(2).abs().max()
    assert andreasen_huge(quotes, smoothing=0.03).local_vol(100.0, 1.0) < 1 < plain.local_vol(100.0, 1.0)


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
@pytest.mark.parametrize("strikes", [[120.0], [100.0, 100.0], [90.0, 100.0]])
def test_very_few_strikes_are_enough(strikes, interpolation):
    assert andreasen_huge(table(strikes=strikes), interpolation=interpolation).max_error < 1e-7


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(calibration, "_STOPPING", Stopping(max_iterations=1))
    with pytest.warns(SabrnetWarning, match=r"did not converge at expiry 0\.25"):
        assert not andreasen_huge(table()).converged


@pytest.mark.parametrize(
    ("quotes", "options", "message"),
    [
        (table(vol=np.nan), {}, "'0.25Y': vol must be positive"),
        (table(vol=25.0), {}, "vols are decimals"),
        (table(vol=0.008), {}, "strike = 70 is 91 away"),
        (table(weight=0.0), {}, "all are zero"),
        (table(shift=lambda rows: rows.expiry), {}, "same at every expiry"),
        (table().drop(columns="forward"), {}, "lacks forward"),
        ("quotes.csv", {}, "must be a DataFrame"),
        (table(), {"interpolation": "cubic"}, "interpolation must be one of"),
        (table(), {"strikes": [100.0]}, "strikes must be None"),
        (table(), {"tenor": 5}, "tenor must be None"),
        (table(), {"spot": 0.0}, r"spot \+ shift must be positive"),
        (table(), {"spot": np.nan}, "spot must be finite"),
    ],
)
def test_bad_quotes_are_refused(quotes, options, message):
    with pytest.raises(InputError, match=message):
        andreasen_huge(quotes, **options)


@pytest.mark.parametrize(
    ("strike", "expiry", "message"),
    [(100.0, 3.1, "expiry = 3.1"), (100.0, 1e-6, "expiry = 1e-06"), (1e5, 1.0, "strike = 100000")],
)
def test_what_the_mesh_does_not_hold_is_refused(surface, strike, expiry, message):
    with pytest.raises(DomainError, match=message):
        surface.vol(strike, expiry)


def test_a_surface_is_not_made_by_hand():
    with pytest.raises(TypeError, match="andreasen_huge"):
        LocalVolSurface()
