"""A CLV model gives its market's vanillas back. The markets and kernels are those of Spanderen's posts."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from sabrnet import InputError, Smile, Surface, calibrate_all, clv, local_volatility, read_quotes
from sabrnet._engines import selection
from sabrnet.heston import Heston

BLACK = clv.Black(spot=100, rate=0.1, dividend=0.04, vol=0.25)
SKEWED = Heston(spot=100, rate=0.1, dividend=0.05, v0=0.09, kappa=1.0, theta=0.06, sigma=0.4, rho=-0.75)
FELLER_VIOLATED = replace(SKEWED, rate=0.02, dividend=0.01, sigma=0.8, rho=-0.8)
NORMAL = clv.OrnsteinUhlenbeck(kappa=1.0, theta=0.1, sigma=0.5, start=0.1)
SQUARE_ROOT = clv.SquareRoot(kappa=0.2, theta=0.09, sigma=0.1, start=0.09)
# The third is the variance of FELLER_VIOLATED, which reaches zero.
KERNELS = [NORMAL, SQUARE_ROOT, clv.SquareRoot(kappa=1.0, theta=0.06, sigma=0.8, start=0.09)]
STRIKES = np.linspace(50, 200, 31)
TENTH_OF_A_BASIS_POINT = 1e-5
# Spanderen's (2019) SABR test case, where Hagan's formula has a negative density.
TEST_BED = {"forward": 1.0, "expiry": 2.0, "alpha": 0.35, "beta": 0.25, "nu": 1.0, "rho": 0.25}


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("method", ["quadrature", "pde"])
def test_ten_points_give_blacks_prices_back(kernel, method):
    model = clv.fit(BLACK, [1.0], kernel=kernel, points=10, refine=False)
    forward = 100 * np.exp(0.06)
    d1 = np.log(forward / STRIKES) / 0.25 + 0.125
    calls = np.exp(-0.1) * (forward * ndtr(d1) - STRIKES * ndtr(d1 - 0.25))
    vegas = np.exp(-0.1) * forward * np.exp(-(d1**2) / 2) / np.sqrt(2 * np.pi)
    puts = calls - np.exp(-0.1) * (forward - STRIKES)
    for option, expected in (("call", calls), ("put", puts)):
        errors = model.price(STRIKES, 1.0, option=option, method=method) - expected
        assert np.abs(errors / vegas).max() < TENTH_OF_A_BASIS_POINT


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("market", [SKEWED, FELLER_VIOLATED])
def test_hestons_vols_come_back_at_and_between_the_expiries(kernel, market):
    model, expiries = clv.fit(market, [0.5, 5.0], kernel=kernel), [[0.5], [1.0], [5.0]]
    assert np.abs(model.vol(STRIKES, expiries) - market.vol(STRIKES, expiries)).max() < TENTH_OF_A_BASIS_POINT
    assert model.price(STRIKES, expiries) == pytest.approx(market.price(STRIKES, expiries), abs=1e-5)


@pytest.mark.parametrize("kernel", [NORMAL, SQUARE_ROOT])
def test_gauss_nodes_alone_converge(kernel):
    models = (clv.fit(SKEWED, [1.0], kernel=kernel, points=points, refine=False) for points in (6, 12, 32))
    errors = [np.abs(model.vol(STRIKES, 1.0) - SKEWED.vol(STRIKES, 1.0)).max() for model in models]
    assert errors[0] > 5 * errors[1] > 25 * errors[2]
    assert errors[2] < TENTH_OF_A_BASIS_POINT


@pytest.mark.parametrize("kernel", KERNELS)
def test_monte_carlo_gives_hestons_prices_back(kernel):
    simulation = clv.fit(SKEWED, [1.0], kernel=kernel).monte_carlo(paths=30_000, seed=1)
    prices, errors = simulation.price([70, 100, 130], 1.0, option="put")
    assert np.all(np.abs(prices - SKEWED.price([70, 100, 130], 1.0, option="put")) < 3.5 * errors)
    assert np.all(errors < 0.15)


@pytest.mark.parametrize("kernel", [NORMAL, SQUARE_ROOT])
def test_a_shifted_sabr_surface_comes_back_with_its_mass_at_zero(kernel):
    table = pd.DataFrame({"expiry": [1.0, 5.0], "forward": [-0.004, -0.002], "nu": [0.6, 0.4]})
    surface = Surface(table.assign(alpha=0.022, beta=0.25, rho=0.1, shift=0.02), engine="pde")
    model, strikes = clv.fit(surface, surface.expiries, kernel=kernel), np.linspace(-0.0195, 0.03, 20)
    for expiry in surface.expiries:
        smile = surface.smile(expiry)
        assert np.abs(model.vol(strikes, expiry) - smile.vol(strikes)).max() < TENTH_OF_A_BASIS_POINT
    for method in ("quadrature", "pde"):
        assert model.price([-0.03, 0.0], 5.0, method=method) == pytest.approx(
            [0.028, smile.price(0.0)], rel=1e-5
        )
    spots = model.monte_carlo(paths=20_000, seed=1).spots([1.0, 5.0])
    assert smile.mass_at_zero > 0.2
    assert spots.min() == -0.02
    assert np.mean(spots[:, 1] == -0.02) == pytest.approx(smile.mass_at_zero, abs=0.01)


def test_a_cube_is_read_at_one_tenor():
    table = pd.DataFrame({"tenor": [2.0, 10.0], "forward": [0.02, 0.03]})
    cube = Surface(table.assign(expiry=1.0, alpha=0.2, beta=1.0, nu=0.0, rho=0.0), engine="hagan")
    model = clv.fit(cube, [1.0], kernel=NORMAL, tenor=10)
    assert (model.spot, model.vol(0.035, 1.0)) == pytest.approx((0.03, 0.2))
    with pytest.raises(InputError, match="tenor must be between 2 and 10"):
        clv.fit(cube, [1.0], kernel=NORMAL)


@pytest.mark.parametrize("kernel", [NORMAL, SQUARE_ROOT])
def test_a_falling_distribution_function_is_refused_with_its_strike(kernel):
    hagan = Smile(**TEST_BED, engine="hagan")
    with pytest.raises(InputError, match="must not fall, but at expiry = 2 ") as caught:
        clv.fit(hagan, [2.0], kernel=kernel)
    strike = float(re.search(r"strike = ([\d.]+)", str(caught.value))[1])
    assert hagan.density(0.95 * strike) < 0
    exact = Smile(**TEST_BED, engine="pde")
    assert clv.fit(exact, [2.0], kernel=kernel).price(strike, 2.0) == pytest.approx(exact.price(strike))


def test_auto_turns_to_the_pde_where_the_networks_distribution_falls(monkeypatch):
    monkeypatch.setattr(selection, "released", lambda: selection.resolve("hagan"))
    model = clv.fit(Smile(**TEST_BED), [2.0], kernel=NORMAL)
    assert model.price(0.1, 2.0) == pytest.approx(Smile(**TEST_BED, engine="pde").price(0.1))
    with pytest.raises(InputError, match="must not fall"):
        clv.fit(Smile(**TEST_BED, engine="network"), [2.0], kernel=NORMAL)


@pytest.mark.parametrize(
    ("name", "options", "tenor"),
    [
        ("sx5e_20100301", {"beta": 0.5}, None),
        ("btc_deribit_20260521", {"beta": 1.0}, None),
        ("eur_strata_20160229", {"beta": 0.5, "shift": 0.03}, 5.0),
    ],
)
def test_surfaces_fitted_to_real_quotes_come_back(market, name, options, tenor):
    surface = Surface(calibrate_all(read_quotes(market / f"{name}.csv"), **options))
    model = clv.fit(surface, surface.expiries, kernel=SQUARE_ROOT, tenor=tenor)
    for expiry in surface.expiries:
        smile = surface.smile(expiry, tenor)
        deviation = smile.vol(smile.forward) * np.sqrt(expiry)
        strikes = (smile.forward + smile.shift) * np.exp(deviation * np.linspace(-2, 1.5, 8)) - smile.shift
        readings = (smile, replace(smile, engine="pde"))  # "auto" may have turned to the second
        errors = (np.abs(model.vol(strikes, expiry) - each.vol(strikes)).max() for each in readings)
        assert any(error < TENTH_OF_A_BASIS_POINT for error in errors)


def test_the_spiky_densities_of_a_fit_to_noisy_quotes_are_followed(market):
    quotes = read_quotes(market / "spx_yfinance_20260130.csv")
    quotes = quotes[quotes.expiry == quotes.expiry.max()]
    surface = local_volatility.andreasen_huge(quotes)
    model = clv.fit(surface, surface.expiries, kernel=NORMAL)
    errors = model.vol(quotes.strike, quotes.expiry) - surface.vol(quotes.strike, quotes.expiry)
    assert np.abs(errors).max() < TENTH_OF_A_BASIS_POINT


def test_a_local_volatility_surface_comes_back_from_its_first_instants_on():
    strikes = np.linspace(-0.01, 0.02, 7)
    quotes = pd.DataFrame({"strike": strikes, "vol": 0.3 - 3 * strikes})
    quotes = quotes.assign(smile="2Y", expiry=2.0, forward=0.002, vol_type="lognormal", shift=0.02)
    surface = local_volatility.andreasen_huge(quotes)
    model = clv.fit(surface, [2.0], kernel=NORMAL)
    for expiry in (0.3, 2.0):
        assert (
            np.abs(model.vol(strikes, expiry) - surface.vol(strikes, expiry)).max() < TENTH_OF_A_BASIS_POINT
        )
    assert model.vol(0.002, 1e-5) == pytest.approx(surface.vol(0.002, 0.002), rel=1e-4)


@pytest.mark.parametrize("result", [clv.Model, clv.MonteCarlo])
def test_results_are_not_made_by_hand(result):
    with pytest.raises(TypeError, match="comes from"):
        result()


def test_scalars_give_floats():
    model = clv.fit(BLACK, 1.0, kernel=NORMAL)
    results = [
        model.price(100, 1),
        model.vol(100, 1),
        model.forward_start(1, reset=0.5, expiry=1),
        model.forward_vol(1, reset=0.5, expiry=1),
        model.double_no_touch(lower=50, upper=200, expiry=1),
        *model.monte_carlo(paths=2).price(100, 1),
    ]
    assert {type(result) for result in results} == {float}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: clv.fit(0.2, [1], kernel=NORMAL), "market must be a Heston"),
        (lambda _: clv.fit(BLACK, [], kernel=NORMAL), "at least one expiry"),
        (lambda _: clv.fit(BLACK, [1, -1], kernel=NORMAL), r"expiries\[1\] = -1"),
        (lambda _: clv.fit(BLACK, [1], kernel="normal"), "kernel must be an OrnsteinUhlenbeck"),
        (lambda _: clv.fit(BLACK, [1], kernel=NORMAL, points=100), "points must be at most 64"),
        (lambda _: clv.fit(BLACK, [1], kernel=NORMAL, tenor=5), "tenor must be None"),
        (lambda _: clv.fit(BLACK, [10], kernel=replace(NORMAL, kappa=-6)), "kappa must be at least -5"),
        (lambda _: replace(BLACK, vol=0), "vol must be positive"),
        (lambda _: replace(SQUARE_ROOT, start=-1), "start must be positive"),
        (lambda _: replace(SQUARE_ROOT, sigma=3), "must be at least 0.05, but is 0.008"),
        (lambda model: model.price(100, 2), "at most 1, the last one fitted, but expiry = 2"),
        (lambda model: model.price(100, 1, method="tree"), "method must be one of"),
        (lambda model: model.vol(-1, 1), r"strike \+ shift must be positive"),
        (lambda model: model.forward_start(1, reset=1, expiry=0.5), "reset must be before expiry"),
        (lambda model: model.forward_start(1, reset=0.99999, expiry=1), "use monte_carlo"),
        (lambda model: model.forward_vol(9, reset=0.5, expiry=1), "moneyness must be near enough"),
        (lambda model: model.double_no_touch(lower=120, upper=80, expiry=1), "lower must be below upper"),
        (
            lambda model: model.double_no_touch(lower=0, upper=120, expiry=1),
            r"lower \+ shift must be positive",
        ),
        (lambda model: model.monte_carlo(paths=1), "paths must be a whole number of at least 2"),
        (lambda model: model.monte_carlo(paths=9).spots([1, 0.5]), "times must rise"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(clv.fit(BLACK, [1.0], kernel=NORMAL))
