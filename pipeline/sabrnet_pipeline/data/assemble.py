"""Stage `assemble`: add the expansions to the labels, reject the doubtful ones, and split by solve."""

import contextlib
import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from sabrnet_pipeline import paths
from sabrnet_pipeline.data import dataset, regions, tables
from sabrnet_pipeline.data.settings import AssembleSettings, DomainSettings
from sabrnet_pipeline.settings.params import Params
from sabrnet_pipeline.stage import StageError, run, write_json
from sabrnet_solvers.arrays import BoolArray, FloatArray, IntArray
from sabrnet_solvers.sabr.coordinates import distance
from sabrnet_solvers.sabr.expansions import floch_kennedy, hagan

GOLDEN_FRACTION = (math.sqrt(5) - 1) / 2


def assemble(domain: DomainSettings, settings: AssembleSettings, project: Path = Path()) -> dict[str, Any]:
    """Turn the project's labels into its dataset, a batch at a time. Returns the counts."""
    random = np.random.default_rng(settings.seed)
    offset = random.random()
    rows: Counter[str] = Counter()
    rejected: Counter[str] = Counter()
    members: Counter[str] = Counter()
    with contextlib.ExitStack() as files:
        appenders = {
            split: files.enter_context(
                tables.writing(dataset.split_path(split, project / paths.DATASET), dataset.SCHEMA)
            )
            for split in dataset.SPLITS
        }
        for labels in tables.batches(project / paths.LABELS, tables.LABELS):
            columns = _describe(labels, domain, random.random(len(labels["solve"])))
            kept = np.ones(len(labels["solve"]), dtype=bool)
            for reason, applies in _rejections(columns, settings).items():
                rejected[reason] += int(np.sum(kept & applies))
                kept &= ~applies
            for region in ("in_base", "in_wide"):
                members[region] += int(np.sum(kept & columns[region]))
                members[f"{region}_rejected"] += int(np.sum(~kept & columns[region]))
            for split, belongs in _splits(labels["solve"], offset, settings).items():
                appenders[split]({name: column[kept & belongs] for name, column in columns.items()})
                rows[split] += int(np.sum(kept & belongs))
        _check(rows, rejected, settings)
    return {"rows": dict(rows), "rejected": dict(rejected), "regions": dict(members)}


def _describe(labels: tables.Columns, domain: DomainSettings, uniform: FloatArray) -> tables.Columns:
    """Every column of the dataset."""
    smile = labels["scaled_alpha"], labels["scaled_nu"], labels["beta"], labels["rho"]
    log_strike = labels["log_strike"]
    with np.errstate(all="ignore"):  # what is not finite is rejected, and counted
        distances = distance(*smile, log_strike)
        expansion, hagan_vol = floch_kennedy(*smile, log_strike), hagan(*smile, log_strike)
        at_the_money_vol = floch_kennedy(*smile, np.zeros_like(log_strike))
        residual = labels["total_vol"] - expansion
    expiry = regions.base_expiry(labels["scaled_alpha"], labels["scaled_nu"], uniform)
    in_box = regions.within_box(labels, domain)
    return {
        **labels,
        "distance": distances,
        "floch_kennedy_vol": expansion,
        "hagan_vol": hagan_vol,
        "residual": residual,
        "expiry": expiry,
        "in_base": in_box & np.isfinite(expiry) & regions.within_base_strikes(log_strike, at_the_money_vol),
        "in_wide": in_box & regions.within_wide_strikes(log_strike, distances),
    }


def _rejections(columns: tables.Columns, settings: AssembleSettings) -> dict[str, BoolArray]:
    """The reasons to reject a row. It is counted under the first that applies."""
    vol = columns["total_vol"]
    formulas = [columns[name] for name in ("distance", "floch_kennedy_vol", "hagan_vol")]
    return {
        "no_vol": ~(np.isfinite(vol) & (vol > 0)),
        "large_error": ~(np.abs(columns["error"]) <= settings.max_relative_error * vol),
        "no_expansion": ~np.logical_and.reduce(np.isfinite(formulas)),
    }


def _splits(solve: IntArray, offset: float, settings: AssembleSettings) -> dict[str, BoolArray]:
    """Whole solves go to a split, because their labels are neighbours and would leak across.

    Steps of the golden ratio meet the shares closely at any length, and do not resonate with the powers of
    two in the Sobol sequence, as every tenth solve would.
    """
    position = (offset + solve * GOLDEN_FRACTION) % 1
    test = position < settings.test_share
    validation = position >= 1 - settings.validation_share
    return {"train": ~(test | validation), "validation": validation, "test": test}


def _check(rows: Counter[str], rejected: Counter[str], settings: AssembleSettings) -> None:
    labels = rows.total() + rejected.total()
    if rejected.total() > settings.max_rejected_share * labels:
        reasons = ", ".join(f"{reason} {count:,}" for reason, count in rejected.items())
        raise StageError(
            f"{rejected.total():,} of {labels:,} labels are rejected ({reasons}), more than "
            f"assemble.max_rejected_share = {settings.max_rejected_share:g} allows: refine the grid"
        )
    for split in dataset.SPLITS:
        if not rows[split]:
            raise StageError(f"the {split} split is empty: raise sample.solves")


def main(params: Params) -> None:
    counts = assemble(params.domain, params.active.assemble)
    write_json(paths.DATASET_METRICS, counts)
    for title in ("rows", "rejected"):
        print(f"  {title}: " + ", ".join(f"{name} {count:,}" for name, count in counts[title].items()))


if __name__ == "__main__":
    run(main)
