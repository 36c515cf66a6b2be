"""The models are made up. Expected values are QuantLib's, computed here, or closed forms."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad, simpson, solve_ivp
from scipy.stats import kstest, lognorm, ncx2

from sabrnet import DomainError, InputError, clv
from sabrnet.heston import Heston

MILD = Heston(spot=100, rate=0.1, dividend=0.05, v0=0.09, kappa=2.0, theta=0.06, sigma=0.4, rho=-0.75)
FELLER_VIOLATED = replace(MILD, kappa=0.5, theta=0.04, sigma=1.0, rho=-0.9)
EXPLOSIVE = replace(MILD, kappa=0.1, sigma=1.5, rho=0.8)  # moments just above the first become infinite
HEAVY = Heston(spot=1, rate=0.05, dividend=0.03, v0=0.1, kappa=1.0, theta=0.2, sigma=2.0, rho=0.5)
ABSORBED = [replace(MILD, theta=0.0), replace(MILD, kappa=0.0)]  # once at zero, the variance stays there
FROZEN = replace(MILD, v0=0.0, theta=0.0)
STRIKES = np.array([40.0, 80, 100, 105, 130, 250])


def quantlib_prices(model, days, kind):
    today = ql.Settings.instance().evaluationDate
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, value, ql.Actual365Fixed()))
        for value in (model.rate, model.dividend)
    )
    variance = (model.v0, model.kappa, model.theta, model.sigma, model.rho)
    process = ql.HestonProcess(rate, dividend, ql.QuoteHandle(ql.SimpleQuote(model.spot)), *variance)
    engine = ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-13, 1_000_000)
    for strike in STRIKES:
        option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, strike), ql.EuropeanExercise(today + days))
        option.setPricingEngine(engine)
        yield option.NPV()


@pytest.mark.parametrize("model", [MILD, FELLER_VIOLATED, EXPLOSIVE, replace(MILD, v0=1e-3, sigma=0.01)])
@pytest.mark.parametrize("days", [30, 365, 3650])
def test_vanillas_agree_with_quantlib(model, days):
    for option, kind in (("call", ql.Option.Call), ("put", ql.Option.Put)):
        expected = list(quantlib_prices(model, days, kind))
        assert model.price(STRIKES, days / 365, option=option) == pytest.approx(expected, abs=1e-8, rel=0)


@pytest.mark.parametrize("model", [MILD, FELLER_VIOLATED])
def test_vanillas_by_integrating_the_density_agree_with_quantlib(model):
    for strike, expected in zip(STRIKES, quantlib_prices(model, 365, ql.Option.Call), strict=True):
        found = model.price_payoff(
            lambda spot, strike=strike: np.maximum(spot - strike, 0), 1.0, breaks=strike
        )
        assert found == pytest.approx(expected, abs=1e-8, rel=0)


@pytest.mark.parametrize("model", [MILD, FELLER_VIOLATED])
@pytest.mark.parametrize("expiry", [0.02, 5.0])
def test_the_density_integrates_to_one_and_has_the_forward_as_its_mean(model, expiry):
    places = np.linspace(-6.5, 4, 1501)
    spots = model.forward(expiry) * np.exp(0.2 * np.sqrt(expiry) * np.sinh(places))
    mass = model.density(spots, expiry) * spots * 0.2 * np.sqrt(expiry) * np.cosh(places)
    assert simpson(mass, x=places) == pytest.approx(1, abs=1e-9)
    assert simpson(mass * spots, x=places) == pytest.approx(100 * np.exp(0.05 * expiry), rel=1e-9)


def test_a_log_contract_pays_half_the_expected_variance():
    variance = 0.06 * 2 + (0.09 - 0.06) * (1 - np.exp(-4)) / 2
    found = MILD.price_payoff(lambda spot: -2 * np.log(spot / MILD.forward(2.0)), 2.0)
    assert found == pytest.approx(np.exp(-0.2) * variance, rel=1e-9)


@pytest.mark.parametrize("strike", [61, 93, 100, 118])
def test_a_jump_is_found_without_being_listed(strike):
    assert MILD.price_payoff(lambda spot: spot < strike, 1.0) == pytest.approx(
        np.exp(-0.1) * MILD.cdf(strike, 1.0)
    )


@pytest.mark.parametrize("power", [1.01, 2.0, -1.0])
def test_an_infinite_mean_is_refused(power):
    with pytest.raises(DomainError, match="mean is infinite"):
        EXPLOSIVE.price_payoff(lambda spot: spot**power, 10.0)


def test_a_call_whose_value_lies_partly_beyond_any_float():
    # QuantLib's AnalyticHestonEngine gives this price.
    assert HEAVY.price_payoff(lambda spot: np.maximum(spot - 1, 0), 5.0) == pytest.approx(
        0.30107447, abs=5e-9
    )


@pytest.mark.parametrize(
    ("model", "expiry"),
    [
        (HEAVY, 5.0),
        (EXPLOSIVE, 30.0),
        (replace(MILD, v0=0.017, kappa=0.0, sigma=2.4, rho=1.0), 18.0),  # next to nothing lies in between
        (replace(MILD, v0=4.0, kappa=0.0, sigma=1.0), 30.0),  # a heavy tail towards zero
    ],
)
def test_under_heavy_tails_the_bond_the_spot_and_the_log_contracts_keep_their_prices(model, expiry):
    forward, discount = model.forward(expiry), np.exp(-model.rate * expiry)

    def half_variance(speed):
        def mean(time):
            reverted = -np.expm1(-speed * time) / speed if speed else time
            return model.v0 * np.exp(-speed * time) + model.kappa * model.theta * reverted

        return quad(mean, 0, expiry)[0] / 2

    for payoff, expected in (
        (lambda _: 1.0, 1.0),
        (lambda share: share, 1.0),
        (np.log, -half_variance(model.kappa)),
        # With the spot as numeraire, the variance reverts at another speed.
        (lambda share: share * np.log(share), half_variance(model.kappa - model.rho * model.sigma)),
    ):
        found = model.price_payoff(lambda spot, payoff=payoff: payoff(spot / forward), expiry)
        assert found == pytest.approx(discount * expected, rel=1e-8)


@pytest.mark.parametrize("power", [-3.1, 22.7])  # at five years, moments are finite from -3.12 to 22.8
def test_a_power_just_short_of_exploding_has_the_mean_of_riccatis_equation(power):
    def rates(_, state):
        speed = MILD.kappa - MILD.rho * MILD.sigma * power
        growth = power * (power - 1) / 2 - speed * state[0] + (MILD.sigma * state[0]) ** 2 / 2
        return [growth, MILD.kappa * MILD.theta * state[0]]

    per_variance, constant = solve_ivp(rates, (0, 5), [0, 0], method="DOP853", rtol=1e-12, atol=1e-12).y[
        :, -1
    ]
    found = MILD.price_payoff(lambda spot: (spot / MILD.forward(5.0)) ** power, 5.0)
    assert found == pytest.approx(np.exp(MILD.v0 * per_variance + constant - 0.5), rel=1e-7)


@pytest.mark.parametrize("rho", [-1.0, 0.0, 0.5, 1.0])
@pytest.mark.parametrize(
    ("change", "variance"),
    [({}, 0.12 + 0.015 * (1 - np.exp(-4))), ({"theta": 0}, 0.045 * (1 - np.exp(-4))), ({"kappa": 0}, 0.18)],
)
def test_at_a_sigma_of_zero_the_model_is_blacks(change, variance, rho):
    # The total variance is theta T + (v0 - theta) (1 - exp(-kappa T)) / kappa.
    model = replace(MILD, sigma=0, rho=rho, **change)
    law = lognorm(variance**0.5, scale=100 * np.exp(0.1 - variance / 2))
    assert model.vol(STRIKES, 2.0) == pytest.approx((variance / 2) ** 0.5, rel=1e-10)
    assert model.density(STRIKES, 2.0) == pytest.approx(law.pdf(STRIKES), rel=1e-9)
    assert model.cdf(STRIKES, 2.0) == pytest.approx(law.cdf(STRIKES), rel=1e-9)
    assert model.price_payoff(np.square, 2.0) == pytest.approx(np.exp(-0.2) * law.moment(2), rel=1e-9)
    draws = model.sample(2.0, paths=2000, seed=1)
    assert kstest(draws.spot, law.cdf).pvalue > 0.01
    assert draws.variance == pytest.approx(model.theta + (0.09 - model.theta) * np.exp(-2 * model.kappa))


def test_a_nearly_certain_variance_is_drawn_with_the_exact_schemes_spread_and_correlation():
    def moments(sigma):
        spots, variances = replace(MILD, sigma=sigma).sample(1.0, paths=20_000, seed=1)
        return variances.std() / sigma, np.corrcoef(np.log(spots), variances)[0, 1]

    assert moments(1e-9) == pytest.approx(moments(1e-3), rel=0.03)


@pytest.mark.parametrize("model", ABSORBED)
def test_at_a_theta_or_kappa_of_zero_prices_are_the_limit_of_quantlibs(model):
    near = replace(model, kappa=max(model.kappa, 1e-12), theta=max(model.theta, 1e-12))  # it refuses zero
    expected = list(quantlib_prices(near, 730, ql.Option.Call))
    assert model.price(STRIKES, 2.0) == pytest.approx(expected, abs=1e-8, rel=0)
    assert model.price_payoff(lambda spot: np.maximum(spot - 100, 0), 2.0) == pytest.approx(expected[2])


@pytest.mark.parametrize("model", ABSORBED)
def test_zero_absorbs_the_variance_as_often_as_feller_says(model):
    draws = model.sample(1.0, paths=10_000, seed=1)
    span = np.expm1(model.kappa) / model.kappa if model.kappa else 1.0
    assert np.mean(draws.variance == 0) == pytest.approx(np.exp(-2 * 0.09 / (0.4**2 * span)), abs=0.015)
    assert kstest(draws.spot[:5000], lambda spot: model.cdf(spot, 1.0)).pvalue > 0.01


@pytest.mark.parametrize("model", [FROZEN, replace(MILD, v0=0.0, kappa=0.0, sigma=0.0)])
def test_with_no_variance_the_spot_ends_at_the_forward(model):
    forward = 100 * np.exp(0.05)
    assert model.price(STRIKES, 1.0) == pytest.approx(np.exp(-0.1) * np.maximum(forward - STRIKES, 0))
    assert model.vol(90.0, 1.0) == model.density(90.0, 1.0) == 0
    assert model.cdf([90.0, model.forward(1.0), 110.0], 1.0).tolist() == [0, 1, 1]
    assert model.price_payoff(np.square, 1.0) == pytest.approx(np.exp(-0.1) * forward**2)
    assert model.sample(1.0, paths=2).spot == pytest.approx(forward)


def test_without_vol_of_variance_the_smile_is_flat_far_into_the_wings():
    model = replace(MILD, v0=0.06, sigma=1e-10)
    assert model.vol([5.0, 100, 2000], [[1 / 365], [10]]) == pytest.approx(
        np.full((2, 3), 0.06**0.5), rel=1e-7
    )


def test_perfect_negative_correlation_bounds_the_spot():
    model = replace(MILD, rho=-1.0)
    bound = model.forward(1.0) * np.exp((0.09 + 2 * 0.06) / 0.4)
    assert model.price(1.001 * bound, 1.0) == model.vol(1.001 * bound, 1.0) == 0
    assert model.price(0.97 * bound, 1.0) > 0
    assert model.price(110, 1.0) == pytest.approx(replace(MILD, rho=-1 + 1e-9).price(110, 1.0), abs=1e-7)


@pytest.mark.parametrize("model", [MILD, FELLER_VIOLATED])
def test_one_five_year_step_is_within_monte_carlo_error(model):
    paths = 40_000
    draws = model.sample(5.0, paths=paths, seed=3)
    payoffs = np.exp(-0.5) * np.maximum(draws.spot[:, np.newaxis] - STRIKES, 0)
    errors = payoffs.mean(axis=0) - model.price(STRIKES, 5.0)
    assert np.all(np.abs(errors) < 3.5 * payoffs.std(axis=0) / np.sqrt(paths))
    assert kstest(draws.spot[:5000], lambda spot: model.cdf(spot, 5.0)).pvalue > 0.01
    scale = model.sigma**2 * (1 - np.exp(-5 * model.kappa)) / (4 * model.kappa)
    law = ncx2(
        4 * model.kappa * model.theta / model.sigma**2, 0.09 * np.exp(-5 * model.kappa) / scale, scale=scale
    )
    assert kstest(draws.variance, law.cdf).pvalue > 0.01


def test_a_seed_repeats_its_draws():
    first, again, other = (MILD.sample(1.0, paths=3, seed=seed).spot for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_scalars_give_a_float_and_arrays_broadcast():
    assert type(MILD.price(100, 1)) is float
    assert MILD.price([90, 100], [[1], [2]])[1, 0] == MILD.price(90, 2)
    for option in ("call", "put"):
        assert MILD.price(90.0, 2.0, option) == pytest.approx(MILD.price([90], [2], option)[0], rel=1e-13)
    assert MILD.vol([], 1).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(MILD, rho=-1.2), "rho must be between -1 and 1, but rho = -1.2"),
        (lambda: replace(MILD, sigma=-0.1), "sigma must be finite and not negative"),
        (lambda: MILD.price([100, -1], 1), r"strike\[1\] = -1"),
        (lambda: MILD.price(-1.0, 1.0), "strike must be positive"),
        (lambda: MILD.density(100, 0), "expiry must be positive"),
        (lambda: MILD.price([1, 2], [1, 2, 3]), "must broadcast"),
        (lambda: MILD.price(100, 1, option="straddle"), "option must be one of"),
        (lambda: MILD.sample(1, paths=0), "paths must be a whole number"),
        (lambda: EXPLOSIVE.price_payoff(lambda spot: spot / np.log(2 + spot), 30), "outgrows the tails"),
        (lambda: clv.fit(FROZEN, 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.0)), "some variance"),
        (lambda: MILD.price_payoff(3, 1), "payoff must be a function"),
        (lambda: MILD.price_payoff(lambda spot: spot[:2], 1), "payoff must return shape"),
        (lambda: MILD.price_payoff(lambda spot: spot * np.nan, 1), "payoff must be finite"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
