import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import kstest, ncx2

from sabrnet_solvers.clv.kernels import GaussianKernel, SquareRootKernel

SMOOTH = SquareRootKernel(0.2, 0.09, 0.1, 0.09)
STICKY = SquareRootKernel(0.5, 0.025, 1.0, 0.04)  # 0.05 degrees of freedom
KERNELS = [GaussianKernel(1.0), GaussianKernel(0.0), GaussianKernel(-0.5), SMOOTH, STICKY]
SCORES = np.linspace(-5, 6, 23)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("time", [1e-6, 0.1, 10.0])
def test_score_inverts_state(kernel, time):
    assert kernel.score(time, kernel.state(time, SCORES)) == pytest.approx(SCORES, abs=1e-8)


@pytest.mark.parametrize("kernel", KERNELS)
def test_two_exact_steps_have_the_law_of_one(kernel):
    generator = np.random.default_rng(1)
    states = kernel.step(kernel.step(np.full(20_000, kernel.origin), 0.7, generator), 2.3, generator)
    assert kstest(kernel.score(3.0, states), "norm").pvalue > 0.01


@pytest.mark.parametrize("time", [1e-3, 1.0])  # by Sankaran's formula, and by the series
def test_square_root_quantiles_follow_the_noncentral_chi_squared_law(time):
    # SMOOTH's: sigma^2 is 0.01, 4 kappa is 0.8, and 4 kappa theta / sigma^2 is 7.2.
    scale = 0.01 * (1 - np.exp(-0.2 * time)) / 0.8
    levels = (0.1 * SMOOTH.state(time, SCORES) / 2) ** 2
    found = ncx2.cdf(levels / scale, 7.2, 0.09 * np.exp(-0.2 * time) / scale)
    assert found == pytest.approx(ndtr(SCORES), rel=1e-5)
