import copy
import dataclasses
import math
import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import QuantLib

from sabrnet import DomainError, InputError, SabrnetWarning, Surface, load

SIDES = {"call": "call", "C": "call", "Payer": "call", "PUT": "put", "p": "put", "receiver": "put"}


def random_book(count, seed=0):
    """Half of the expiries and of the tenors are quoted, and some expiries are before the first."""
    random = np.random.default_rng(seed)
    expiries, tenors = random.uniform(0.05, 20, count), random.uniform(2, 30, count)
    return {
        "strike": random.uniform(-0.01, 0.03, count),
        "expiry": np.where(random.random(count) < 0.5, expiries, random.choice([0.5, 1, 5, 20], count)),
        "tenor": np.where(random.random(count) < 0.5, tenors, random.choice([2, 10, 30], count)),
    }


@pytest.mark.parametrize("own_forwards", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"beta": 0.5, "shift": 0.03},
        {"shift": math.inf},
        {"beta": 0.5, "shift": 0.03, "engine": "hagan-normal"},
    ],
    ids=["network", "normal", "hagan-normal"],
)
def test_each_option_is_valued_on_its_own_smile(quotes, options, own_forwards):
    cube, book, random = Surface.from_quotes(quotes, **options), random_book(24), np.random.default_rng(1)
    terms = {"option": random.choice(list(SIDES), 24), "discount": random.uniform(1, 9, 24)}
    if own_forwards:
        book["forward"] = random.uniform(0.0, 0.02, 24)
    vols, prices = cube.vol(**book, vol_type="normal"), cube.price(**book, **terms)
    greeks = np.transpose(cube.greeks(**book, **terms))
    for row, one in enumerate(pd.DataFrame(book | terms).itertuples()):
        smile = cube.smile(one.expiry, one.tenor)
        smile = dataclasses.replace(smile, forward=one.forward) if own_forwards else smile
        contract = one.strike, SIDES[one.option], one.discount
        assert vols[row] == pytest.approx(smile.vol(one.strike, "normal"), rel=1e-9)
        assert prices[row] == pytest.approx(smile.price(*contract), rel=1e-9)
        assert greeks[row] == pytest.approx(smile.greeks(*contract), rel=1e-6)


def test_flat_smiles_give_blacks_prices_at_evenly_accrued_variance():
    marks = {"expiry": [1, 3], "forward": [100, 110], "alpha": [0.2, 0.3], "discount": [0.98, 0.9]}
    surface = Surface(pd.DataFrame(marks).assign(beta=1, nu=0, rho=0, engine="hagan"))
    # The forward, the total variance and the log-linear discount before the first expiry, and between two.
    markets = [(100, 0.02, 0.98**0.5), (105, (0.04 + 0.27) / 2, (0.98 * 0.9) ** 0.5)]
    expected = [QuantLib.blackFormula(QuantLib.Option.Put, 95, f, v**0.5, d) for f, v, d in markets]
    assert surface.price(95, expiry=[0.5, 2], option="put") == pytest.approx(expected, rel=1e-10)
    assert surface.price(95, expiry=0.5, option="put", discount=1) == pytest.approx(expected[0] / 0.98**0.5)


@pytest.mark.parametrize("rows", ["expiry > 0", "smile not in ('20Yx30Y', '5Yx10Y', '1Yx2Y')", "tenor == 10"])
def test_a_large_book_agrees_with_its_parts(cube, rows):
    """It takes alpha from series, in several chunks and threads, where a small one solves for it."""
    cube, book = Surface(cube.table.query(rows)), random_book(40_000)
    book["tenor"] = book["tenor"].clip(cube.tenors[0], cube.tenors[-1])
    book["expiry"] = np.where(book["tenor"] > 10, book["expiry"] / 2, book["expiry"])
    part = {name: values[::200] for name, values in book.items()}
    assert cube._interpolation.series_for(40_000)(part["expiry"], part["tenor"])[1].any()
    np.testing.assert_allclose(cube.vol(**book)[::200], cube.vol(**part), rtol=1e-7)


def test_arrays_broadcast_and_one_option_gives_floats(cube):
    strikes, expiries = np.linspace(0, 0.02, 3), np.array([[2.0], [7.0]])
    greeks = cube.greeks(strikes, expiry=expiries, tenor=5)
    one = cube.greeks(0.02, expiry=7, tenor=5)
    assert [each[1, 2] for each in greeks] == pytest.approx(one)
    assert {type(each) for each in (*one, cube.price(0.02, expiry=7, tenor=5))} == {float}
    assert cube.price([], expiry=[], tenor=5).shape == cube.greeks([], expiry=1, tenor=5).vega.shape == (0,)


