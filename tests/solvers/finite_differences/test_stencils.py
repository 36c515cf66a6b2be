import numpy as np
import pytest

from sabrnet_solvers.finite_differences.mesh import concentrated
from sabrnet_solvers.finite_differences.operators import apply
from sabrnet_solvers.finite_differences.stencils import derivatives, interpolate


@pytest.mark.parametrize("points", [3, 5, 7, 9])
def test_the_order_on_an_uneven_mesh_is_one_less_than_the_width(points):
    def errors(steps):
        nodes = concentrated(-2.0, 3.0, steps, centre=0.3, width=1.5)
        first, second = (apply(bands, np.sin(nodes)) for bands in derivatives(nodes, points))
        inner = slice(steps // 5, -(steps // 5))
        return np.abs([first - np.cos(nodes), second + np.sin(nodes)])[:, inner].max(axis=1)

    np.testing.assert_allclose(np.log2(errors(25) / errors(50)), points - 1, atol=0.3)


def test_every_row_is_exact_for_a_line():
    nodes = concentrated(0.0, 1.0, 9, centre=0.2, width=0.1)
    first, second = (apply(bands, 3 * nodes + 1) for bands in derivatives(nodes, 7))
    np.testing.assert_allclose([first - 3, second], 0, atol=1e-10)


def test_an_even_width_is_refused():
    with pytest.raises(ValueError, match="points = 4"):
        derivatives(np.arange(9.0), 4)


def test_interpolation_reads_values_and_slopes_of_every_lane():
    nodes, targets = concentrated(0.0, 3.0, 80, centre=1.0, width=1.0), np.linspace(0, 3, 50)
    values = np.column_stack([np.sin(nodes), np.exp(-nodes)])
    np.testing.assert_allclose(interpolate(nodes, values[:, 0], targets), np.sin(targets), atol=1e-9)
    slopes = np.column_stack([np.cos(targets), -np.exp(-targets)])
    np.testing.assert_allclose(interpolate(nodes, values, targets, derivative=1), slopes, atol=1e-6)
