import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from sabrnet_solvers.heston.fourier import invert
from sabrnet_solvers.heston.moments import Parameters, expected_total_variance, finite_reach, log_moment


def spread(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda value: float(np.exp(value)))


MODELS = st.builds(
    Parameters, spread(1e-3, 1), spread(0.01, 20), spread(1e-3, 1), spread(1e-4, 3), st.floats(-0.99, 0.99)
)


def riccati(model, expiry, order):
    """ln M from its differential equations, which have no branch to choose."""
    v0, kappa, theta, sigma, rho = model

    def slope(_, state):
        growth = (
            order * (order - 1) / 2 - (kappa - rho * sigma * order) * state[0] + (sigma * state[0]) ** 2 / 2
        )
        return [growth, kappa * theta * state[0]]

    end = solve_ivp(slope, (0, expiry), [0j, 0j], method="DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
    return v0 * end[0] + end[1]


@pytest.mark.parametrize("order", [0.5, 0.5 + 20j, -0.1 + 3j, 12 + 40j, -11 + 40j])
@pytest.mark.parametrize("rho", [-1.0, -0.7, 0.9])
def test_the_moments_solve_riccatis_equation_inside_and_outside_their_strip(order, rho):
    model = Parameters(0.04, 0.5, 0.09, 1.0, rho)
    assert log_moment(model, 10.0, complex(order)) == pytest.approx(riccati(model, 10.0, order), rel=1e-8)


@pytest.mark.parametrize(("rho", "side"), [(-0.7, 1.0), (-0.7, -1.0), (0.9, 1.0)])
def test_the_moments_explode_at_their_reach(rho, side):
    model = Parameters(0.04, 0.5, 0.09, 1.0, rho)
    order = max(side, 0) + side * finite_reach(model, 5.0, side) * (1 - 1e-5)
    assert riccati(model, 5.0, order).real > 100


@given(MODELS, spread(1e-3, 30), st.floats(0.05, 10), st.sampled_from([-1, 1]))
def test_tail_and_density_are_the_prices_derivatives(model, expiry, deviations, side):
    deviation = expected_total_variance(model, expiry) ** 0.5
    bump = 1e-4 * min(deviation, 1) * min(deviations, 1)
    log_strikes = side * deviations * deviation + np.array([-bump, 0, bump])
    log_prices, tails, densities = invert(model, expiry, log_strikes)
    slope = np.exp(log_prices[1] - log_strikes[1]) * (log_prices[2] - log_prices[0]) / (2 * bump)
    assert tails[1] == pytest.approx(-side * slope, rel=1e-4, abs=1e-250)
    assert densities[1] == pytest.approx(-side * (tails[2] - tails[0]) / (2 * bump), rel=1e-3, abs=1e-250)


@given(MODELS, spread(1e-3, 30))
def test_the_put_and_the_call_meet_at_the_money(model, expiry):
    log_prices, tails, densities = invert(model, expiry, [-1e-300, 0.0])
    assert log_prices[0] == pytest.approx(log_prices[1], abs=1e-10)
    assert tails.sum() == pytest.approx(1, abs=1e-10)
    assert densities[0] == pytest.approx(densities[1], rel=1e-8)
