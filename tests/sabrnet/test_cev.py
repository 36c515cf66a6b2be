"""The models are made up. Expected values are QuantLib's, computed here, or the closed forms named."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, special

from sabrnet import DomainError, InputError, cev

BETAS = [-3.0, -0.5, 0.0, 0.5, 0.9, 0.9999, 1.0, 1.0001, 1.3, 2.0, 5.0]
STRIKES = np.array([0.02, 0.5, 1.4, 2.0, 2.1, 3.5, 9.0])


def model(beta, vol=0.5):
    return {"forward": 2.0, "expiry": 2.0, "alpha": vol * 2.0 ** (1 - beta), "beta": beta}


@pytest.mark.parametrize("beta", [-3.0, -0.5, 0.0, 0.3, 0.9, 1.3, 2.0, 5.0])
def test_prices_and_law_match_quantlib(beta):
    today, alpha = ql.Settings.instance().evaluationDate, model(beta)["alpha"]
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    for name, kind in (("put", ql.Option.Put), ("call", ql.Option.Call)):
        for strike in STRIKES[1:]:
            option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, strike), ql.EuropeanExercise(today + 730))
            option.setPricingEngine(ql.AnalyticCEVEngine(2.0, alpha, beta, curve))
            assert cev.price(strike, **model(beta), option=name) == pytest.approx(option.NPV(), abs=1e-12)
    law = ql.CEVRNDCalculator(2.0, alpha, beta)
    assert cev.cdf(STRIKES[1:], **model(beta)) == pytest.approx(
        [law.cdf(k, 2.0) for k in STRIKES[1:]], abs=1e-12
    )


def test_beta_zero_is_brownian_motion_less_its_mirror_image():
    deviation = math.sqrt(2.0)
    below = special.ndtr((STRIKES - 2) / deviation) + special.ndtr(-(STRIKES + 2) / deviation)
    assert cev.cdf(STRIKES, **model(0.0)) == pytest.approx(below, rel=1e-12)
    assert cev.mass_at_zero(**model(0.0)) == pytest.approx(2 * special.ndtr(-2 / deviation), rel=1e-12)


def test_beta_one_is_black():
    expected = [ql.blackFormula(ql.Option.Call, strike, 2.0, 0.5 * math.sqrt(2)) for strike in STRIKES]
    assert cev.price(STRIKES, **model(1.0), option="call") == pytest.approx(expected, rel=1e-12)


def test_beta_two_loses_the_mean_of_the_inverse_bessel_process():
    # Its mean is F erf(1 / (a sqrt(2))), and the total vol a is 1 / sqrt(2) here.
    assert cev.mean(**model(2.0)) == pytest.approx(2 * math.erf(1.0), rel=1e-13)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("function", [cev.price, cev.cdf])
def test_no_step_where_the_expansion_about_black_takes_over(function, side):
    inside, outside = (1 + side * 1e-3 / (0.5 * math.sqrt(2)) * nudge for nudge in (1 - 1e-9, 1 + 1e-9))
    assert function(STRIKES, **model(inside)) == pytest.approx(function(STRIKES, **model(outside)), abs=1e-9)


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("vol", [0.01, 0.5, 2.0])
@pytest.mark.parametrize("option", ["put", "call"])
def test_pde_is_within_a_millionth_of_the_formula(beta, vol, option):
    exact = cev.price(STRIKES, **model(beta, vol), option=option)
    assert cev.price(STRIKES, **model(beta, vol), option=option, engine="pde") == pytest.approx(
        exact, abs=1e-6
    )


@pytest.mark.parametrize("engine", ["formula", "pde"])
@pytest.mark.parametrize("beta", [1.8, 2.0, 5.0])
def test_parity_of_a_strict_local_martingale(beta, engine):
    # F^(2 (1 - beta)) is a squared Bessel process, which makes the mean an incomplete gamma function.
    start = 1 / (0.5 * (1 - beta)) ** 2
    mean = 2.0 * special.gammainc(1 / (2 * (beta - 1)), start / (2 * 2.0))
    assert mean < 1.9
    call, put = (cev.price(STRIKES, **model(beta), option=kind, engine=engine) for kind in ("call", "put"))
    assert put == pytest.approx(call + STRIKES - mean, abs=1e-6)


@pytest.mark.parametrize("beta", [-0.5, 0.5, 1.0, 2.0])
def test_a_put_is_the_integral_of_the_distribution_function(beta):
    area = integrate.fixed_quad(lambda strikes: cev.cdf(strikes, **model(beta)), 0, 2.5, n=80)[0]
    assert cev.price(2.5, **model(beta)) == pytest.approx(area, rel=1e-9)


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("vol", [1e-4, 0.5, 3.0])
def test_quantiles_invert_the_law_above_the_mass_at_zero(beta, vol):
    parameters = model(beta, vol)
    probabilities = np.array([0.0, 1e-12, 1e-4, 0.1, 0.5, 0.9, 0.999, 1 - 1e-9])
    reached = cev.cdf(cev.quantile(probabilities, **parameters), **parameters)
    assert reached == pytest.approx(
        np.maximum(probabilities, cev.mass_at_zero(**parameters)), rel=1e-8, abs=0
    )
    assert cev.quantile([0.0, 1.0], **parameters).tolist() == [0.0, math.inf]


@pytest.mark.parametrize("beta", [-50.0, *BETAS, 0.998, 1.002, 50.0])
@pytest.mark.parametrize("vol", [1e-9, 0.002, 1.0, 1000.0])
def test_extreme_strikes_keep_within_bounds(beta, vol):
    strikes = 2 * np.logspace(-200, 200, 81)
    chances, puts = cev.cdf(strikes, **model(beta, vol)), cev.price(strikes, **model(beta, vol))
    assert chances[0] >= 0 and np.diff(chances).min() >= -1e-12 and chances[-1] <= 1  # noqa: PT018
    assert np.all(puts >= np.maximum(strikes - 2, 0) * (1 - 1e-12))
    assert np.all(puts <= strikes * (1 + 1e-12))


def test_parameters_broadcast_and_scalars_give_a_float():
    betas, forwards = [0.5, 1.5, 0.5], [[1.0], [2.0]]
    table = cev.price(1.2, forward=forwards, expiry=1, alpha=0.3, beta=betas)
    singles = [[cev.price(1.2, forward=f, expiry=1, alpha=0.3, beta=b) for b in betas] for (f,) in forwards]
    assert table.tolist() == singles
    assert type(singles[0][0]) is float
    assert cev.price([], **model(0.5), engine="pde").shape == (0,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"strike": -1.0}, "strike = -1"),
        ({"forward": 0.0}, "forward = 0"),
        ({"expiry": [1.0, math.nan]}, r"expiry\[1\] = nan"),
        ({"alpha": -0.1}, "alpha = -0.1"),
        ({"beta": math.inf}, "beta = inf"),
        ({"beta": 5000.0}, "sqrt.expiry.. must be between"),
        ({"option": "straddle"}, "option = 'straddle'"),
        ({"engine": "tree"}, "engine = 'tree'"),
        ({"strike": [1, 2], "alpha": [1, 2, 3]}, "broadcast"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        cev.price(**{"strike": 1.0, **model(0.5), **change})


def test_a_probability_above_one_is_refused():
    with pytest.raises(InputError, match=r"probability = 1\.5"):
        cev.quantile(1.5, **model(0.5))


def test_a_pde_that_misses_its_tolerance_says_so(monkeypatch):
    monkeypatch.setattr("sabrnet_solvers.cev_pde._MOST_DOUBLINGS", 1)
    with pytest.raises(DomainError, match='pass engine="formula"'):
        cev.price(2.0, **model(0.5), engine="pde")
