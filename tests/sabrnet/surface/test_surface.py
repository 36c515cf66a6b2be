import itertools
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sabrnet import InputError, Smile, Surface

ENGINE = "floch-kennedy"
VERSION_1 = Path(__file__).with_name("surface_version_1.json")
NAMES = ["expiry", "forward", "shift", "alpha", "beta", "nu", "rho"]


def table(**columns):
    usual = {"expiry": [1.0, 3.0], "forward": 1.0, "alpha": 0.2, "beta": 1.0, "nu": 0.3, "rho": -0.2}
    return pd.DataFrame({**usual, "engine": ENGINE, **columns})


def cube():
    return table(
        smile=["1Yx2Y", "3Yx2Y", "1Yx10Y", "2Yx10Y"],
        expiry=[1.0, 3.0, 1.0, 2.0],
        tenor=[2.0, 2.0, 10.0, 10.0],
        forward=[-0.01, 0.01, 0.02, 0.03],
        rho=[-0.4, 0.0, 0.2, 0.4],
        shift=0.03,
    )


def test_a_quoted_smile_is_the_fit_itself_even_at_a_rounded_expiry():
    surface = Surface(table(expiry=[3.0, 0.08333333], alpha=[0.2, 0.3]))
    expected = Smile(expiry=3.0, forward=1.0, alpha=0.2, beta=1.0, nu=0.3, rho=-0.2, engine=ENGINE)
    assert surface.smile(3) == expected
    assert surface.smile(1 / 12).alpha == 0.3
    assert surface.expiries.tolist() == [0.08333333, 3.0]
    assert surface.tenors.size == 0


def test_black_variance_accrues_evenly():
    smile = Surface(table(alpha=[0.2, 0.3], nu=0.0, forward=[100.0, 110.0])).smile(1.5)
    assert smile.forward == pytest.approx(102.5)
    assert smile.vol(90.0) == pytest.approx(math.sqrt((0.75 * 0.04 + 0.25 * 0.27) / 1.5))


@given(st.floats(1e-3, 1.0))
def test_before_the_first_expiry_its_parameters_are_held(expiry):
    smile = Surface(table(beta=0.5, forward=[1.0, 2.0])).smile(expiry)
    assert (smile.alpha, smile.beta, smile.nu, smile.rho) == pytest.approx((0.2, 0.5, 0.3, -0.2))


@given(st.floats(1.0, 3.0), st.floats(2.0, 10.0), st.integers(0, 1000))
def test_the_vol_at_the_money_lies_among_its_neighbours_however_they_differ(expiry, tenor, seed):
    alpha, beta, nu, rho = (
        np.random.default_rng(seed).uniform([0.1, 0, 0, -0.8], [0.4, 1, 1.4, 0.8], (4, 4)).T
    )
    corners = {"expiry": [1.0, 3.0] * 2, "tenor": [2.0, 2.0, 10.0, 10.0], "forward": [1.0, 1.1, 0.9, 1.2]}
    surface = Surface(table(**corners, alpha=alpha, beta=beta, nu=nu, rho=rho, engine="network"))
    places = [(expiry, tenor), *zip(corners["expiry"], corners["tenor"], strict=True)]
    between, *quoted = (
        smile.vol(smile.forward, "normal") for smile in itertools.starmap(surface.smile, places)
    )
    assert min(quoted) * (1 - 1e-6) <= between <= max(quoted) * (1 + 1e-6)


def test_the_level_of_vol_survives_a_change_of_beta():
    smile = Surface(table(forward=10_000.0, beta=[0.0, 1.0], alpha=[2000.0, 0.2])).smile(2)
    assert (smile.beta, smile.alpha) == pytest.approx((0.5, 20.0), rel=0.01)


@pytest.mark.parametrize("rows", [cube(), cube().drop(columns="tenor")], ids=["column", "names"])
def test_a_cube_with_gaps_is_interpolated_along_expiry_and_then_tenor(rows):
    surface = Surface(rows)
    smile = surface.smile(2, tenor=4)
    assert (smile.forward, smile.rho, smile.shift) == pytest.approx(
        (0.25 * 0.03, -0.75 * 0.2 + 0.25 * 0.4, 0.03)
    )
    assert surface.smile(3, tenor=2).forward == 0.01
    assert surface.tenors.tolist() == [2, 10]


