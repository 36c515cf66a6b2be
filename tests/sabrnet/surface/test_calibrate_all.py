import io

import numpy as np
import pandas as pd
import pytest

import sabrnet
from sabrnet._surface.calibrate_all import mark

ENGINE = "floch-kennedy"
TRUTH = {
    "short": {"expiry": 0.25, "forward": 1.0, "alpha": 0.25, "nu": 0.9, "rho": -0.5},
    "middle": {"expiry": 1.0, "forward": 1.1, "alpha": 0.22, "nu": 0.6, "rho": -0.3},
    "long": {"expiry": 3.0, "forward": 1.2, "alpha": 0.2, "nu": 0.4, "rho": 0.2},
}
STRIKES = np.linspace(0.8, 1.4, 7)
FITTED = ["alpha", "nu", "rho"]


@pytest.fixture
def quotes():
    smiles = [
        pd.DataFrame(
            {
                "smile": name,
                "expiry": truth["expiry"],
                "forward": truth["forward"],
                "strike": STRIKES,
                "vol": sabrnet.implied_vol(STRIKES, **truth, beta=0.5, engine=ENGINE),
            }
        )
        for name, truth in TRUTH.items()
    ]
    return pd.concat(smiles, ignore_index=True)


@pytest.fixture
def noisy(quotes):
    return quotes.assign(vol=quotes.vol + np.random.default_rng(0).normal(0, 1e-3, len(quotes)))


def fit(quotes, **options):
    return sabrnet.calibrate_all(quotes, **{"beta": 0.5, "engine": ENGINE, **options})


def read(quotes):
    return sabrnet.read_quotes(io.StringIO(quotes.assign(vol_type="lognormal", shift=0).to_csv(index=False)))


def test_recovers_each_smile_in_the_order_given(quotes):
    table = fit(quotes)
    assert " ".join(table) == (
        "smile expiry forward shift alpha beta nu rho "
        "rms_error max_error quotes dropped engine converged message verdict vol_type atm_vol"
    )
    assert list(table.smile) == list(TRUTH)
    np.testing.assert_allclose(table[FITTED], pd.DataFrame(TRUTH).T[FITTED], rtol=1e-5)
    assert (
        table[["quotes", "dropped", "engine", "converged"]].to_numpy().tolist() == [[7, 0, ENGINE, True]] * 3
    )


def test_threads_and_interleaved_rows_change_nothing(noisy):
    pd.testing.assert_frame_equal(
        fit(noisy.sort_values(["strike", "expiry"]), workers=3), fit(noisy, workers=1)
    )


def test_keeps_the_columns_that_label_a_smile(quotes):
    table = fit(quotes.assign(book=quotes.smile.str.upper(), volume=range(len(quotes)), message="mine"))
    assert list(table.book) == ["SHORT", "MIDDLE", "LONG"]
    assert list(table.message_label) == ["mine"] * 3
    assert "volume" not in table


@pytest.mark.parametrize(
    ("column", "values", "cause"),
    [
        ("forward", -0.01, "shift"),
        ("forward", np.linspace(1, 2, 7), "one forward"),
        ("expiry", np.nan, "expiry"),
        ("vol", 22.0, "percent"),
        ("vol", [0.2, 0.2, 0, 0, 0, 0, 0], "hold"),
    ],
)
def test_one_bad_smile_does_not_stop_the_others(quotes, column, values, cause):
    expected = fit(quotes)
    quotes.loc[quotes.smile == "middle", column] = values
    table = fit(quotes)
    assert list(table.converged) == [True, False, True]
    assert cause in table.message[1]
    assert table.loc[1, FITTED].isna().all()
    pd.testing.assert_frame_equal(table.drop(1), expected.drop(1))


def test_counts_what_the_reader_and_the_fit_drop(quotes):
    quotes.loc[0, "strike"] = -0.1
    quotes.loc[[1, 8], "vol"] = np.nan
    table = fit(read(quotes))
    assert list(table.dropped) == [2, 1, 0]
    assert list(table.quotes) == [5, 6, 7]
    assert "shift" in table.message[0]
    assert "no quote" in table.message[0]


def test_a_smile_without_quotes_gets_a_row_but_one_left_out_does_not(quotes):
    quotes.loc[[0, *range(7, 14)], "vol"] = np.nan
    quotes = read(quotes)
    table = fit(quotes).set_index("smile")
    assert table.loc["middle", ["converged", "quotes", "dropped"]].tolist() == [False, 0, 7]
    assert list(fit(quotes[quotes.smile == "long"]).smile) == ["long"]


