import numpy as np
import pytest

import sabrnet
from sabrnet._engines.base import Domain
from sabrnet._engines.learned import NetworkEngine
from sabrnet_pipeline.data.settings import DomainSettings
from sabrnet_pipeline.evaluation import heston_fits
from sabrnet_pipeline.evaluation.accuracy import by_region, errors_of, scored_rows, summary
from sabrnet_pipeline.evaluation.tables import tables

ROWS = {
    "scaled_alpha": np.array([0.2, 0.5, 1.2, 1.6]),
    "scaled_nu": np.full(4, 0.3),
    "beta": np.array([0.0, 0.5, 1.0, 1.0]),
    "rho": np.zeros(4),
    "log_strike": np.zeros(4),
    "distance": np.zeros(4),
    "total_vol": np.array([0.2, 0.5, 1.0, 2.0]),
    "expiry": np.array([0.25, 1.0, np.nan, np.nan]),
    "in_base": np.array([True, True, False, False]),
    "in_wide": np.array([True, True, True, False]),
    "in_outer": np.zeros(4, bool),
    "in_wings": np.zeros(4, bool),
}
VOLS = ROWS["total_vol"] + [1e-4, -4e-4, 20e-4, 1.0]


def test_base_errors_are_of_annual_vol_and_wide_ones_relative():
    assert summary(errors_of(VOLS, ROWS)) == {
        "base_median_bp": 3.0,
        "base_mean_bp": 3.0,
        "base_p99_bp": 3.98,
        "base_worst_bp": 4.0,
        "wide_median_relative_bp": 8.0,
        "wide_mean_relative_bp": 11.0,
        "wide_p99_relative_bp": 19.76,
        "wide_worst_relative_bp": 20.0,
    }


def test_empty_regions_and_rows_beyond_the_domain_are_left_out():
    means = {name: row["mean_relative_bp"] for name, row in by_region(VOLS, ROWS).items()}
    assert means == {
        "wide domain": 11,
        "base domain": 6.5,
        "beta = 0": 5,
        "beta = 1": 20,
        "scaled_alpha > 1": 20,
    }
    assert "base_mean_bp" not in summary(errors_of(VOLS, ROWS | {"in_base": np.zeros(4, bool)}))


def domain_up_to(scaled_alpha):
    return DomainSettings(scaled_alpha=(0, scaled_alpha), scaled_nu=(0, 2.5), beta=(0, 1), rho=(-1, 1))


def test_the_outer_domain_and_the_wings_are_scored_apart():
    split = ROWS | {"distance": np.array([0.0, 0.0, -5.0, 0.0]), "in_wide": ROWS["in_base"]}
    rows = scored_rows(split, domain_up_to(6))
    figures, regions = summary(errors_of(VOLS, rows)), by_region(VOLS, rows)
    assert [figures[f"{name}_median_relative_bp"] for name in ("wide", "outer", "wings")] == [6.5, 5000, 20]
    assert [regions[name]["worst_relative_bp"] for name in ("outer domain", "wings")] == [5000, 20]


def test_the_margin_of_a_small_domain_is_no_outer_domain():
    assert scored_rows(ROWS, domain_up_to(1.5))["scaled_alpha"].tolist() == [0.2, 0.5, 1.2]


def test_a_missing_vol_is_wholly_wrong():
    vols, rows = np.append(VOLS[:3], np.nan), scored_rows(ROWS, domain_up_to(6))
    assert summary(errors_of(vols, rows))["outer_mean_relative_bp"] == 1e4


def test_only_regions_with_rows_get_columns_beyond_the_wide_domain():
    def far_table(rows):
        comparison = {"hagan": summary(errors_of(VOLS, rows))}
        made = tables({"comparison": comparison, "errors_by_region": {"network": {}}, "heston_fits": []})
        return made.get("Relative errors in bp, beyond the wide domain")

    assert far_table(ROWS) is None
    header, _, row = far_table(scored_rows(ROWS, domain_up_to(6))).splitlines()
    assert header == "| model | outer: median | mean | 99% | worst |"
    assert row == "| Hagan | 5,000 | 5,000 | 5,000 | 5,000 |"


def test_spanderens_figures_stand_beside_ours():
    comparison = {"xgboost": {"base_mean_bp": 0.5, "microseconds": 1234.0}}
    made = tables({"comparison": comparison, "errors_by_region": {"network": {}}, "heston_fits": []})
    assert made["Errors in bp"].endswith("| XGBoost | 3 |  | 0.5 |  |  |")
    assert made["Time an option, and size"].endswith("| XGBoost | 4.61 | 1,234 |  |")


def test_only_hagans_fit_moves_when_the_pde_reprices_it(monkeypatch):
    monkeypatch.setattr(heston_fits, "CASES", {"long": heston_fits.CASES["long, 10 years"]})
    network, hagan, pde = heston_fits.fit_cases(sabrnet.load(), 0.5, 1)
    assert network["converged"]
    assert network["largest_gap_to_pde_bp"] < hagan["largest_gap_to_pde_bp"] / 20
    assert pde["repriced_rms_bp"] == pde["rms_bp"] < hagan["repriced_rms_bp"]
    assert network["nu"] == pytest.approx(pde["nu"], rel=0.01)


def test_a_smile_outside_a_narrowed_domain_is_reported_and_stops_nothing():
    narrow = NetworkEngine(sabrnet.load().networks, Domain((1.0, 1.5), (0, 2.5), (0, 1), (-1, 1)), "narrow")
    network, hagan, _ = heston_fits.fit_cases(narrow, 0.5, 1)
    assert not network["converged"]
    assert hagan["converged"]
