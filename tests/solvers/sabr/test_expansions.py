import mpmath
import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from sabrnet_solvers.sabr.coordinates import distance, log_strike_at
from sabrnet_solvers.sabr.expansions import floch_kennedy, hagan, leading_order

EXPANSIONS = [leading_order, hagan, floch_kennedy]


def printed_floch_kennedy(*option):
    """The paper's formula, with digits to spare for its cancellations."""
    with mpmath.workdps(400):
        a, n, beta, rho, k = map(mpmath.mpf, option)
        tiny = mpmath.mpf("1e-30")
        n, beta, k, rho = n + tiny, beta - tiny, k + tiny, rho * (1 - tiny)
        strike = mpmath.exp(k)
        z = n * (strike ** (1 - beta) - 1) / ((1 - beta) * a)
        root = mpmath.sqrt(1 + 2 * rho * z + z * z)
        d = mpmath.log((root + z + rho) / (1 + rho)) / n
        logarithm = mpmath.log(k / d * strike ** ((1 - beta) / 2) / (a * mpmath.sqrt(root)))
        return float(k / d * (1 + rho * n * a / 4 * (strike**beta - 1) / (strike - 1) - logarithm / d**2))


@pytest.mark.parametrize(
    ("ours", "theirs"), [(hagan, ql.sabrVolatility), (floch_kennedy, ql.sabrFlochKennedyVolatility)]
)
def test_agrees_with_quantlib_away_from_the_money(ours, theirs):
    random = np.random.default_rng(0)
    for a, n, beta, rho, k in random.uniform([0.05, 0.05, 0, -0.95, 0.2], [1, 1.5, 0.95, 0.95, 2], (200, 5)):
        for side in (k, -k):
            assert ours(a, n, beta, rho, side) == pytest.approx(
                theirs(np.exp(side), 1, 1, a, beta, n, rho), rel=1e-8
            )


@pytest.mark.parametrize("beta", [0.0, 0.4, 1.0])
@pytest.mark.parametrize("nu", [0.0, 1.3])
@pytest.mark.parametrize("rho", [-1.0, -0.3, 1.0])
def test_floch_kennedy_keeps_its_digits_at_every_limit(beta, nu, rho):
    for alpha in (1e-4, 0.6):
        for share in (0.0, 1e-12, -1e-8, 1e-4, -0.01, 0.1, -0.4, 0.5):
            option = alpha, nu, beta, rho, alpha * share
            assert floch_kennedy(*option) == pytest.approx(printed_floch_kennedy(*option), rel=1e-12)


@pytest.mark.parametrize("expansion", EXPANSIONS)
def test_blacks_model_is_a_limit(expansion):
    assert expansion(0.3, 0.0, 1.0, 0.7, np.linspace(-3, 3, 7)) == pytest.approx(0.3, rel=1e-14)


@pytest.mark.parametrize("expansion", EXPANSIONS)
@pytest.mark.parametrize("rho", [-1.0, 1.0])
def test_full_correlation_puts_one_wing_out_of_reach(expansion, rho):
    assert expansion(0.2, 1.0, 1.0, rho, -0.3 * rho) == 0
    assert expansion(0.2, 1.0, 1.0, rho, 0.3 * rho) > 0.2


@given(st.floats(1e-4, 2), st.floats(0, 3), st.floats(0, 1), st.floats(-0.999, 0.999), st.floats(-4, 4))
def test_distance_has_an_inverse(a, n, beta, rho, k):
    assert log_strike_at(a, n, beta, rho, distance(a, n, beta, rho, k)) == pytest.approx(k, abs=1e-9)
