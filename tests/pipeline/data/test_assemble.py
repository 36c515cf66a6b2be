import numpy as np
import pytest
import QuantLib as ql

from sabrnet_pipeline import paths
from sabrnet_pipeline.data import dataset, regions, tables
from sabrnet_pipeline.data.assemble import assemble
from sabrnet_pipeline.data.settings import AssembleSettings, DomainSettings
from sabrnet_pipeline.stage import StageError

DOMAIN = DomainSettings(scaled_alpha=(0, 1.5), scaled_nu=(0, 2.5), beta=(0, 1), rho=(-1, 1))
SETTINGS = AssembleSettings(
    seed=2, validation_share=0.1, test_share=0.2, max_relative_error=0.01, max_rejected_share=0.1
)
LABEL = {
    "scaled_alpha": 0.3,
    "scaled_nu": 0.6,
    "beta": 0.5,
    "rho": -0.3,
    "log_strike": 0.2,
    "total_vol": 0.29,
    "error": 1e-6,
}


def build(folder, *odd_labels, solves=100):
    """Assemble ten equal labels a solve. The first few have the given changes."""
    labels = {name: np.full(10 * solves, value) for name, value in LABEL.items()}
    labels["solve"] = np.repeat(np.arange(solves), 10)
    for row, changes in enumerate(odd_labels):
        for name, value in changes.items():
            labels[name][row] = value
    tables.write(folder / paths.LABELS, tables.LABELS, labels)
    counts = assemble(DOMAIN, SETTINGS, folder)
    return counts, {
        split: dataset.read_split(split, folder=folder / paths.DATASET) for split in dataset.SPLITS
    }


def first_row(splits):
    rows = next(rows for rows in splits.values() if rows["solve"][0] == 0)
    return {name: column[0] for name, column in rows.items()}


def test_the_expansions_are_quantlibs(tmp_path):
    row = first_row(build(tmp_path)[1])
    arguments = (np.exp(0.2), 1.0, 1.0, 0.3, 0.5, 0.6, -0.3)
    expansion = ql.sabrFlochKennedyVolatility(*arguments)
    assert row["hagan_vol"] == pytest.approx(ql.sabrVolatility(*arguments), abs=1e-10)
    assert row["floch_kennedy_vol"] == pytest.approx(expansion, abs=1e-10)
    assert row["residual"] == pytest.approx(0.29 - expansion, abs=1e-10)


def test_whole_solves_are_split_by_the_shares_and_stay_there_as_more_come(tmp_path):
    few, many = (build(tmp_path, solves=solves)[1] for solves in (100, 1000))
    assert sorted(solve for rows in many.values() for solve in set(rows["solve"])) == list(range(1000))
    for split, share in {"train": 0.7, "validation": 0.1, "test": 0.2}.items():
        assert len(set(many[split]["solve"])) == pytest.approx(1000 * share, abs=3)
        for name, column in few[split].items():
            np.testing.assert_array_equal(column, many[split][name][: len(column)])


def test_the_size_of_a_batch_changes_no_row(tmp_path, monkeypatch):
    whole = build(tmp_path)
    monkeypatch.setattr(tables, "BATCH_ROWS", 77)
    np.testing.assert_equal(build(tmp_path), whole)


def test_rejections_are_counted_by_reason(tmp_path):
    counts, splits = build(
        tmp_path,
        {"total_vol": np.nan, "error": np.nan},
        {"total_vol": -0.1},
        {"error": 0.0030},
        {"error": -0.0030},
        {"error": np.nan},
        {"error": 0.0028},
        {"log_strike": np.nan},
    )
    assert counts["rejected"] == {"no_vol": 2, "large_error": 3, "no_expansion": 1}
    assert counts["rows"] == {split: len(rows["solve"]) for split, rows in splits.items()}
    assert sum(counts["rows"].values()) == 1000 - 6


def test_too_many_rejections_leave_no_dataset(tmp_path):
    with pytest.raises(StageError, match=r"101 of 1,000 labels are rejected \(no_vol 0, large_error 101"):
        build(tmp_path, *[{"error": 1.0}] * 101)
    assert not list((tmp_path / paths.DATASET).iterdir())


def test_an_empty_split_is_refused(tmp_path):
    with pytest.raises(StageError, match=r"split is empty: raise sample\.solves"):
        build(tmp_path, solves=2)


BLACK = {"scaled_nu": 0.0, "beta": 1.0}  # the vol is scaled_alpha, and the distance log_strike over it


@pytest.mark.parametrize(
    ("changes", "in_base", "in_wide"),
    [
        ({}, True, True),
        ({"scaled_alpha": 1.01}, False, True),
        ({"scaled_nu": 1.01}, False, True),
        ({"scaled_alpha": 1.51}, False, False),
        ({"scaled_nu": 2.51}, False, False),
        # The quantiles are -0.045 -+ 2.3263 * 0.3: -0.7429 and 0.6529.
        ({**BLACK, "log_strike": -0.74}, True, True),
        ({**BLACK, "log_strike": -0.75}, False, True),
        ({**BLACK, "log_strike": 0.65}, True, True),
        ({**BLACK, "log_strike": 0.66}, False, True),
        ({**BLACK, "log_strike": 1.04}, False, True),
        ({**BLACK, "log_strike": 1.06}, False, False),
        ({**BLACK, "scaled_alpha": 1.4, "log_strike": np.log(29)}, False, True),
        ({**BLACK, "scaled_alpha": 1.4, "log_strike": np.log(31)}, False, False),
        ({**BLACK, "scaled_alpha": 1.4, "log_strike": np.log(0.019)}, False, False),
    ],
)
def test_the_domains_have_their_stated_borders(tmp_path, changes, in_base, in_wide):
    row = first_row(build(tmp_path, changes)[1])
    assert (row["in_base"], row["in_wide"]) == (in_base, in_wide)


def test_drawn_expiries_restore_the_base_domains_uniform_law():
    alpha, nu, fraction, uniform = np.random.default_rng(0).random((4, 100_000))
    root = np.sqrt((1 + 11 * fraction) / 12)
    expiry = regions.base_expiry(alpha * root, nu * root, uniform)
    levels = np.linspace(0, 1, 11)
    for restored in (alpha * root / np.sqrt(expiry), nu * root / np.sqrt(expiry), (12 * expiry - 1) / 11):
        np.testing.assert_allclose(np.quantile(restored, levels), levels, atol=0.005)
