import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import roots_genlaguerre

from sabrnet_solvers.clv.gauss import MOST_NODES, noncentral_chi_squared


def moment(order, degrees, noncentrality):
    """The closed form, a Laguerre polynomial, in exact arithmetic."""
    half, offset = Fraction(degrees) / 2, Fraction(noncentrality) / 2
    terms = (
        math.comb(order, j) * offset**j * math.prod(half + i for i in range(j, order))
        for j in range(order + 1)
    )
    return float(2**order * sum(terms))


@pytest.mark.parametrize("count", [1, 4, 20])
@pytest.mark.parametrize(("degrees", "noncentrality"), [(7.2, 32.5), (3.6, 0.0), (0.08, 0.3), (4.0, 1e4)])
def test_the_nodes_integrate_moments_up_to_order_2n_minus_1(count, degrees, noncentrality):
    nodes, weights = noncentral_chi_squared(count, degrees, noncentrality)
    for order in range(2 * count):
        assert weights @ nodes**order == pytest.approx(moment(order, degrees, noncentrality), rel=1e-10)


def test_but_not_the_next_moment():
    nodes, weights = noncentral_chi_squared(4, 3.6, 1.0)
    assert weights @ nodes**8 < 0.999 * moment(8, 3.6, 1.0)


def test_the_precision_suffices_for_the_most_nodes():
    nodes, weights = noncentral_chi_squared(MOST_NODES, 3.0, 0.0)
    expected_nodes, expected_weights = roots_genlaguerre(MOST_NODES, 0.5)
    np.testing.assert_allclose(nodes, 2 * expected_nodes, rtol=1e-10)
    np.testing.assert_allclose(weights, expected_weights / expected_weights.sum(), rtol=1e-9)
