import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sabrnet_solvers.finite_differences.mesh import concentrated, kink_correction


@given(st.floats(-2, 4), st.floats(1e-3, 1e3), st.floats(-0.999, 2.999), st.integers(2, 200))
def test_a_mesh_rises_holds_its_point_and_nests(centre, width, point, steps):
    coarse, fine = (
        concentrated(-1.0, 3.0, steps, centre=centre, width=width, on_node=point, refinement=refinement)
        for refinement in (1, 2)
    )
    assert (len(coarse), coarse[0], coarse[-1]) == (steps + 1, -1, 3)
    assert np.all(np.diff(fine) > 0)
    assert point in coarse
    np.testing.assert_allclose(fine[::2], coarse, atol=1e-12)


def test_steps_grow_with_the_distance_from_the_centre():
    nodes = concentrated(0.0, 10.0, 400, centre=2.0, width=0.5)
    relative = np.diff(nodes) / np.hypot(0.5, (nodes[1:] + nodes[:-1]) / 2 - 2)
    np.testing.assert_allclose(relative, relative[0], rtol=1e-4)


@pytest.mark.parametrize("change", [{"high": 0.0}, {"width": 0.0}, {"steps": 1}, {"on_node": 1.0}])
def test_an_impossible_mesh_is_refused(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        concentrated(**{"low": 0.0, "high": 1.0, "steps": 10, "centre": 0.5, "width": 1.0} | change)


@pytest.mark.parametrize("kink", [0.5, 0.52, 0.55, 0.59])
def test_the_correction_mends_an_integral_over_a_kink(kink):
    nodes = np.linspace(-8, 8, 161)
    exact = stats.norm.pdf(kink) - kink * stats.norm.sf(kink)
    sampled = np.maximum(nodes - kink, 0)
    before, after = (
        abs(np.trapezoid(payoff * stats.norm.pdf(nodes), nodes) - exact)
        for payoff in (sampled, sampled + kink_correction(nodes, kink))
    )
    assert after < 5e-6 < before / 2