def test_exercise_is_certain_below_the_barrier(cube):
    book = {"strike": -0.04, "expiry": 5, "tenor": 10, "option": ["call", "put"], "discount": 2}
    assert cube.price(**book) == pytest.approx([2 * (0.01055 + 0.04), 0])
    assert np.transpose(cube.greeks(**book)).tolist() == [[2, 2, *[0] * 7], [0] * 9]
    with pytest.raises(InputError, match=r"strike \+ shift"):
        cube.vol(-0.04, expiry=5, tenor=10)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"strike": [0.01, math.nan]}, r"strike\[1\]"),
        ({"expiry": [1, 21]}, "at most 20.*expiry = 21"),
        ({"expiry": [1, 0]}, r"expiry\[1\] = 0"),
        ({"tenor": [1, 5]}, "between 2 and 30, but tenor = 1"),
        ({"tenor": None}, "between 2 and 30"),
        ({"option": ["call", "straddle"]}, r"option\[1\]"),
        ({"discount": -1}, "discount must be positive"),
        ({"forward": -0.05}, r"forward \+ shift"),
        ({"strike": [0.01] * 3, "expiry": [1, 2]}, "broadcast"),
    ],
)
def test_refusals(cube, changes, cause):
    with pytest.raises(InputError, match=cause):
        cube.price(**{"strike": 0.01, "expiry": 2, "tenor": 5} | changes)


def test_an_expansion_that_breaks_down_spoils_only_its_own_neighbourhood():
    marks = {"expiry": [1, 2, 30], "forward": 1, "alpha": 0.3, "beta": 1, "nu": [0.3, 0.3, 0.9], "rho": -0.9}
    surface = Surface(pd.DataFrame(marks), engine="hagan")
    assert surface.vol(1.0, expiry=np.linspace(1, 2, 500)) == pytest.approx(0.29, abs=0.01)
    for method in (surface.vol, surface.price, surface.greeks):
        with pytest.raises(DomainError, match="broken down"):
            method(1.0, expiry=30)


def test_auto_says_so_before_it_leaves_the_network(monkeypatch):
    narrow = copy.copy(load())
    narrow.domain = narrow.domain._replace(scaled_nu=(0.0, 0.5))
    monkeypatch.setattr("sabrnet._engines.selection.released", lambda: narrow)
    surface = Surface(
        pd.DataFrame({"expiry": [1, 4], "forward": 1, "alpha": 0.2, "beta": 1, "nu": 0.4, "rho": 0})
    )
    surface.price(1.1, expiry=1)
    with pytest.warns(SabrnetWarning, match="solve the PDE for up to 1 smile$") as caught:
        prices = surface.price(1.1, expiry=[1, 4])
    assert caught[0].filename == __file__
    assert [surface.smile(expiry).engine_used for expiry in (1, 4)] == [narrow.name, "pde"]
    assert prices == pytest.approx([surface.smile(expiry).price(1.1) for expiry in (1, 4)])


def test_doubtful_vols_draw_one_warning():
    marks = {"expiry": [1], "forward": 1, "alpha": 0.2, "beta": 1, "nu": 1, "rho": -0.999}
    with pytest.warns(SabrnetWarning, match="1 of 2 vols") as caught:
        Surface(pd.DataFrame(marks)).vol([0.9, 1.2], expiry=1)
    assert [each.filename for each in caught] == [__file__]


def test_a_surface_that_has_priced_can_go_to_another_process(cube):
    book = random_book(1000)
    prices, sent = cube.price(**book), pickle.loads(pickle.dumps(cube))
    np.testing.assert_array_equal(sent.price(**book), prices)


def test_the_example_hedges_its_book():
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "hedged_book.py"))
    assert abs(example["hedged_change"]) < 0.02 * abs(example["unhedged_change"])
    # The convexity of a flat normal smile, in the same model, is the slope times the variance.
    cms = example["cms"]
    flat = cms.slope * cms.smile.vol(cms.smile.forward, "normal") ** 2 * cms.smile.expiry
    assert flat < cms.convexity < 1.3 * flat
