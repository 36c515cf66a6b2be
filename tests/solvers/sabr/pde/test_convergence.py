"""Orders of convergence, stability, and the honesty of the error estimate."""

from dataclasses import replace

import numpy as np
import pytest

from sabrnet_solvers.sabr.audit import accuracy, cases
from sabrnet_solvers.sabr.audit.cases import Model
from sabrnet_solvers.sabr.audit.convergence import observed_order
from sabrnet_solvers.sabr.pde import Grid, solve_smile, solve_smile_to_tolerance

SCHEMES = ["hundsdorfer-verwer", "craig-sneyd"]
SMALL = Grid(strike_steps=64, vol_steps=56, time_steps=96)
UNCORRELATED = cases.TEST_BED._replace(rho=0.0)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("richardson", [False, True])
@pytest.mark.parametrize("direction", ["strike_steps", "vol_steps"])
def test_fourth_order_in_space(direction, richardson, scheme):
    assert observed_order(cases.SMOOTH, replace(SMALL, scheme=scheme, richardson=richardson), direction) > 3.4


@pytest.mark.parametrize("scheme", SCHEMES)
def test_second_order_in_time_and_more_with_richardson(scheme):
    grid = replace(SMALL, scheme=scheme)
    assert observed_order(cases.SMOOTH, replace(grid, richardson=False), "time_steps") == pytest.approx(
        2, abs=0.2
    )
    assert observed_order(cases.SMOOTH, grid, "time_steps") > 3


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "model", [cases.TEST_BED, Model(1.0, 1.5, 0.5, 0.9), Model(0.5, 2.3, 0.8, -0.9)], ids=str
)
def test_short_time_steps_are_stable(model, scheme):
    """Long implicit steps can hide a mode that grows beside F = 0, where the drift in alpha is huge."""
    log_strikes = cases.spread_strikes(model, reach=1.0, count=5)
    few, many = (
        solve_smile(*model, log_strikes, replace(SMALL, time_steps=steps, scheme=scheme, richardson=False))
        for steps in (256, 1024)
    )
    assert many == pytest.approx(few, rel=3e-4)


@pytest.mark.parametrize(
    "model", [UNCORRELATED, Model(1.2, 2.2, 0.8, 0.0), Model(1e-4, 1.1, 0.0, -0.99)], ids=str
)
def test_a_tolerance_that_is_claimed_is_met(model):
    log_strikes = cases.spread_strikes(model, reach=2.0, count=7)
    exact = accuracy.exact_vols(model, log_strikes)
    estimate = solve_smile_to_tolerance(*model, log_strikes, 1e-5 * exact)
    assert estimate.converged
    assert estimate.total_vol == pytest.approx(exact, rel=3e-5)


def test_the_estimate_sees_a_domain_that_is_too_narrow():
    log_strikes, narrow = np.log([0.3, 1.0, 2.5]), Grid(width=2.0)
    estimate = solve_smile_to_tolerance(*UNCORRELATED, log_strikes, grid=narrow)
    error = np.abs(estimate.total_vol - accuracy.exact_vols(UNCORRELATED, log_strikes)).max()
    assert 1e-5 < error < 3 * estimate.error.max()


def test_a_missed_tolerance_is_admitted():
    estimate = solve_smile_to_tolerance(*cases.TEST_BED, [0.0], 1e-14, Grid(48, 40, 16))
    assert not estimate.converged
    assert estimate.error > 1e-14


@pytest.mark.parametrize("model", [(0.6, 1.85, 0.97, -0.8), (0.4, 2.1, 0.8, -0.73)])
def test_the_thin_wing_of_a_large_nu_has_converged(model):
    far_call = np.log([30.0])
    assert solve_smile(*model, far_call) == pytest.approx(
        solve_smile(*model, far_call, Grid(288, 96, 256)), rel=1e-3
    )
