"""Real quotes as people saved them, against the same quotes in plain columns."""

import pandas as pd
import pytest

from sabrnet import InputError, read_quotes


def test_plain_files_are_read_as_written(market):
    paths = sorted(market.glob("*.csv"))
    assert paths
    for path in paths:
        expected = pd.read_csv(path)
        pd.testing.assert_frame_equal(read_quotes(path), expected, check_dtype=False, rtol=1e-14, atol=0)


@pytest.mark.parametrize(
    ("saved", "plain", "options", "count"),
    [
        ("sofr_wide.xlsx", "sofr_ore_20240319.csv", {}, 54),
        ("sx5e_semicolons.csv", "sx5e_20100301.csv", {}, 28),
        ("sx5e_matrix.csv", "sx5e_20100301.csv", {"forward": 2772.7, "spot": 2772.7}, 155),
    ],
)
def test_saved_files_equal_the_plain_ones(market, saved, plain, options, count):
    quotes = read_quotes(market / "as-saved" / saved, **options).round({"strike": 9})
    expected = quotes[["smile", "strike"]].merge(pd.read_csv(market / plain))
    assert len(quotes) == count
    pd.testing.assert_frame_equal(quotes[list(expected)], expected, check_dtype=False, rtol=1e-12, atol=0)


def test_a_downloaded_chain(market):
    quotes = read_quotes(market / "as-saved" / "spx_chain.csv", date="2026-01-30")
    expected = pd.read_csv(market / "spx_yfinance_20260130.csv")
    assert (
        quotes[["smile", "strike"]].to_numpy().tolist() == expected[["smile", "strike"]].to_numpy().tolist()
    )
    assert quotes.expiry.to_numpy() == pytest.approx(expected.expiry, abs=1e-5)
    assert quotes.forward.to_numpy() == pytest.approx(expected.forward, rel=3e-4)
    assert quotes.vol.to_numpy() == pytest.approx(expected.vol, abs=1e-3)


def test_a_cube_without_forwards(market):
    path = market / "as-saved" / "eur_no_forward.csv"
    with pytest.raises(InputError, match=r"forwards are missing.*--forward"):
        read_quotes(path)
    expected = pd.read_csv(market / "eur_strata_20160229.csv")
    quotes = read_quotes(path, forward=dict(zip(expected.smile, expected.forward, strict=True)))
    ordered = [
        table[list(expected)].sort_values(["smile", "strike"], ignore_index=True)
        for table in (quotes, expected)
    ]
    pd.testing.assert_frame_equal(*ordered, check_dtype=False, rtol=1e-9, atol=1e-15)