@pytest.mark.parametrize(
    ("rows", "expiry", "tenor", "cause"),
    [
        (table(), 3.1, None, "at most 3"),
        (table(), 0, None, "expiry must be positive"),
        (table(), 1, 5, "tenor must be None"),
        (cube(), 1, None, "between 2 and 10"),
        (cube(), 1, 1, "between 2 and 10"),
        (cube(), 1, 11, "between 2 and 10"),
        (cube(), 2.5, 4, "at most 2, the last quoted for tenor 10"),
    ],
)
def test_does_not_extrapolate(rows, expiry, tenor, cause):
    with pytest.raises(InputError, match=cause):
        Surface(rows).smile(expiry, tenor)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (table(smile=["a", "b"], converged=[True, False]), "smile 'b'.*did not converge"),
        (table(expiry=[1.0, 1.0]), "same expiry"),
        (table(alpha=[0.2, np.nan]), "row 1: alpha"),
        (table(forward=-0.01), "shift"),
        (table(engine=["hagan", "network"]), "mixes"),
        (table().drop(columns="nu"), "columns"),
    ],
)
def test_refuses_a_bad_table(rows, cause):
    with pytest.raises(InputError, match=cause):
        Surface(rows)


def test_parameters_keep_the_meaning_they_were_fitted_with():
    assert Surface(table(engine="hagan")).smile(2).engine == "hagan"
    assert Surface(table(engine=["network", "pde"])).smile(2).engine == "auto"
    assert Surface(table(), engine="hagan").smile(2).engine == "hagan"


def test_falling_vols_are_no_arbitrage_while_variance_grows():
    assert Surface(table(alpha=[0.3, 0.2], forward=[1.0, 2.0])).calendar_arbitrage().empty


def test_reports_the_vol_that_a_later_smile_lacks():
    found = Surface(table(alpha=[0.4, 0.2], nu=0.0, tenor=5.0)).calendar_arbitrage()
    (row,) = found.itertuples()
    assert (row.tenor, row.earlier, row.later) == (5, 1, 3)
    assert row.shortfall == pytest.approx(0.4 / math.sqrt(3) - 0.2)
    assert (row.lowest_strike, row.highest_strike) == pytest.approx((math.exp(-1.2), math.exp(1.2)))


def test_finds_arbitrage_in_each_wing_where_prices_fall():
    surface = Surface(table(expiry=[1.0, 1.2], nu=[0.8, 0.1], rho=0.0))
    low, high = surface.calendar_arbitrage().itertuples()
    assert low.highest_strike < 1 < high.lowest_strike
    strikes = [low.highest_strike, 1.0, high.lowest_strike]
    assert list(surface.smile(1.2).price(strikes) < surface.smile(1).price(strikes)) == [True, False, True]


def test_saving_keeps_every_digit_and_label(tmp_path):
    rows = cube().assign(alpha=np.random.default_rng(0).uniform(0.1, 0.3, 4), book=["007", "é\n", "=1", None])
    Surface(rows, engine="hagan").save(tmp_path / "cube.json")
    loaded = Surface.load(tmp_path / "cube.json")
    pd.testing.assert_frame_equal(loaded.table, rows, check_exact=True)
    assert loaded.smile(1.5, 5) == Surface(rows, engine="hagan").smile(1.5, 5)


def test_opens_version_1():
    smile = Surface.load(VERSION_1).smile(3, tenor=2)
    assert [getattr(smile, name) for name in NAMES] == [3.0, 0.01, 0.03, 0.035, 0.5, 0.3, -0.2]
    assert smile.engine == "hagan"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 3', "upgrade"),
        ("sabrnet surface", "other", "not a saved surface"),
        ("]}", "", "damaged"),
        ('"smiles"', '"rows"', "damaged"),
        ('"rho": -0.2', '"rho": -2', "rho"),
        ('"rho": -0.2', '"rho": "high"', "rho"),
    ],
)
def test_refuses_a_damaged_or_newer_file(tmp_path, old, new, cause):
    (tmp_path / "bad.json").write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        Surface.load(tmp_path / "bad.json")
