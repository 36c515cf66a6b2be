import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

from sabrnet_solvers.clv.collocation import FallingDistribution, Marginal, collocate
from sabrnet_solvers.clv.spot_map import SpotMap, Tails

RISES = st.lists(st.floats(1e-4, 1.0), min_size=4, max_size=10)
TAILS = st.builds(Tails, st.sampled_from([0.0, 0.01, 0.6]), st.floats(0.05, 3), st.floats(0.05, 0.5))


@given(RISES, TAILS)
def test_any_rising_knots_give_a_rising_invertible_map_with_the_forward_as_its_mean(rises, tails):
    spot_map = SpotMap(3.0, np.linspace(-2.5, 2.5, len(rises)), np.cumsum(rises), tails)
    scores = np.linspace(-9, 9, 9001)
    spots = spot_map.spots(scores)
    assert np.all(np.diff(spots) >= 0)
    assert np.all((spots == 0) == (ndtr(scores) <= tails.mass))
    weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    assert weights @ spots == pytest.approx(3.0, rel=1e-3)
    strikes = spots[spots > 0][50::500]
    assert spot_map.spots(spot_map.scores(strikes)) == pytest.approx(strikes, rel=1e-7)
    puts = np.maximum(strikes[:, np.newaxis] - spots, 0) @ weights
    assert spot_map.prices(strikes, -1.0) == pytest.approx(puts, rel=1e-3, abs=1e-3)
    assert spot_map.prices(strikes, 1.0) - spot_map.prices(strikes, -1.0) == pytest.approx(
        3 - strikes, abs=1e-9
    )


def test_a_tail_that_is_nearly_all_at_zero_does_not_overflow():
    spot_map = SpotMap(1.0, np.linspace(-2, 2, 5), np.linspace(-1, 1, 5), Tails(0.0, 1e4, 0.1))
    assert spot_map.prices(np.array([0.1, 1.0]), -1.0)[0] == pytest.approx(0.1 * ndtr(-2), rel=1e-3)


def reflected(log_strikes):
    """Brownian motion from 1 with unit variance, absorbed at zero."""
    strikes = np.exp(log_strikes)

    def call(gap):
        return gap * ndtr(gap) + np.exp(-(gap**2) / 2) / np.sqrt(2 * np.pi)

    above = ndtr(1 - strikes) - ndtr(-1 - strikes)
    prices = call(1 - strikes) - call(-1 - strikes) - np.maximum(1 - strikes, 0)
    return prices, np.where(strikes < 1, 1 - above, above)


@pytest.mark.parametrize("stated_mass", [2 * ndtr(-1), 0.33])
def test_a_mass_at_zero_is_kept_and_one_that_contradicts_the_prices_yields_to_them(stated_mass):
    market = Marginal(reflected, 1.0, stated_mass, lowest=np.log(0.02))
    spot_map = collocate(market, 1.0, np.linspace(-1, 1, 6), refine=True)
    assert spot_map.scores(np.zeros(1)) == pytest.approx(ndtri(2 * ndtr(-1)), abs=1e-6)
    strikes = np.array([1e-3, 0.02, 0.5, 1.0, 4.0])
    expected = reflected(np.log(strikes))[0]
    assert spot_map.prices(strikes, np.where(strikes < 1, -1.0, 1.0)) == pytest.approx(expected, rel=1e-5)


def test_a_fall_is_located():
    def dented(log_strikes):
        prices, tails = reflected(log_strikes)
        return prices, tails + 0.05 * (np.abs(log_strikes - 0.6) < 0.1)

    with pytest.raises(FallingDistribution) as caught:
        collocate(Marginal(dented, 1.0, lowest=-3.0), 1.0, np.linspace(-1, 1, 6), refine=True)
    assert 0.5 < caught.value.log_strike < 0.55
