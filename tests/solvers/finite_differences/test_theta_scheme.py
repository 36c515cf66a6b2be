import numpy as np
import pytest
from scipy import stats

from sabrnet_solvers.finite_differences.operators import convection_diffusion
from sabrnet_solvers.finite_differences.theta_scheme import march

NODES = np.linspace(0.0, 1.0, 201)


@pytest.mark.parametrize("points", [3, 5])
@pytest.mark.parametrize(("theta", "order"), [(0.5, 2), (0.75, 1), (1.0, 1)])
def test_the_order_in_time_with_moving_ends_a_moving_operator_and_uneven_steps(points, theta, order):
    def exact(place, time):  # of du/dt = (1 + t) u'', in two lanes
        return np.multiply.outer(np.exp(place + time + time**2 / 2), [1.0, -2.0])

    def error(steps):
        times = np.linspace(0.0, 1.0, steps + 1) ** 1.5
        middles = (times[1:, None] + times[:-1, None]) / 2
        values = march(
            convection_diffusion(NODES, diffusion=1 + middles, points=points),
            exact(NODES, 0.0),
            times,
            theta=theta,
            lower=lambda time: exact(0.0, time),
            upper=lambda time: exact(1.0, time),
        )
        return np.abs(values - exact(NODES, 1.0)).max()

    assert np.log2(error(40) / error(80)) == pytest.approx(order, abs=0.1)


def test_damping_removes_the_ringing_of_a_jump():
    operator, jump = convection_diffusion(NODES, diffusion=0.005), np.sign(np.arange(201.0) - 100)
    exact = 2 * stats.norm.cdf(NODES, 0.5, 0.1) - 1
    ringing, damped = (
        np.abs(march(operator, jump, np.linspace(0, 1, 11), damping_steps=steps) - exact).max()
        for steps in (0, 2)
    )
    assert ringing > 0.1
    assert damped < 2e-3


@pytest.mark.parametrize("points", [3, 5])
def test_free_ends_carry_a_line(points):
    operator = convection_diffusion(NODES, diffusion=0.3, drift=0.2 * NODES, reaction=-0.1, points=points)
    values = march(operator, 1 + NODES, np.linspace(0, 1, 101))
    np.testing.assert_allclose(values, np.exp(-0.1) + np.exp(0.1) * NODES, rtol=1e-6)


def test_an_unstable_theta_and_a_misshapen_operator_are_refused():
    operator, times = convection_diffusion(NODES, diffusion=1.0), np.linspace(0, 1, 5)
    with pytest.raises(ValueError, match="theta"):
        march(operator, NODES, times, theta=0.2)
    with pytest.raises(ValueError, match="does not suit"):
        march(operator, NODES[1:], times)
