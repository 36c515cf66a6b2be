"""Errors against the labels of the test split, in basis points.

On the base domain an error is one of annual vol, as in Spanderen's post. The wide domain has no expiry,
and vols of every size, so there it is relative to the vol.
"""

from typing import NamedTuple

import numpy as np

from sabrnet_pipeline.data.tables import Columns
from sabrnet_solvers.arrays import BoolArray, FloatArray

BP = 1e4
_DIGITS = 4


class Errors(NamedTuple):
    base: FloatArray  # of the rows in the base domain
    wide: FloatArray


def errors_of(total_vols: FloatArray, rows: Columns) -> Errors:
    gap, in_base = BP * np.abs(total_vols - rows["total_vol"]), rows["in_base"]
    return Errors(gap[in_base] / np.sqrt(rows["expiry"][in_base]), (gap / rows["total_vol"])[rows["in_wide"]])


def rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def statistics(errors: FloatArray, name: str) -> dict[str, float]:
    """Mean, 99th percentile and worst, each put into `name`. A narrowed domain may leave no rows."""
    if not len(errors):
        return {}
    figures = {"mean": errors.mean(), "p99": np.quantile(errors, 0.99), "worst": errors.max()}
    return {name.format(label): rounded(value) for label, value in figures.items()}


def summary(errors: Errors) -> dict[str, float]:
    return statistics(errors.base, "base_{}_bp") | statistics(errors.wide, "wide_{}_relative_bp")


def regions(rows: Columns) -> dict[str, BoolArray]:
    """Where a learner is most likely to be weak."""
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
    relative = BP * np.abs(total_vols / rows["total_vol"] - 1)
    members = {name: inside & rows["in_wide"] for name, inside in regions(rows).items()}
    return {
        name: {"rows": int(inside.sum()), **statistics(relative[inside], "{}_relative_bp")}
        for name, inside in members.items()
        if inside.any()
    }
