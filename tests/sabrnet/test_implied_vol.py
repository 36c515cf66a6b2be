import multiprocessing
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from sabrnet import DomainError, InputError, SabrnetWarning, implied_vol

MODEL = {"forward": 1.0, "expiry": 0.6, "alpha": 0.825, "beta": 0.299, "nu": 0.41, "rho": -0.166}
MANY_STRIKES = np.linspace(0.5, 2, 50_000)


@pytest.mark.parametrize("engine", ["auto", "network", "pde"])
def test_spanderens_example(engine):
    """The parameters are from his post. The vol is not: it is an independent ADI solver's."""
    vol = implied_vol(0.466, **MODEL, engine=engine)
    assert type(vol) is float
    assert vol == pytest.approx(1.117887, abs=1e-5 if engine == "pde" else 3e-5)


@pytest.mark.parametrize("engine", ["network", "pde", "hagan"])
def test_arrays_broadcast(engine):
    strikes, alphas = np.array([0.7, 1.0, 1.4]), np.array([[0.5], [0.2], [0.5]])
    table = implied_vol(strikes, **MODEL | {"alpha": alphas}, engine=engine)
    singly = [[implied_vol(k, **MODEL | {"alpha": a}, engine=engine) for k in strikes] for a in alphas[:, 0]]
    assert table == pytest.approx(np.array(singly), rel=1e-13)
    assert implied_vol([], **MODEL, engine=engine).shape == (0,)


def test_chunks_keep_their_places_in_any_layout():
    strikes, nus = MANY_STRIKES.reshape(250, 200).T, np.linspace(0, 1, 250)
    table = implied_vol(strikes, **MODEL | {"nu": nus})
    assert table[:, 170] == pytest.approx(implied_vol(strikes[:, 170], **MODEL | {"nu": nus[170]}), rel=1e-13)


@given(st.floats(1e-4, 1e5), st.floats(0.01, 50), st.floats(0.3, 3))
def test_both_scaling_symmetries(level, stretch, strike):
    alpha = MODEL["alpha"] * level ** (1 - MODEL["beta"]) / stretch**0.5
    moved = {"forward": level, "expiry": 0.6 * stretch, "alpha": alpha, "nu": 0.41 / stretch**0.5}
    vol = implied_vol(strike * level, **MODEL | moved) * stretch**0.5
    assert vol == pytest.approx(implied_vol(strike, **MODEL), rel=1e-11)


def test_a_shifted_normal_vol_has_the_black_price():
    model = MODEL | {"forward": -0.002, "shift": 0.03, "alpha": 0.03}
    black, normal = (
        implied_vol(0.004, **model, vol_type=kind) * 0.6**0.5 for kind in ("lognormal", "normal")
    )
    price = ql.blackFormula(ql.Option.Call, 0.004, -0.002, black, 1.0, 0.03)
    assert ql.bachelierBlackFormula(ql.Option.Call, 0.004, -0.002, normal) == pytest.approx(price, rel=1e-10)


def test_outside_the_domain_auto_says_so_and_network_refuses():
    model = MODEL | {"nu": np.array([0.4, 8.0])}
    with pytest.warns(SabrnetWarning, match="1 of 2 options"):
        vols = implied_vol(0.9, **model)
    assert vols[0] == implied_vol(0.9, **MODEL | {"nu": 0.4}, engine="network")
    assert vols[1] == pytest.approx(implied_vol(0.9, **MODEL | {"nu": 8.0}, engine="pde"), rel=1e-10)
    with pytest.raises(DomainError, match=r"nu \* sqrt\(expiry\) = 6.19677 is outside \[0, 6\]"):
        implied_vol(0.9, **model, engine="network")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alpha": 0}, "alpha must be positive and finite, but alpha = 0"),
        ({"beta": [0.5, 1.2]}, r"beta must be between 0 and 1, but beta\[1\] = 1.2"),
        ({"rho": np.nan}, "rho = nan"),
        ({"expiry": "1Y"}, "expiry must be a number"),
        ({"forward": -0.01}, "pass a shift above 0.01"),
        ({"nu": [1, 2], "rho": [0, 0, 0]}, r"nu \(2,\), rho \(3,\)"),
        ({"vol_type": "black"}, "vol_type must be one of"),
        ({"engine": "neural"}, "engine = 'neural'"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        implied_vol(1.0, **MODEL | change)


def test_threads_and_processes_get_the_same_vols():
    work, pieces = partial(implied_vol, **MODEL), [MANY_STRIKES * scale for scale in (0.9, 1.0, 1.1, 1.2)]
    expected = [work(piece) for piece in pieces]
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(work, pieces)), expected)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert np.array_equal(pool.map(work, pieces), expected)


def test_broadcast_arguments_are_never_built_whole():
    strikes, nus = np.linspace(0.5, 2, 2000), np.linspace(0, 1, 1000)[:, None]
    implied_vol(1.0, **MODEL, engine="hagan")
    tracemalloc.start()
    vols = implied_vol(strikes, **MODEL | {"nu": nus}, engine="hagan")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * vols.nbytes  # the five scaled arrays alone would make it six
