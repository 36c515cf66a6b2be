"""Forward-start options and double-no-touches, against closed forms, QuantLib and Monte Carlo.

The markets and kernels are from Spanderen's two posts on CLV. BROWNIAN and the SABR smiles are made up, and
REFLECTED_ROOT is the variance of FELLER_VIOLATED.
"""

import runpy
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.special import ndtr, ndtri
from scipy.stats import ncx2

from sabrnet import Surface, clv
from sabrnet.heston import Heston

BLACK = clv.Black(spot=100, rate=0.1, dividend=0.04, vol=0.25)
SKEWED = Heston(spot=100, rate=0.1, dividend=0.05, v0=0.09, kappa=1.0, theta=0.06, sigma=0.4, rho=-0.75)
FELLER_VIOLATED = replace(SKEWED, rate=0.02, dividend=0.01, sigma=0.8, rho=-0.8)
BROWNIAN = clv.OrnsteinUhlenbeck(kappa=0.0)
NORMAL = clv.OrnsteinUhlenbeck(kappa=-0.075, theta=0.05, sigma=0.25, start=0.05)
FIRST_ROOT = clv.SquareRoot(kappa=0.2, theta=0.09, sigma=0.1, start=0.09)
SECOND_ROOT = clv.SquareRoot(kappa=0.1, theta=0.09, sigma=0.1, start=0.25)
REFLECTED_ROOT = clv.SquareRoot(kappa=1.0, theta=0.06, sigma=0.8, start=0.09)
MONEYNESS = np.array([0.5, 0.75, 1.0, 1.25, 1.5, 2.0])


def assert_within_error(prices, estimate):
    assert np.all(np.abs(prices - estimate.value) < 3.5 * estimate.standard_error)


@pytest.mark.parametrize("kappa", [-0.075, 1e-9, 1.0])
@pytest.mark.parametrize("reset", [0.01, 1.0])
def test_two_lognormal_spots_give_margrabes_forward_vol(kappa, reset):
    expiry = reset + 0.5
    correlation = np.sqrt(np.expm1(2 * kappa * reset) / np.expm1(2 * kappa * expiry))
    expected = 0.25 * np.sqrt((reset + expiry - 2 * correlation * np.sqrt(reset * expiry)) / 0.5)
    model = clv.fit(BLACK, [expiry], kernel=clv.OrnsteinUhlenbeck(kappa=kappa))
    assert model.forward_vol([0.7, 1.0, 1.4], reset=reset, expiry=expiry) == pytest.approx(expected, abs=1e-5)


def test_a_square_root_forward_start_agrees_with_integrating_the_transition_density():
    def law(start, time):
        # FIRST_ROOT's: sigma^2 is 0.01, 4 kappa is 0.8, and 4 kappa theta / sigma^2 is 7.2.
        scale = 0.01 * (1 - np.exp(-0.2 * time)) / 0.8
        return ncx2(7.2, start * np.exp(-0.2 * time) / scale, scale=scale)

    def spots(levels, time):
        return 100 * np.exp(
            (0.06 - 0.25**2 / 2) * time + 0.25 * np.sqrt(time) * ndtri(law(0.09, time).cdf(levels))
        )

    scores = np.linspace(-5.5, 5.5, 45)[:, np.newaxis]
    first, second = law(0.09, 1.0).ppf(ndtr(scores)), np.linspace(1e-4, 0.45, 2000)
    payoffs = np.maximum(spots(first, 1.0) - spots(second, 1.5), 0)
    inner = np.trapezoid(payoffs * law(first, 0.5).pdf(second), second)
    expected = np.exp(-0.15) * np.average(inner, weights=np.exp(-(scores[:, 0] ** 2) / 2))
    found = clv.fit(BLACK, [1.5], kernel=FIRST_ROOT).forward_start(1.0, reset=1.0, expiry=1.5, option="put")
    assert found == pytest.approx(expected, rel=3e-5)


@pytest.mark.parametrize("kernel", [NORMAL, FIRST_ROOT, SECOND_ROOT, REFLECTED_ROOT])
def test_forward_smiles_are_skewed_and_agree_with_monte_carlo(kernel):
    model, dates = clv.fit(SKEWED, [1.5], kernel=kernel), {"reset": 1.0, "expiry": 1.5}
    simulation = model.monte_carlo(paths=50_000, seed=2)
    for option in ("call", "put"):
        prices = model.forward_start(MONEYNESS, **dates, option=option)
        assert_within_error(prices, simulation.forward_start(MONEYNESS, **dates, option=option))
    vols = model.forward_vol(MONEYNESS, **dates)
    assert vols[0] > vols[1] > vols[2] + 0.02
    assert vols[0] > vols[-1] > vols[3]


