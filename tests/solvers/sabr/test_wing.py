import numpy as np
import pytest

from sabrnet_solvers import cev
from sabrnet_solvers.elementary import smooth_clamp
from sabrnet_solvers.sabr import wing
from sabrnet_solvers.sabr.coordinates import distance
from sabrnet_solvers.sabr.expansions import leading_order


def continued_cev(alpha, beta, log_strikes):
    held = wing.anchor(wing.MIDDLE, alpha, 0.0, beta, 0.0, log_strikes)
    return wing.continue_smile(cev.total_vol(alpha, beta, held.log_strike), held, log_strikes)


def test_anchors_have_two_continuous_derivatives():
    step = 1e-3
    held = smooth_clamp(np.arange(-4, 4, step), -1.0, 2.0, 1.0)
    assert held[[0, -1]] == pytest.approx([-1.5, 2.5])
    assert np.diff(held).min() >= 0
    assert np.abs(np.diff(held, 3)).max() / step**3 < 6.01  # the smoothstep's own bound


def test_the_whole_wide_domain_is_its_own_anchor():
    random = np.random.default_rng(0)
    low, high = [1e-3, 0, 0, -0.999, np.log(0.02)], [1.5, 2.5, 1, 0.999, np.log(30)]
    a, n, beta, rho, k = random.uniform(low, high, (50_000, 5)).T
    inside = np.abs(distance(a, n, beta, rho, k)) <= 3.5
    held = wing.anchor(wing.trusted_limits(n, rho), a, n, beta, rho, k)
    assert held.log_strike[inside] == pytest.approx(k[inside], abs=1e-3)


def test_the_wings_are_their_own_anchors_and_nothing_beyond_them_is():
    random = np.random.default_rng(1)
    a, n, beta, rho, k = random.uniform([1e-3, 0, 0, -0.9, -8], [6, 6, 1, 0.5, 8], (50_000, 5)).T
    deviations = np.abs(distance(a, n, beta, wing.softened_rho(a, n, beta, rho), k))
    inside = (np.abs(k) <= np.log(1000)) & (deviations <= 16) & (n * deviations <= 8)
    beyond = (np.abs(k) > np.log(1001)) | (deviations > 16.3) | ((n * deviations > 8.5) & (deviations > 3.9))
    moved = wing.anchor(wing.trusted_limits(n, rho), a, n, beta, rho, k).log_strike != k
    assert not moved[inside].any()
    assert moved[beyond].all()


@pytest.mark.parametrize(("alpha", "beta"), [(0.05, 0.5), (0.3, 0.0), (1.0, 0.3), (0.7, 0.8)])
def test_the_wing_stays_near_the_exact_cev_smile(alpha, beta):
    log_strikes = np.linspace(-12, 2, 15) * min(1, 1.5 * alpha)
    exact = cev.total_vol(alpha, beta, log_strikes)
    assert continued_cev(alpha, beta, log_strikes) == pytest.approx(exact, rel=0.03)


def test_a_small_vol_ends_in_the_leading_order():
    model, log_strikes = (0.01, 0.3, 0.5, -0.3), np.array([-1.0, 1.0])
    held = wing.anchor(wing.MIDDLE, *model, log_strikes)
    ratio = wing.continue_smile(1.05 * leading_order(*model, held.log_strike), held, log_strikes)
    assert ratio / leading_order(*model, log_strikes) == pytest.approx(1, abs=0.015)


def test_towards_zero_the_slope_is_lees():
    assert continued_cev(1.0, 0.0, np.array([-600.0]))[0] ** 2 == pytest.approx(1200, rel=0.05)
