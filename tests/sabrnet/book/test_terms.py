import datetime

import numpy as np
import pandas as pd
import pytest

from sabrnet import InputError, Surface

DATES = ["2026-01-17", "2030-01-16"]  # 365 and 1825 days after the date that the cube is given


@pytest.fixture(scope="module")
def dated(cube):
    return Surface(cube.table.assign(date="2025-01-17"))


@pytest.mark.parametrize(
    "expiry",
    [
        ["1Y", "5y"],
        np.array(["12M", " 60m"]),
        [1, "5Y"],
        pd.Series(["1Y", "5Y"], dtype="category"),
        DATES,
        np.array(DATES, "datetime64[D]"),
        pd.to_datetime(DATES) + pd.Timedelta(hours=11),
        pd.Series(pd.to_datetime(DATES)).dt.tz_localize("Asia/Tokyo"),
        [datetime.date(2026, 1, 17), "5Y"],
        pd.to_timedelta([365, 1825], "D"),
    ],
)
def test_every_spelling_of_an_expiry(dated, expiry):
    assert (
        dated.vol(0.01, expiry=expiry, tenor="10Y").tolist()
        == dated.vol(0.01, expiry=[1, 5], tenor=10).tolist()
    )


def test_a_swaps_end_is_a_whole_number_of_months_away(dated):
    by_dates = dated.vol(0.01, expiry="2026-01-17", tenor=["2056-01-19", "2028-07-17", "10Y"])
    assert by_dates.tolist() == dated.vol(0.01, expiry=1, tenor=[30, 2.5, 10]).tolist()


def test_a_chains_dates_are_counted_as_its_quotes_were(chain):
    table = chain.table
    mornings = Surface(table.assign(expiry=table.expiry - 0.27 / 365))
    assert [mornings.smile(date).expiry for date in table.expiry_label] == mornings.expiries.tolist()
    assert chain.smile("2025-01-27").expiry == pytest.approx(10 / 365)
    assert chain.smile(datetime.date(2025, 7, 1)).expiry == pytest.approx(165 / 365)


def test_a_label_finds_its_own_smile_whatever_its_exact_years(cube):
    assert Surface(cube.table.assign(expiry=cube.table.expiry * 0.99)).smile("20Y", 2).expiry == 19.8


def test_a_chain_is_discounted_with_its_own_factors(chain):
    table = chain.table
    ratios = chain.price(100, expiry=table.smile) / chain.price(100, expiry=table.smile, discount=1)
    assert ratios == pytest.approx(table.discount.to_numpy())
    with pytest.raises(InputError, match="pass discount"):
        Surface(table.assign(discount=table.discount.shift())).price(100, expiry=0.3)


@pytest.mark.parametrize("cell", ["soon", "5Yx10Y", "01/02/2026", None, pd.NaT, True, [1]])
def test_an_unreadable_expiry_is_named(dated, cell):
    with pytest.raises(InputError, match=r"expiry must be years.*expiry\[1\] ="):
        dated.vol(0.01, expiry=pd.Series(["1Y", cell], dtype=object), tenor=5)


def test_a_date_needs_a_dated_surface_and_must_be_to_come(cube, dated):
    with pytest.raises(InputError, match="no date of its own"):
        cube.smile("2026-01-17", 5)
    with pytest.raises(InputError, match="expiry must be positive"):
        dated.smile("2025-01-17", 5)
