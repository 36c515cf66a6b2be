"""Errors against the labels of the test split, in basis points.

On the base domain an error is one of annual vol, as in Spanderen (2019). The other regions have no expiry,
and vols of every size, so there it is relative to the vol.
"""

from typing import NamedTuple

import numpy as np

from sabrnet_pipeline.data import regions
from sabrnet_pipeline.data.settings import DomainSettings
from sabrnet_pipeline.data.tables import Columns
from sabrnet_solvers.arrays import BoolArray, FloatArray

BP = 1e4
FLAGS = ("in_base", "in_wide", "in_outer", "in_wings")
_DIGITS = 4


class Errors(NamedTuple):
    """The error of each row in each region, in the order of FLAGS."""

    base: FloatArray
    wide: FloatArray
    outer: FloatArray
    wings: FloatArray


def scored_rows(split: Columns, domain: DomainSettings) -> Columns:
    """The rows that lie in some region, with a column for each of FLAGS.

    Labels reach a margin past the domain's parameters. No model serves those, so they are not scored.
    """
    served = regions.within_domain(split, domain)
    rows = split | {
        "in_outer": served & regions.in_outer(split),
        "in_wings": served & regions.in_wings(split),
    }
    scored = np.logical_or.reduce([rows[flag] for flag in FLAGS])
    return {name: column[scored] for name, column in rows.items()}


def _absolute_errors(total_vols: FloatArray, rows: Columns) -> FloatArray:
    """Absolute errors in bp. A missing vol is 100% wrong: leaving it out would favour the model."""
    return BP * np.abs(np.where(np.isfinite(total_vols), total_vols, 0.0) - rows["total_vol"])


def errors_of(total_vols: FloatArray, rows: Columns) -> Errors:
    absolute, in_base = _absolute_errors(total_vols, rows), rows["in_base"]
    relative = absolute / rows["total_vol"]
    return Errors(
        base=absolute[in_base] / np.sqrt(rows["expiry"][in_base]),
        wide=relative[rows["in_wide"]],
        outer=relative[rows["in_outer"]],
        wings=relative[rows["in_wings"]],
    )


def rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def statistics(errors: FloatArray, name: str) -> dict[str, float]:
    """Median, mean, 99th percentile and worst, keyed by the template `name`. Empty if there are no rows."""
    if not len(errors):
        return {}
    figures = {
        "median": np.median(errors),
        "mean": errors.mean(),
        "p99": np.quantile(errors, 0.99),
        "worst": errors.max(),
    }
    return {name.format(label): rounded(value) for label, value in figures.items()}


def summary(errors: Errors) -> dict[str, float]:
    return (
        statistics(errors.base, "base_{}_bp")
        | statistics(errors.wide, "wide_{}_relative_bp")
        | statistics(errors.outer, "outer_{}_relative_bp")
        | statistics(errors.wings, "wings_{}_relative_bp")
    )


def _parts_of_wide_domain(rows: Columns) -> dict[str, BoolArray]:
    """The whole wide domain, and the parts of it where a learner is most likely to be weak."""
    return {
        "wide domain": rows["in_wide"],
        "base domain": rows["in_base"],
        "beta = 0": rows["beta"] == 0,
        "beta = 1": rows["beta"] == 1,
        "rho < -0.9": rows["rho"] < -0.9,
        "rho > 0.9": rows["rho"] > 0.9,
        "scaled_alpha < 0.05": rows["scaled_alpha"] < 0.05,
        "scaled_alpha > 1": rows["scaled_alpha"] > 1,
        "scaled_nu > 1.5": rows["scaled_nu"] > 1.5,
        "low wing, distance < -2.5": rows["distance"] < -2.5,
        "high wing, distance > 2.5": rows["distance"] > 2.5,
    }


def by_region(total_vols: FloatArray, rows: Columns) -> dict[str, dict[str, float]]:
    """Relative errors on the wide domain and its parts, then on the outer domain and in the wings."""
    relative = _absolute_errors(total_vols, rows) / rows["total_vol"]
    members = {name: inside & rows["in_wide"] for name, inside in _parts_of_wide_domain(rows).items()}
    members |= {"outer domain": rows["in_outer"], "wings": rows["in_wings"]}
    return {
        name: {"rows": int(inside.sum()), **statistics(relative[inside], "{}_relative_bp")}
        for name, inside in members.items()
        if inside.any()
    }
