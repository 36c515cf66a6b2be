import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import iv, ndtr
from scipy.stats import ncx2, poisson

from sabrnet_solvers.heston import sampling
from sabrnet_solvers.heston.moments import Parameters, expected_total_variance
from sabrnet_solvers.heston.variance import chi_squared_form


def test_averaged_over_the_count_the_transform_is_broadie_and_kayas():
    model, expiry, final = Parameters(0.09, 1.0, 0.06, 0.8, 0.0), 0.5, 0.12
    v0, kappa, theta, sigma, _ = model
    points = np.array([3.0, 5j, 40j])
    root, order = np.sqrt(kappa**2 + 2 * sigma**2 * points), 2 * kappa * theta / sigma**2 - 1
    ratio = root * np.sinh(kappa * expiry / 2) / (kappa * np.sinh(root * expiry / 2))
    argument = 2 * kappa * np.sqrt(v0 * final) / (sigma**2 * np.sinh(kappa * expiry / 2))
    exponent = (v0 + final) * (kappa / np.tanh(kappa * expiry / 2) - root / np.tanh(root * expiry / 2))
    expected = ratio * np.exp(exponent / sigma**2) * iv(order, argument * ratio) / iv(order, argument)

    scale, degrees, noncentrality = chi_squared_form(kappa, theta, sigma, v0, expiry)
    counts = np.arange(40)[:, np.newaxis]
    odds = poisson.pmf(counts, noncentrality / 2) * ncx2.pdf(final / scale, degrees + 2 * counts, 0)
    per_shape, per_variance = sampling._exponents(model, expiry, points)
    terms = np.exp((degrees / 2 + 2 * counts) * per_shape + (v0 + final) * per_variance)
    assert (odds * terms).sum(axis=0) / odds.sum() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("sigma", "shape", "ends"), [(0.4, 2.75, 0.15), (2.0, 0.03, 0.01)])
def test_quantiles_agree_with_another_laplace_inversion(sigma, shape, ends):
    scores = np.array([-4.0, 0.0, 4.0])
    model = Parameters(0.01, 1.0, 0.06, sigma, 0.0)
    found = sampling.integrated_variance(model, 5.0, np.full(3, shape), np.full(3, ends), scores)

    def exponent(point):
        root = mpmath.sqrt(1 + 2 * sigma**2 * point)
        log_sinh = 2.5 * root + mpmath.log(1 - mpmath.exp(-5 * root))
        return shape * (mpmath.log(root) - log_sinh) - ends * root * mpmath.coth(2.5 * root) / sigma**2

    def transform(point):
        return mpmath.exp(exponent(point) - exponent(0)) / point

    levels = [float(mpmath.invertlaplace(transform, value, method="dehoog")) for value in found]
    assert levels == pytest.approx(ndtr(scores), abs=1e-8)


@given(st.floats(-3, 0.5), st.floats(-3, 1.5), st.floats(-2, 1.3), st.floats(0, 0.5))
def test_the_integral_has_its_mean_for_any_step(log_sigma, log_expiry, log_kappa, v0):
    model, expiry, paths = Parameters(v0, 10**log_kappa, 0.04, 10**log_sigma, -1.0), 10**log_expiry, 300
    log_spots, variances = sampling.sample(model, expiry, paths, np.random.default_rng(1))
    # With rho = -1 the spot is a function of the variance and its integral.
    drift = variances - v0 - model.kappa * model.theta * expiry
    integrals = -(model.sigma * log_spots + drift) / (model.kappa + model.sigma / 2)
    largest_variance = max(v0, model.theta) * model.sigma**2 * expiry * min(expiry, 1 / model.kappa) ** 2
    assert integrals.min() > -1e-15
    assert abs(integrals.mean() - expected_total_variance(model, expiry)) < 5 * np.sqrt(
        largest_variance / paths
    )
