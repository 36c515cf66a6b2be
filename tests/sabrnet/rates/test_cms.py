import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import sabrnet
from sabrnet import Smile
from sabrnet.rates import Cms

NORMAL = {"forward": 0.03, "expiry": 10, "alpha": 0.008, "beta": 0, "shift": math.inf}
SHIFTED = Smile(forward=0.03, expiry=10, alpha=0.04, beta=0.5, nu=0.35, rho=-0.1, shift=0.02)


@pytest.mark.parametrize(("expiry", "nu", "rho"), [(0.01, 1.0, 0.0), (10, 0.2, -0.6), (10, 0.45, 0.4)])
def test_normal_sabr_has_a_closed_variance(expiry, nu, rho):
    cms = Cms(Smile(**NORMAL | {"expiry": expiry}, nu=nu, rho=rho), tenor=10, upper_bound=1e5)
    assert cms.convexity == pytest.approx(cms.slope * 0.008**2 * math.expm1(nu**2 * expiry) / nu**2, rel=1e-6)
    assert cms.rate == 0.03 + cms.convexity


@pytest.mark.parametrize("vol", [0.05, 0.4])
def test_a_shifted_lognormal_rate_has_a_closed_variance(vol):
    smile = Smile(forward=-0.002, expiry=10, alpha=vol, beta=1, nu=0, rho=0, shift=0.03, engine="hagan")
    cms = Cms(smile, tenor=5, upper_bound=1e4)
    assert cms.lower_bound == -0.03
    assert cms.convexity == pytest.approx(cms.slope * 0.028**2 * math.expm1(vol**2 * 10), rel=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
def test_options_are_the_weighted_payoffs_mean(sign):
    cms = Cms(Smile(**NORMAL, nu=0, rho=0), tenor=10, payment=11, upper_bound=0.4)
    rate = norm(0.03, 0.008 * math.sqrt(10))
    strikes = np.array([-0.06, 0.01, 0.03, 0.045, 0.15])
    expected = [
        quad(lambda x, k=k: (x - k) * (1 + cms.slope * (x - 0.03)) * rate.pdf(x), k, sign / 2, epsabs=0)[0]
        for k in strikes
    ]
    assert cms.price(strikes, sign, discount=0.7) == pytest.approx(0.7 * np.array(expected), rel=1e-6)


def test_parity_holds_at_every_strike_and_below_the_barrier():
    cms = Cms(SHIFTED, tenor=10, upper_bound=0.5)
    strikes = np.append(np.linspace(-0.05, 0.5, 56), [-0.02, 0.03])
    caplets, floorlets = cms.price(strikes, [["Cap"], ["Floor"]])
    assert caplets - floorlets == pytest.approx(cms.rate - strikes, abs=1e-9)
    assert cms.price(-0.03, "floorlet") == 0


def test_the_upper_bound_counts_and_is_shown():
    near, far = (Cms(SHIFTED, tenor=10, upper_bound=bound) for bound in (0.1, 0.5))
    tail = quad(SHIFTED.price, 0.1, 0.5, epsrel=1e-7)[0]
    assert far.convexity - near.convexity == pytest.approx(2 * near.slope * tail, rel=1e-6)
    assert "from -0.02 to 0.5" in repr(far)


def test_the_slope_of_one_period_is_known():
    # Paid at the fixing, discount / annuity is (1 + rate * period) / period. Paid at the end it is constant.
    terms = {"tenor": 0.5, "frequency": 2, "upper_bound": 0.5, "mean_reversion": 0.05}
    assert Cms(SHIFTED, **terms).slope == pytest.approx(0.5 / (1 + 0.03 * 0.5))
    assert Cms(SHIFTED, **terms, payment=10.5).convexity == pytest.approx(0, abs=1e-15)


def test_a_flat_curve_has_the_slope_of_the_bond_formula():
    # Hagan (2003), Convexity Conundrums: discount / annuity = S (1 + S/q)^-(q delay) / (1 - (1 + S/q)^-n).
    def ratio(rate):
        return rate * (1 + rate / 2) ** -0.5 / (1 - (1 + rate / 2) ** -20)

    expected = math.log(ratio(0.030001) / ratio(0.029999)) / 2e-6
    assert Cms(SHIFTED, tenor=10, frequency=2, payment=10.25, upper_bound=1).slope == pytest.approx(expected)


def test_a_negative_price_is_reported():
    cms = Cms(Smile(**NORMAL, nu=0.5, rho=0), tenor=30, upper_bound=2)
    with pytest.warns(sabrnet.SabrnetWarning, match="1 of 1 prices are negative"):
        assert cms.price(-0.05, "floorlet") < 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"upper_bound": 0.03}, "upper_bound must be above the forward"),
        ({"upper_bound": math.inf}, "upper_bound must be finite"),
        ({"lower_bound": 0.04}, "lower_bound must be below the forward"),
        ({"payment": 1}, "not before the fixing at 10"),
        ({"tenor": None}, "pass one of tenor"),
        ({"fixed_leg": {}}, "pass one of tenor"),
        ({"tenor": None, "fixed_leg": {"end": [11]}}, "lacks accrual, discount"),
        ({"tenor": None, "fixed_leg": {"end": [1, 2], "accrual": 1, "discount": 1}}, "fixed_leg.end must be"),
        ({"tenor": None, "fixed_leg": {"end": [12, 11], "accrual": 1, "discount": 1}}, "in order of time"),
        ({"tenor": None, "fixed_leg": {"end": [11], "accrual": [1, 1], "discount": 1}}, "a row for each"),
        ({"mean_reversion": 3}, "mean_reversion must be a decimal"),
        ({"smile": Smile(**NORMAL | {"forward": 3.0}, nu=0, rho=0)}, "forward must be a decimal"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(sabrnet.InputError, match=message):
        Cms(**{"smile": SHIFTED, "tenor": 10, "upper_bound": 0.5, **changes})


def test_a_strike_beyond_the_bounds_is_refused():
    with pytest.raises(sabrnet.InputError, match=r"between the bounds, -0\.02 and 0\.5, but strike = 4"):
        Cms(SHIFTED, tenor=10, upper_bound=0.5).price(4)
