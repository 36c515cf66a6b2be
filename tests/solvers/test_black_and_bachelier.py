import itertools
import math

import mpmath
import numpy as np
import pytest

from sabrnet_solvers import bachelier, black

VOLS = [1e-8, 1e-4, 0.01, 0.2, 0.2499, 0.2501, 0.7, 2.0, 6.0]
DISTANCES = [0.0, 1e-9, 1e-3, 0.11, 0.45, 1.0, 1.49, 1.99, 2.01, 5.3, 15.99, 16.01, 50.0, 700.0, 1e7]
CASES = [
    (sign * distance * vol, vol)
    for vol, distance, sign in itertools.product(VOLS, DISTANCES, (-1, 1))
    if distance * vol < 300
]
LOG_STRIKES, TOTAL_VOLS = np.array(CASES).T


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(60):
        yield


def exact_black(log_strike, vol):
    log_strike, vol, sign = mpmath.mpf(log_strike), mpmath.mpf(vol), math.copysign(1, log_strike)
    upper = -log_strike / vol + vol / 2
    price = mpmath.ncdf(sign * upper) - mpmath.exp(log_strike) * mpmath.ncdf(sign * (upper - vol))
    return mpmath.log(sign * price)


def exact_bachelier(log_strike, vol):
    x = abs(mpmath.expm1(log_strike)) / vol
    return mpmath.log(vol * (mpmath.npdf(x) - x * mpmath.ncdf(-x)))


def test_black_prices_and_vols_match_sixty_digits():
    exact = np.array([float(exact_black(*case)) for case in CASES])
    np.testing.assert_allclose(black.log_prices(LOG_STRIKES, TOTAL_VOLS), exact, rtol=4e-15)
    np.testing.assert_allclose(black.total_vols(LOG_STRIKES, exact), TOTAL_VOLS, rtol=5e-14)


@pytest.mark.parametrize("vol", [10.0, 20.0, 60.0])
def test_a_call_next_to_its_bound_keeps_its_vol(vol):
    with mpmath.workdps(250):
        exact = float(exact_black(1.0, vol))
    assert black.log_price(1.0, vol) == pytest.approx(exact, rel=1e-12, abs=0)
    assert black.total_vol(1.0, exact) == pytest.approx(vol, rel=1e-14)


def test_normal_vols_give_the_black_price():
    vols = bachelier.from_black_vols(LOG_STRIKES, TOTAL_VOLS)
    exact = np.array([float(exact_bachelier(*case)) for case in zip(LOG_STRIKES, vols, strict=True)])
    np.testing.assert_allclose(black.log_prices(LOG_STRIKES, TOTAL_VOLS), exact, rtol=1e-14, atol=2e-15)
    np.testing.assert_allclose(bachelier.log_prices(LOG_STRIKES, vols), exact, rtol=4e-15, atol=2e-15)
    np.testing.assert_allclose(bachelier.total_vols(LOG_STRIKES, exact), vols, rtol=2e-14)
    np.testing.assert_allclose(bachelier.to_black_vols(LOG_STRIKES, vols), TOTAL_VOLS, rtol=1e-12)


def test_slope_is_the_ratio_of_the_vegas():
    for log_strike, vol in CASES:
        if abs(log_strike) < 1000 * vol:
            normal_vol, slope = bachelier.from_black(log_strike, vol)
            exponent = (math.expm1(log_strike) / normal_vol) ** 2 - (log_strike / vol - vol / 2) ** 2
            assert slope == pytest.approx(math.exp(exponent / 2), rel=1e-8)


def test_random_round_trips():
    random = np.random.default_rng(1)
    vols = 10 ** random.uniform(-8, 0.7, 100_000)
    log_strikes = np.clip(
        vols * random.normal(size=vols.size) * 10 ** random.uniform(-3, 3, vols.size), -30, 30
    )
    np.testing.assert_allclose(
        black.total_vols(log_strikes, black.log_prices(log_strikes, vols)), vols, 1e-12
    )
    normal_vols = bachelier.from_black_vols(log_strikes, vols)
    np.testing.assert_allclose(bachelier.to_black_vols(log_strikes, normal_vols), vols, rtol=1e-12)


def test_normal_vol_is_smooth_through_the_money():
    vols = bachelier.from_black_vols(np.linspace(-1e-5, 1e-5, 41), 0.3)
    assert np.abs(np.diff(vols, 3)).max() < 1e-14


@pytest.mark.parametrize("vol", [0.0, -0.1, math.nan, math.inf])
def test_a_vol_that_is_none_gives_nan(vol):
    for function in (
        black.log_prices,
        bachelier.log_prices,
        bachelier.from_black_vols,
        bachelier.to_black_vols,
    ):
        assert np.isnan(function([-0.1, 0.0, 0.1], vol)).all()


def test_a_price_out_of_bounds_gives_nan():
    assert np.isnan(black.total_vols([-1, 1, 0, 0, math.nan], [-1, 0, -math.inf, math.nan, -2])).all()
    assert np.isnan(bachelier.total_vols([[0], [1]], [-math.inf, math.inf, math.nan])).all()
    assert np.isnan(bachelier.to_black_vols(-1.0, 5.0))
