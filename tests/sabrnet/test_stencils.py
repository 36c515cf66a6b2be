"""The market and the strikes are from Spanderen's post "Arbitrary Number of Stencil Points".

Expected prices are Black's formula, by QuantLib.
"""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from sabrnet import InputError
from sabrnet.stencils import black_scholes, weights

MARKET = {"spot": 100.0, "expiry": 1.0, "vol": 0.2, "rate": 0.05, "dividend": 0.025}
PORTFOLIO = {"put": [50.0, 75.0, 90.0, 100.0], "call": [110.0, 125.0, 150.0, 200.0]}


def portfolio_error(**settings):
    errors = [
        price
        - ql.blackFormula(getattr(ql.Option, option.title()), strike, 100 * np.exp(0.025), 0.2, np.exp(-0.05))
        for option, strikes in PORTFOLIO.items()
        for strike, price in zip(
            strikes, black_scholes(strikes, option=option, **MARKET, **settings), strict=True
        )
    ]
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize(
    ("points", "richardson", "order"), [(3, False, 2), (5, False, 4), (3, True, 4), (5, True, 6)]
)
def test_the_portfolio_converges_at_its_order(points, richardson, order):
    coarse, fine = (
        portfolio_error(points=points, richardson=richardson, steps=steps, time_steps=1000)
        for steps in (30, 60)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.25)


def test_the_defaults_price_the_portfolio_closely():
    assert portfolio_error() < 1e-7


def test_bicgstab_agrees_with_the_banded_solver():
    direct, iterated = (
        black_scholes(110.0, **MARKET, steps=40, time_steps=10, solver=solver)
        for solver in ("banded", "bicgstab")
    )
    assert isinstance(direct, float)
    assert iterated == pytest.approx(direct, abs=1e-9)


def test_strikes_beyond_the_mesh_are_worth_their_intrinsic_value():
    prices = black_scholes([1.0, 1e4], spot=100.0, expiry=1.0, vol=0.2, option="put")
    np.testing.assert_allclose(prices, [0.0, 9900.0], atol=1e-9)


@pytest.mark.parametrize(
    ("nodes", "derivative", "expected"),
    [
        ([-2, -1, 0, 1, 2], 2, [-1 / 12, 4 / 3, -5 / 2, 4 / 3, -1 / 12]),
        ([-3, -2, -1, 0, 1, 2, 3], 3, [1 / 8, -1, 13 / 8, 0, -13 / 8, 1, -1 / 8]),
        ([0, 1, 2, 3, 4], 1, [-25 / 12, 4, -3, 4 / 3, -1 / 4]),
    ],
)
def test_weights_match_the_textbook_tables(nodes, derivative, expected):
    # The classical central and one-sided formulas, which follow from Taylor's series.
    np.testing.assert_allclose(weights(nodes, at=0, derivative=derivative), expected, atol=1e-14)


@given(
    st.lists(st.integers(-20, 20), min_size=4, max_size=8, unique=True), st.floats(-1, 1), st.integers(0, 3)
)
def test_weights_are_exact_for_polynomials(places, at, derivative):
    nodes, polynomial = np.array(places) / 10, np.polynomial.Polynomial(np.ones(len(places)))
    found = weights(nodes, at=at, derivative=derivative) @ polynomial(nodes)
    assert found == pytest.approx(polynomial.deriv(derivative)(at), abs=1e-6)


@pytest.mark.parametrize(("nodes", "message"), [([0, 1], "more than"), ([0, 1, 1], "1 is repeated")])
def test_bad_nodes_are_refused(nodes, message):
    with pytest.raises(InputError, match=message):
        weights(nodes, at=0.0, derivative=2)


@pytest.mark.parametrize(
    "change", [{"points": 4}, {"vol": -0.1}, {"steps": 3}, {"solver": "lu"}, {"option": "collar"}]
)
def test_bad_settings_are_named(change):
    with pytest.raises(InputError, match=f"^{next(iter(change))} must"):
        black_scholes(100.0, **MARKET | change)
