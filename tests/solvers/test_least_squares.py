import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from sabrnet_solvers import least_squares
from sabrnet_solvers.least_squares import Stopping, solve


def rosenbrock(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


def test_follows_rosenbrocks_valley_to_its_minimum():
    solution = solve(rosenbrock, [-1.2, 1.0])
    assert solution.converged
    np.testing.assert_allclose(solution.point, 1, atol=1e-10)


def test_ends_exactly_on_a_bound_and_never_looks_beyond_it():
    seen = []
    solution = solve(lambda x: seen.append(x[0]) or rosenbrock(x), [-1.2, 1.0], upper=[0.5, np.inf])
    assert solution.converged
    assert solution.point[0] == max(seen) == 0.5
    assert solution.point[1] == pytest.approx(0.25, abs=1e-5)


def test_equal_bounds_hold_a_parameter():
    solution = solve(rosenbrock, [0.0, 0.0], lower=[2.0, -np.inf], upper=[2.0, np.inf])
    assert solution.point == pytest.approx([2.0, 4.0], abs=1e-5)


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_agrees_with_scipy_on_linear_problems_in_a_box(seed, size):
    generator = np.random.default_rng(seed)
    matrix = generator.normal(size=(size + 3, size)) * 10 ** generator.uniform(-2, 2, size)
    target = generator.normal(size=size + 3)
    solution = solve(
        lambda x: matrix @ x - target, np.zeros(size), jacobian=lambda _: matrix, lower=-1, upper=1
    )
    expected = lsq_linear(matrix, target, bounds=(-1, 1), method="bvls", tol=1e-14)
    assert solution.converged
    assert solution.residuals @ solution.residuals == pytest.approx(2 * expected.cost, rel=1e-8)


def test_parallel_and_empty_columns_do_no_harm():
    solution = solve(lambda x: np.array([x[0] + x[1] - 1, x[0] + x[1] - 3]), [0.0, 0.0, 7.0])
    assert solution.converged
    assert solution.point[:2].sum() == pytest.approx(2, abs=1e-4)
    assert solution.point[2] == 7


def test_retreats_from_a_trial_without_a_value():
    solution = solve(lambda x: np.log(x) if x[0] > 0 else np.array([np.nan]), [20.0])
    assert solution.converged
    assert solution.point == pytest.approx([1.0])


@pytest.mark.parametrize("slope", [1e-3, 1e-4])
def test_a_flat_valley_does_not_pass_for_convergence(slope):
    def valley(x):
        return np.array([x[0] - x[1], slope * (x[1] - 5)])

    solution = solve(valley, [0.0, 0.0], stopping=Stopping(tolerance=1e-2))
    assert solution.converged
    assert solution.point == pytest.approx([5.0, 5.0], abs=1e-4)


def test_says_when_iterations_run_out():
    solution = solve(rosenbrock, [-1.2, 1.0], stopping=Stopping(max_iterations=3))
    assert (solution.status, solution.iterations) == (least_squares.OUT_OF_ITERATIONS, 3)
    np.testing.assert_array_equal(solution.residuals, rosenbrock(solution.point))


def test_a_wrong_jacobian_stalls_and_does_not_pass_for_convergence():
    assert solve(lambda x: x - 1, [0.0], jacobian=lambda _: -np.eye(1)).status == least_squares.STALLED


def test_says_when_the_start_has_no_value():
    assert solve(lambda x: x * np.nan, [0.0]).status == least_squares.NOT_FINITE
