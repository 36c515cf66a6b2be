import math

import numpy as np
import pytest
import QuantLib as ql

import sabrnet
from sabrnet import InputError, price_from_vol, vol_from_price

COUNT = 300


@pytest.fixture
def book():
    random = np.random.default_rng(1)
    return {
        "strike": random.uniform(-0.01, 0.05, COUNT),
        "forward": random.uniform(-0.005, 0.04, COUNT),
        "expiry": random.uniform(2, 30, COUNT),
        "option": random.choice([ql.Option.Call, ql.Option.Put], COUNT),
        "discount": random.uniform(0.3, 9, COUNT),
    }


@pytest.mark.parametrize(("vol_type", "usual"), [("lognormal", 0.3), ("normal", 0.01)])
def test_both_ways_agree_with_quantlib(book, vol_type, usual):
    vols = usual * np.linspace(0.8, 2, COUNT)
    formula = (
        ql.bachelierBlackFormula if vol_type == "normal" else lambda *terms: ql.blackFormula(*terms, 0.02)
    )
    expected = [
        formula(int(side), strike, forward, vol * math.sqrt(expiry), discount)
        for strike, forward, expiry, side, discount, vol in zip(*book.values(), vols, strict=True)
    ]
    terms = {**book, "shift": 0.02, "vol_type": vol_type}
    assert price_from_vol(vols, **terms) == pytest.approx(expected, rel=1e-10)
    assert vol_from_price(expected, **terms) == pytest.approx(vols, rel=1e-9)


@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e8])
@pytest.mark.parametrize("vol_type", ["lognormal", "normal"])
def test_the_round_trip_holds_thirty_deviations_out_in_any_unit(unit, vol_type):
    distances = np.linspace(-30, 30, 61)
    vol = 0.02 * unit if vol_type == "normal" else 0.02
    strikes, sides = unit * (1 + 0.02 * distances), np.where(distances < 0, "P", "C")
    terms = {"forward": unit, "expiry": 1.5, "option": sides, "vol_type": vol_type}
    assert vol_from_price(price_from_vol(vol, strikes, **terms), strikes, **terms) == pytest.approx(
        vol, 1e-12
    )


def test_a_smiles_price_gives_its_vol_back():
    smile = sabrnet.Smile(forward=0.0, expiry=5, alpha=0.01, beta=0, nu=0.4, rho=-0.3, shift=math.inf)
    terms = {"forward": 0.0, "expiry": 5, "shift": smile.shift, "vol_type": "normal"}
    vol = vol_from_price(smile.price(-0.02, "put"), -0.02, option="put", **terms)
    assert type(vol) is float
    assert vol == pytest.approx(smile.vol(-0.02, "normal"), rel=1e-12)


@pytest.mark.parametrize("vol_type", ["lognormal", "normal"])
def test_no_variance_is_the_intrinsic_value(vol_type):
    terms = {"forward": 100, "vol_type": vol_type}
    prices = price_from_vol([[0.0], [0.2], [1e-320]], [90, 100, 110], expiry=[[1], [0], [1]], **terms)
    assert prices == pytest.approx(np.tile([10, 0, 0], (3, 1)), abs=1e-300)
    assert vol_from_price(0.0, [100, 110], expiry=1, **terms).tolist() == [0, 0]


def test_every_argument_counts_in_the_shape():
    terms = {"forward": 1.0, "expiry": 1.0, "vol_type": "normal"}
    assert price_from_vol(0.1, 1.0, shift=[0.0, 0.1], **terms).shape == (2,)
    assert vol_from_price(0.1, 1.0, option=[["C"], ["P"]], discount=[1, 2, 3], **terms).shape == (2, 3)
    assert vol_from_price([], [], **terms).shape == (0,)


def test_a_time_value_lost_to_rounding_is_reported():
    terms = {"forward": 100.1, "expiry": 0.1, "discount": 0.97}
    prices = price_from_vol(0.1, [30.3, 99.0], **terms)
    with pytest.warns(sabrnet.SabrnetWarning, match="1 of 2 prices are so deep in the money"):
        assert vol_from_price(prices, [30.3, 99.0], **terms)[1] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"price": [12, 4, 3]}, r"intrinsic value, 5, but price\[1\] = 4, and 1 more"),
        ({"price": 50}, "infinite Black vol, 50, but price = 50"),
        ({"price": 46, "option": "put"}, "infinite Black vol, 45, but price = 46"),
        ({"price": math.nan}, "price must be finite"),
        ({"strike": -1}, r"strike \+ shift must be positive"),
        ({"shift": math.inf}, "has no Black vol"),
        ({"expiry": 0}, "expiry must be positive"),
        ({"vol_type": "black"}, "vol_type must be one of"),
        ({"price": [6, 7], "option": ["C"] * 3}, r"price \(2,\), option \(3,\)"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        vol_from_price(**{"price": 8, "strike": 90, "forward": 100, "expiry": 1, "discount": 0.5, **changes})
