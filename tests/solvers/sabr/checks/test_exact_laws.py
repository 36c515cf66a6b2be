import math

import numpy as np
import pytest
from scipy import special
from scipy.stats import qmc

from sabrnet_solvers import bachelier, black, cev
from sabrnet_solvers.sabr.checks import normal, uncorrelated

DEVIATIONS = np.array([-3.0, -1.0, -1e-5, 0.0, 0.5, 3.0])
SMALL_ALPHA = 0.002


def test_known_values():
    """The first is the test bed at rho = 0, which the PDE gives too. The second is by SciPy's quadrature of
    the integral of Antonov, Konikov and Spector (2015) for normal SABR, which is another formula than ours.
    """
    root = math.sqrt(2)
    assert uncorrelated.total_vol(0.35 * root, root, 0.25, math.log(2.5)) / root == pytest.approx(
        0.433507, abs=5e-7
    )
    assert normal.total_vol(0.005, 1.1, -0.99, 0.0) == pytest.approx(0.00477647, abs=5e-9)


@pytest.mark.parametrize("beta", [0.0, 0.3, 0.5, 0.9, 0.9995, 1.0])
@pytest.mark.parametrize("scaled_alpha", [0.0005, 0.3, 1.5])
def test_uncorrelated_without_vol_of_vol_is_cev(scaled_alpha, beta):
    log_strikes = DEVIATIONS * min(scaled_alpha, 0.8)
    exact = cev.total_vol(scaled_alpha, beta, log_strikes)
    assert uncorrelated.total_vol(scaled_alpha, 0.0, beta, log_strikes) == pytest.approx(exact, rel=1e-9)


def test_uncorrelated_lognormal_smile_is_symmetric():
    left, right = uncorrelated.total_vol(0.5, 2.5, 1.0, [-2.0, 2.0])
    assert left == pytest.approx(right, rel=1e-10)


@pytest.mark.parametrize("scaled_nu", [0.1, 1.0])
def test_the_two_laws_agree_where_both_hold(scaled_nu):
    log_strikes = DEVIATIONS * SMALL_ALPHA
    exact = normal.total_vol(SMALL_ALPHA, scaled_nu, 0.0, log_strikes)
    assert uncorrelated.total_vol(SMALL_ALPHA, scaled_nu, 0.0, log_strikes) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("rho", [-1.0, 1.0, 1 - 1e-12])
@pytest.mark.parametrize("scaled_nu", [0.2, 1.1, 2.5])
def test_full_correlation_is_a_shifted_lognormal(scaled_nu, rho):
    shifted_log_strikes, scale = DEVIATIONS * min(scaled_nu, 1), SMALL_ALPHA / scaled_nu
    log_strikes = np.log1p(rho * scale * np.expm1(shifted_log_strikes))
    exact = black.total_vols(log_strikes, black.log_prices(shifted_log_strikes, scaled_nu) + math.log(scale))
    assert normal.total_vol(SMALL_ALPHA, scaled_nu, rho, log_strikes) == pytest.approx(exact, rel=1e-9)


def test_full_correlation_has_no_vol_outside_its_support():
    assert np.isnan(normal.total_vol(SMALL_ALPHA, 1.0, -1.0, 2 * SMALL_ALPHA))


def test_normal_without_vol_of_vol_is_bachelier():
    log_strikes = 10 * DEVIATIONS * SMALL_ALPHA
    exact = bachelier.to_black_vols(log_strikes, SMALL_ALPHA)
    assert normal.total_vol(SMALL_ALPHA, 0.0, 0.7, log_strikes) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("rho", [-0.99, -0.5, 0.95])
def test_normal_is_the_law_of_choi_liu_and_seo(rho):
    nu, log_strikes = 0.8, SMALL_ALPHA * np.array([-0.8, 0.0, 0.8])
    first, second, third = qmc.Sobol(3, rng=1).random_base2(18).T
    z = nu * special.ndtri(first) - nu**2 / 2
    radius = np.sqrt(z**2 - 2 * nu**2 * np.log(second))
    across = np.cos(math.pi * third) * np.sqrt(2 * np.exp(z) * (np.cosh(radius) - np.cosh(z)))
    moves = SMALL_ALPHA / nu * (rho * np.expm1(z) + math.sqrt(1 - rho**2) * across)
    gaps, side = np.expm1(log_strikes)[:, None], math.copysign(1, rho)
    # Average the payoff that faces the thin tail, and take off its intrinsic value.
    values = (np.maximum(side * (gaps - moves), 0) - np.maximum(side * gaps, 0)).mean(axis=1)
    sampled = black.total_vols(log_strikes, np.log(values))
    assert normal.total_vol(SMALL_ALPHA, nu, rho, log_strikes) == pytest.approx(sampled, rel=1e-4)
