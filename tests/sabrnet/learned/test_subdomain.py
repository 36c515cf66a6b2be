import itertools
import math

import numpy as np
import pytest

from sabrnet._learned.subdomain import NU_OVERLAP, Subdomain, check_cover, share


@pytest.mark.parametrize("seed", range(5))
def test_the_shares_of_any_grid_add_up_to_one(seed):
    generator = np.random.default_rng(seed)
    nus, rhos = ([-math.inf, *np.sort(generator.uniform(-1, 1, 4)), math.inf] for _ in range(2))
    grid = [
        Subdomain(*nu, *rho, sharpness=seed + 1)
        for nu in itertools.pairwise(nus)
        for rho in itertools.pairwise(rhos)
    ]
    points = generator.uniform(-1.5, 1.5, (3, 500))
    shares = np.array([share(subdomain, *points) for subdomain in grid])
    assert shares.min() >= 0
    assert shares.sum(axis=0) == pytest.approx(1, abs=1e-14)
    check_cover(grid)
    for faulty in (grid[:seed] + grid[seed + 1 :], [*grid, grid[seed]]):
        with pytest.raises(ValueError, match="overlap or leave a gap"):
            check_cover(faulty)


def test_a_share_is_whole_or_nothing_off_the_overlap():
    scaled_nu = 1.0 + NU_OVERLAP * np.array([-9, -0.5, 0, 0.5, 9])
    assert share(Subdomain(high_nu=1.0), scaled_nu, 0.3, 0.2).tolist() == [1, 1, 0.5, 0, 0]


def test_the_second_derivative_has_no_jump_at_an_overlap():
    def largest_change(points):
        scaled_nu, step = np.linspace(0.7, 1.3, points, retstep=True)
        return np.abs(np.diff(share(Subdomain(low_nu=1.0), scaled_nu, 0.0, 0.2), 3)).max() / step**2

    assert largest_change(2001) < 0.6 * largest_change(1001)
