import numpy as np

from sabrnet_solvers.local_volatility.one_step import Lattice, Step

LATTICE = Lattice(-4.0, 4.0, 800, 0.05)
MONEYNESS = np.linspace(0.5, 2.0, 31)


def test_one_step_of_constant_vol_matches_its_closed_form():
    # The time value is a power of x on each side, whose slopes differ by 1 at the money.
    root = np.sqrt(1 + 8 / (0.3**2 * 2.0))
    exact = np.sqrt(MONEYNESS) * np.exp(-root * np.abs(np.log(MONEYNESS)) / 2) / root
    step = Step(LATTICE, LATTICE.start(), np.full(len(LATTICE.nodes), 0.3), 2.0)
    np.testing.assert_allclose(LATTICE.prices(step.after.time_values, MONEYNESS), exact, rtol=5e-4)


def test_slopes_match_a_bump():
    shape, vols = np.cos(3 * np.log(LATTICE.nodes)), 0.2 + 0.1 / (1 + LATTICE.nodes)
    before = Step(LATTICE, LATTICE.start(), vols, 0.5).after
    down, step, up = (Step(LATTICE, before, vols * np.exp(bump * shape), 1.0) for bump in (-1e-4, 0, 1e-4))
    bumped = (up.after.time_values - down.after.time_values) / 2e-4
    np.testing.assert_allclose(step.jacobian(shape[:, None])[:, 0], bumped, atol=1e-8)
