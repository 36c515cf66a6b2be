import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sabrnet import InputError
from sabrnet_pipeline.data.sample import draw_samples
from sabrnet_pipeline.data.settings import DomainSettings, SampleSettings

WIDE = DomainSettings(scaled_alpha=(0, 1.5), scaled_nu=(0, 2.5), beta=(0, 1), rho=(-1, 1))
SETTINGS = SampleSettings(
    solves=4096,
    seed=1,
    base_share=0.4,
    wide_share=0.0,
    edge_share=0.08,
    strong_rho_share=0.12,
    small_alpha_share=0.2,
    smallest_alpha=0.001,
    alpha_window=4.0,
    overshoot=0.03,
)


def draw(domain=WIDE, **changes):
    return draw_samples(domain, SETTINGS.model_copy(update=changes))


def test_more_samples_begin_with_the_same_ones():
    many = draw(solves=1000)
    for name, column in draw(solves=37).items():
        np.testing.assert_array_equal(column, many[name][:37])


def test_the_seed_matters():
    assert not np.any(draw(seed=2)["seed"] == draw()["seed"])
    assert np.mean(draw(seed=2)["rho"] == draw()["rho"]) < 0.1


@pytest.mark.parametrize(
    ("name", "edge", "share"),
    [("beta", 0, 0.08), ("beta", 1, 0.08), ("rho", -1, 0.04), ("rho", 1, 0.04), ("scaled_nu", 0, 0.04)],
)
def test_edges_get_their_share_exactly_on_them(name, edge, share):
    assert np.mean(draw()[name] == edge) == pytest.approx(share, abs=0.001)


def test_strong_correlation_gets_its_extra_share():
    rho = np.abs(draw()["rho"])
    assert np.mean(rho[rho < 1] > 0.9) == pytest.approx(0.12 + 0.88 * 0.1, abs=0.002)


def test_the_base_domain_and_small_alpha_are_dense():
    samples = draw()
    assert np.mean((samples["highest_alpha"] <= 1.03) & (samples["scaled_nu"] <= 1.03)) > 0.4
    assert np.mean(samples["lowest_alpha"] < 0.01) > 0.05


@pytest.mark.parametrize("alpha", [0.0012, 0.05, 1.0, 1.5])
@pytest.mark.parametrize("nu", [0.1, 1.0, 2.5])
def test_some_solves_reach_every_corner(alpha, nu):
    samples = draw(solves=32768)
    reach_alpha = (samples["lowest_alpha"] < alpha) & (alpha < samples["highest_alpha"])
    reach_nu = (samples["scaled_nu"] * 0.71 < nu) & (nu < samples["scaled_nu"])
    assert np.sum(reach_alpha & reach_nu) >= 5


def ranges(low, high, fixed):
    ends = st.integers(round(20 * low), round(20 * high)).map(lambda step: step / 20)
    return st.lists(ends, min_size=2, max_size=2, unique=not fixed).map(sorted).map(tuple)


@given(ranges(0, 3, False), ranges(0, 3, False), ranges(0, 1, True), ranges(-1, 1, True))
def test_samples_keep_to_a_narrowed_domain(alpha, nu, beta, rho):
    samples = draw(DomainSettings(scaled_alpha=alpha, scaled_nu=nu, beta=beta, rho=rho), solves=128)
    assert (samples["beta"].min(), samples["beta"].max()) == beta
    assert (samples["rho"].min(), samples["rho"].max()) == rho
    assert np.all((nu[0] <= samples["scaled_nu"]) & (samples["scaled_nu"] <= nu[1] * 1.03))
    assert np.all(samples["lowest_alpha"] >= max(alpha[0] * 0.97, 0.001))
    assert np.all(samples["lowest_alpha"] < samples["highest_alpha"])
    assert alpha[1] < samples["highest_alpha"].max() <= alpha[1] * 1.03


def test_a_floor_above_the_domain_is_named():
    with pytest.raises(InputError, match=r"sample\.smallest_alpha must be below"):
        draw(smallest_alpha=2.0)
