import numpy as np

from sabrnet_solvers import black
from sabrnet_solvers.finite_differences.mesh import concentrated
from sabrnet_solvers.local_volatility.dupire import DupirePricer


def test_a_vol_that_jumps_in_time_gives_blacks_prices():
    nodes = np.exp(concentrated(-3.0, 3.0, 800, centre=0.0, width=0.2, on_node=0.0))
    solution = DupirePricer(
        lambda time, x: np.full(len(x), 0.2 if time < 1 else 0.4), nodes, np.array([1.0]), 100
    )
    log_strikes = np.linspace(-0.4, 0.4, 9)
    for expiry, variance in ((1.5, 0.12), (0.5, 0.02), (1.0, 0.04)):
        exact = np.exp(black.log_prices(log_strikes, np.sqrt(variance)))
        np.testing.assert_allclose(solution.prices(expiry, np.exp(log_strikes)), exact, atol=2e-6)
