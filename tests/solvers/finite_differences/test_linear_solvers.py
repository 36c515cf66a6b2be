import numpy as np
import pytest

from sabrnet_solvers.finite_differences.linear_solvers import banded, bicgstab
from sabrnet_solvers.finite_differences.mesh import concentrated
from sabrnet_solvers.finite_differences.operators import apply, convection_diffusion

NODES = concentrated(-1.0, 2.0, 400, centre=0.0, width=0.2)


def implicit_step(points):
    return convection_diffusion(NODES, diffusion=-0.01 * (2 + NODES), drift=0.02, reaction=1.0, points=points)


@pytest.mark.parametrize("points", [5, 9])
@pytest.mark.parametrize("scale", [1.0, 1e-30])
def test_both_solvers_undo_the_product(points, scale):
    matrix = implicit_step(points)
    truth = scale * np.random.default_rng(0).normal(size=(len(NODES), 2))
    products = np.column_stack([apply(matrix, column) for column in truth.T])
    for solve in (banded(matrix), bicgstab(matrix, implicit_step(3))):
        np.testing.assert_allclose(solve(products), truth, atol=1e-8 * scale)


def test_bicgstab_needs_its_preconditioner_and_says_when_it_fails():
    identity = convection_diffusion(NODES, diffusion=0.0, reaction=1.0)
    with pytest.raises(ArithmeticError, match="did not converge"):
        bicgstab(implicit_step(5), identity)(np.cos(9 * NODES)[:, None])


def test_a_singular_matrix_is_refused():
    with pytest.raises(ArithmeticError, match="singular"):
        banded(np.zeros((6, 5)))