@pytest.mark.parametrize(("lower", "upper"), [(80.0, 125.0), (99.0, 200.0), (40.0, 110.0)])
def test_a_brownian_kernel_gives_blacks_double_no_touch(lower, upper):
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, rate, days)) for rate in (0.04, 0.1)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.25, days)),
    )
    payoff, exercise = ql.CashOrNothingPayoff(ql.Option.Call, 0.0, 1.0), ql.EuropeanExercise(today + 365)
    option = ql.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, lower, upper, 0.0, payoff, exercise)
    option.setPricingEngine(ql.AnalyticDoubleBarrierBinaryEngine(process))
    found = clv.fit(BLACK, [1.0], kernel=BROWNIAN).double_no_touch(lower=lower, upper=upper, expiry=1.0)
    assert found == pytest.approx(option.NPV(), abs=2e-5)


@pytest.mark.parametrize(
    "kernel",
    [
        *(clv.OrnsteinUhlenbeck(kappa=kappa, theta=100, sigma=0.15, start=100) for kappa in (-0.5, 0.25)),
        FIRST_ROOT,
        REFLECTED_ROOT,
    ],
)
def test_double_no_touch_by_pde_agrees_with_monte_carlo(kernel):
    model = clv.fit(FELLER_VIOLATED, [1.0], kernel=kernel)
    contract = {"lower": [75, 50], "upper": [125, 150], "expiry": 1.0}
    estimate = model.monte_carlo(paths=50_000, seed=3).double_no_touch(**contract, steps=40)
    assert_within_error(model.double_no_touch(**contract), estimate)
    assert np.all(estimate.standard_error < 0.0025)


def test_monte_carlo_keeps_its_paths_when_a_barrier_is_bumped():
    model = clv.fit(BLACK, [1.0], kernel=NORMAL)
    contract = {"lower": 70, "upper": [130, 130.1], "expiry": 1.0}
    simulated = model.monte_carlo(paths=10_000, seed=1).double_no_touch(**contract).value
    assert np.diff(simulated) == pytest.approx(np.diff(model.double_no_touch(**contract)), rel=0.15)


def test_a_corridor_that_is_left_or_out_of_reach():
    model = clv.fit(replace(BLACK, vol=0.002), [1.0], kernel=BROWNIAN)
    contract = {"lower": [100, 101, 90, 50], "upper": [120, 120, 102, 200], "expiry": 1.0}
    expected = pytest.approx([0, 0, 0, np.exp(-0.1)], abs=1e-7)
    assert model.double_no_touch(**contract) == expected
    assert model.monte_carlo(paths=100, seed=1).double_no_touch(**contract).value == expected


def test_exotics_on_sabr_smiles_with_mass_at_zero_and_shifts_that_differ():
    table = pd.DataFrame({"expiry": [1.0, 5.0], "forward": [-0.004, -0.002], "shift": [0.02, 0.025]})
    model = clv.fit(
        Surface(table.assign(alpha=0.022, beta=0.25, nu=0.4, rho=0.1), engine="pde"), [5.0], kernel=NORMAL
    )
    simulation, dates = model.monte_carlo(paths=40_000, seed=4), {"reset": 1.0, "expiry": 5.0}
    earlier, later = simulation.spots([1.0, 5.0]).T
    estimate = simulation.forward_start([0.5, 1.0], **dates)
    assert estimate.value[1] == pytest.approx(np.maximum(later - earlier, 0).mean())
    assert_within_error(model.forward_start([0.5, 1.0], **dates), estimate)
    contract = {"lower": -0.018, "upper": 0.015, "expiry": 2.0}
    assert_within_error(model.double_no_touch(**contract), simulation.double_no_touch(**contract, steps=40))


def test_the_example_goes_from_a_quote_file_to_exotics(tmp_path, monkeypatch):
    picture = tmp_path / "exotics.png"
    monkeypatch.setattr(sys, "argv", ["exotics_from_quotes.py", str(picture)])
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "exotics_from_quotes.py"))
    assert example["vanilla_gap"] < 1e-5
    quoted = example["quoted"]
    assert example["model"].vol(quoted.strike, 1.0) == pytest.approx(quoted.vol.to_numpy(), abs=0.006)
    assert_within_error(example["forward_start"], example["simulated_start"])
    assert_within_error(example["no_touch"], example["simulated_no_touch"])
    assert picture.read_bytes().startswith(b"\x89PNG")
