"""The results as Markdown tables, with the published figures of Spanderen (2019) beside ours."""

from collections.abc import Iterable, Mapping
from typing import Any

TITLES = {
    "hagan": "Hagan",
    "floch-kennedy": "Le Floc'h-Kennedy",
    "network": "our network",
    "source_network": "Spanderen's network",
    "xgboost": "XGBoost",
    "lightgbm": "LightGBM",
    "pde": "PDE",
}
# From "Almost exact SABR Interpolation using Neural Networks and Gradient Boosted Trees" (2019).
SOURCE_FIGURES = {
    "hagan": {"source_microseconds": 0.16},
    "floch-kennedy": {"source_microseconds": 1.86},
    "source_network": {"source_mean_bp": 2.5, "source_microseconds": 12.39},
    "xgboost": {"source_mean_bp": 3.0, "source_microseconds": 4.61},
    "lightgbm": {"source_mean_bp": 3.5, "source_microseconds": 21.84},
    "pde": {"source_microseconds": 1.23e6},
}
_STATISTICS = {"median": "median", "mean": "mean", "p99": "99%", "worst": "worst"}


def _headings(key: str, prefix: str = "") -> dict[str, str]:
    """A region's four columns. The first carries its name."""
    return {
        key.format(statistic): prefix + heading if statistic == "median" else heading
        for statistic, heading in _STATISTICS.items()
    }


_NEAR_REGIONS = (_headings("base_{}_bp", "base: "), _headings("wide_{}_relative_bp", "wide: "))
_FAR_REGIONS = (_headings("outer_{}_relative_bp", "outer: "), _headings("wings_{}_relative_bp", "wings: "))
_MODEL = {"model": "model"}
_PUBLISHED = {"source_mean_bp": "Spanderen: mean"}
_COST = {"model": "model", "source_microseconds": "Spanderen: us", "microseconds": "us", "kilobytes": "kB"}
_REGIONS = {"region": "region", "rows": "rows", **_headings("{}_relative_bp")}
_HESTON = {
    "case": "Heston smile",
    "engine": "fitted by",
    "milliseconds": "ms",
    "alpha": "alpha",
    "nu": "nu",
    "rho": "rho",
    "rms_bp": "RMS",
    "repriced_rms_bp": "RMS by PDE",
    "largest_gap_to_pde_bp": "gap to PDE",
    "converged": "converged",
}


def tables(results: Mapping[str, Any]) -> dict[str, str]:
    """Each table under its heading."""
    models = [
        {"model": TITLES[name], **row, **SOURCE_FIGURES.get(name, {})}
        for name, row in results["comparison"].items()
    ]
    regions = [{"region": name, **row} for name, row in results["errors_by_region"]["network"].items()]
    accuracy = {"Errors in bp": _table(_MODEL | _PUBLISHED | _scored(_NEAR_REGIONS, models), models)}
    if far := _scored(_FAR_REGIONS, models):
        accuracy["Relative errors in bp, beyond the wide domain"] = _table(_MODEL | far, models)
    return {
        **accuracy,
        "Time an option, and size": _table(_COST, models),
        "Our network's relative errors in bp, by region": _table(_REGIONS, regions),
        "Fits to Heston quotes, errors in bp": _table(_HESTON, results["heston_fits"]),
    }


def _scored(regions: Iterable[Mapping[str, str]], models: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    """The columns of those regions in which some model has a figure."""
    known = {key for row in models for key in row}
    return {key: title for region in regions if known & region.keys() for key, title in region.items()}


def _table(headings: Mapping[str, str], rows: Iterable[Mapping[str, Any]]) -> str:
    lines = [list(headings.values()), ["---"] * len(headings)]
    lines += [[_cell(row.get(key, "")) for key in headings] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.4g}"
