import math

import numpy as np
import pytest
from scipy.special import erfcx, hyp2f1

from sabrnet_solvers.special import legendre_half, mills_ratio

ARGUMENTS = np.concatenate([[0.0], np.geomspace(1e-6, 1e9, 200)])


def test_mills_ratio_is_the_scaled_complementary_error_function():
    expected = math.sqrt(math.pi / 2) * erfcx(ARGUMENTS / math.sqrt(2))
    assert mills_ratio(ARGUMENTS) == pytest.approx(expected, rel=1e-9, abs=0)


def test_legendres_function_and_its_derivative_are_hypergeometric():
    value, derivative = legendre_half(ARGUMENTS)
    assert value == pytest.approx(hyp2f1(-0.5, 1.5, 1, -ARGUMENTS / 2), rel=1e-8, abs=0)
    assert derivative == pytest.approx(3 / 8 * hyp2f1(0.5, 2.5, 2, -ARGUMENTS / 2), rel=1e-6, abs=0)
