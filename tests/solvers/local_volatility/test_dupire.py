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
    # Each total variance is 0.2^2 a year in the first year, and 0.4^2 after it.
    for expiry, variance in ((1.5, 0.12), (0.5, 0.02), (1.0, 0.04)):
        exact = np.exp(black.log_prices(log_strikes, np.sqrt(variance)))
        np.testing.assert_allclose(solution.prices(expiry, np.exp(log_strikes)), exact, atol=2e-6)


def test_a_spike_one_step_wide_counts_by_its_width():
    # A band of huge vol holds no probability. The reference resolves it with 40 steps.
    def prices(steps):
        nodes = np.linspace(0.2, 2.6, steps + 1)
        pricer = DupirePricer(
            lambda _, x: np.where((x > 1.1) & (x < 1.11), 50.0, 0.2), nodes, np.empty(0), 40
        )
        return pricer.prices(1.0, np.array([1.0, 1.2]))

    np.testing.assert_allclose(prices(240), prices(9600), rtol=1e-3)