def test_a_shift_replaces_the_column(quotes):
    lowered = quotes.assign(forward=quotes.forward - 2, strike=quotes.strike - 2, shift=5.0)
    np.testing.assert_allclose(fit(lowered, shift=2.0)[FITTED], fit(quotes)[FITTED], rtol=1e-5)


def test_weights_come_from_the_column_or_the_spreads(noisy):
    spread = np.tile(np.linspace(0.002, 0.02, 7), 3)
    noisy = noisy.assign(bid_vol=noisy.vol - spread / 2, ask_vol=noisy.vol + spread / 2, weight=spread**-2)
    by_column = fit(noisy)[FITTED]
    np.testing.assert_allclose(fit(noisy, weights="bid-ask")[FITTED], by_column, rtol=1e-5)
    equal = fit(noisy, weights="equal")[FITTED]
    pd.testing.assert_frame_equal(equal, fit(noisy.drop(columns="weight"))[FITTED])
    assert not np.allclose(equal, by_column, rtol=1e-3)
    assert not np.allclose(equal, fit(noisy, weights="vega")[FITTED], rtol=1e-3)


@pytest.mark.parametrize("renamed", [False, True])
def test_starts_from_the_row_of_the_same_name_or_else_the_nearest(quotes, monkeypatch, renamed):
    yesterday = fit(quotes).iloc[::-1]
    if renamed:
        yesterday = yesterday.assign(smile=yesterday.smile + " yesterday", expiry=yesterday.expiry + 1 / 365)
    starts = mark(quotes, beta=0.5, engine=ENGINE, start=yesterday).fits.batch.requests
    assert starts["start_rho"] == pytest.approx([truth["rho"] for truth in TRUTH.values()], rel=1e-5)


@pytest.mark.parametrize("key", ["date", "underlying"])
def test_smiles_of_one_name_are_split_by_date_and_by_underlying(quotes, key):
    both = pd.concat(
        [quotes.assign(**{key: "first"}), quotes.assign(**{key: "second"}, vol=quotes.vol * 1.2)]
    )
    table = fit(both)
    assert list(table[key]) == ["first"] * 3 + ["second"] * 3
    pd.testing.assert_frame_equal(table[:3].drop(columns=key), fit(quotes))


def test_a_table_is_fitted_as_each_of_its_smiles_is_alone(noisy):
    for row in fit(noisy, weights="vega", engine="auto").itertuples():
        own = noisy[noisy.smile == row.smile]
        market = {"forward": row.forward, "expiry": row.expiry, "beta": 0.5}
        alone = sabrnet.calibrate(own.strike, own.vol, **market, weights="vega")
        assert (row.nu, row.rms_error, row.verdict) == (alone.smile.nu, alone.rms_error, alone.verdict)
        assert row.atm_vol == pytest.approx(alone.smile.vol(row.forward), rel=1e-12)


def test_the_share_of_fitted_vols_inside_bid_and_ask(quotes):
    bids = quotes.vol - np.where(quotes.strike < 0.95, -0.001, 0.001)  # two of seven lie above the smile
    assert list(fit(quotes.assign(bid_vol=bids, ask_vol=quotes.vol + 0.002)).inside_spread) == [5 / 7] * 3


def test_progress_is_shown_on_stderr_only_if_asked_for(quotes, capsys):
    fit(quotes)
    assert capsys.readouterr() == ("", "")
    fit(quotes, progress=True)
    shown = capsys.readouterr()
    assert not shown.out
    assert shown.err.endswith("Calibrated 3 of 3 smiles\n")


@pytest.mark.parametrize(
    "options",
    [
        {"beta": 2},
        {"shift": np.nan},
        {"engine": "hagen"},
        {"weights": "gamma"},
        {"weights": "bid-ask"},
        {"workers": 0},
        {"start": "yesterday.csv"},
    ],
)
def test_an_argument_that_is_wrong_for_every_smile_raises(quotes, options):
    with pytest.raises(sabrnet.InputError, match=next(iter(options))):
        fit(quotes, **options)


def test_refuses_what_is_no_table_of_quotes(quotes):
    for bad, cause in [
        ("quotes.csv", "read_quotes"),
        (quotes.drop(columns="vol"), "lacks vol"),
        (quotes[:0], "empty"),
    ]:
        with pytest.raises(sabrnet.InputError, match=cause):
            fit(bad)
