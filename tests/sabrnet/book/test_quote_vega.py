import math

import numpy as np
import pytest

from sabrnet import InputError, SabrnetWarning, Surface

SWAPTIONS = {
    "strike": [0.0, 0.012, 0.02, 0.004, 0.015, 0.0],
    "expiry": [0.5, 3, 3, 5, 4, 0.7],
    "tenor": [4, 7, 7, 10, 2, 2],
    "option": ["put", "call", "call", "put", "call", "call"],
    "discount": [3.9, 6.5, 6.5, 9, 1.9, 2],
}
AMOUNTS = np.array([1, 2, -0.5, 1, 3, 1])


def assert_agrees_with_refitting(quotes, options, book, amounts, every):
    def value(row, move):
        moved = quotes.assign(vol=quotes.vol + move * (np.arange(len(quotes)) == row))
        return amounts @ Surface.from_quotes(moved, **options).price(**book)

    found = Surface.from_quotes(quotes, **options).vega_by_quote(**book, amount=amounts)
    vegas = quotes.merge(found, on=["smile", "strike", "vol"], validate="1:1").vega[::every]
    move = 1e-3 * quotes.vol.median()
    bumped = np.array([(value(row, move) - value(row, -move)) / (2 * move) for row in vegas.index])
    np.testing.assert_allclose(vegas, bumped, rtol=0.01, atol=2e-4 * np.abs(bumped).max())


@pytest.mark.parametrize(
    "options",
    [{"beta": 0.5, "shift": 0.03}, {"beta": 0.5, "shift": 0.03, "match_atm": True}, {"shift": math.inf}],
)
def test_a_cubes_vegas_agree_with_bumping_and_refitting(quotes, options):
    quotes = quotes.query("expiry <= 5 and tenor <= 10")[::-1]
    assert_agrees_with_refitting(quotes, options, SWAPTIONS, AMOUNTS, every=2)


def test_so_do_a_chains_with_its_own_forwards_and_a_free_beta(chain_quotes):
    book = {"strike": [90, 100, 115], "expiry": [0.1, 0.3, 0.6], "forward": [100, 101, 102]}
    options = {"rho": -0.5, "weights": "bid-ask", "engine": "hagan"}
    assert_agrees_with_refitting(chain_quotes, options, book, np.ones(3), every=5)


def test_a_parallel_move_of_a_smiles_quotes_is_its_vega_at_the_money(cube):
    option = {"strike": 0.01055, "expiry": 5, "tenor": 10}
    vegas = cube.vega_by_quote(**option).groupby("smile").vega.sum()
    assert vegas.pop("5Yx10Y") == pytest.approx(math.sqrt(5 / (2 * math.pi)), rel=0.01)  # Bachelier's
    assert not vegas.any()


def test_saved_marks_need_their_quotes_again(quotes, cube, tmp_path):
    cube.save(tmp_path / "marks.json")
    saved = Surface.load(tmp_path / "marks.json")
    with pytest.raises(InputError, match="from_quotes"):
        saved.vega_by_quote(**SWAPTIONS)
    again = Surface.from_quotes(quotes, beta=0.5, shift=0.03, start=saved.table)
    expected = cube.vega_by_quote(**SWAPTIONS).vega
    np.testing.assert_allclose(again.vega_by_quote(**SWAPTIONS).vega, expected, atol=1e-4 * expected.max())


def test_a_smile_without_a_fit_is_left_out_and_its_neighbours_take_its_vega(quotes):
    with pytest.warns(SabrnetWarning, match="1 of 12 smiles.*5Yx10Y"):
        cube = Surface.from_quotes(quotes.drop(range(37, 45)), beta=0.5, shift=0.03)
    assert set(cube.vega_by_quote(0.01, expiry=5, tenor=10).query("vega != 0").smile) == {"1Yx10Y", "10Yx10Y"}


def test_a_misspelt_option_is_refused(quotes):
    with pytest.raises(TypeError, match="betta"):
        Surface.from_quotes(quotes, betta=0.5)
