"""Score every model on the test split, and repeat the experiments of Spanderen (2019)."""

import contextlib
import functools
from pathlib import Path
from typing import Any

import numpy as np

from sabrnet._engines.base import Domain, Engine
from sabrnet._engines.learners import MODEL_FILES, build_engine
from sabrnet._engines.selection import resolve
from sabrnet._errors import DomainError
from sabrnet._files import write_text
from sabrnet_pipeline import paths
from sabrnet_pipeline.data.dataset import read_split
from sabrnet_pipeline.data.tables import Columns
from sabrnet_pipeline.evaluation import plots
from sabrnet_pipeline.evaluation.accuracy import (
    FLAGS,
    Errors,
    by_region,
    errors_of,
    rounded,
    scored_rows,
    summary,
)
from sabrnet_pipeline.evaluation.heston_fits import BETA, fit_cases
from sabrnet_pipeline.evaluation.settings import EvaluateSettings
from sabrnet_pipeline.evaluation.tables import tables
from sabrnet_pipeline.evaluation.timing import seconds, seconds_once
from sabrnet_pipeline.learners.examples import OPTION_COLUMNS
from sabrnet_pipeline.learners.record import read_record
from sabrnet_pipeline.settings.params import Params
from sabrnet_pipeline.stage import StageError, run, write_json
from sabrnet_solvers.arrays import BoolArray, FloatArray

_EXPANSIONS = ("hagan", "floch-kennedy")


def compare(
    engines: dict[str, Engine], rows: Columns, settings: EvaluateSettings
) -> tuple[dict[str, Any], dict[str, Errors]]:
    """Score and time each engine. Returns the figures to report, and each row's error for the plots."""
    options = np.array([rows[name] for name in OPTION_COLUMNS])
    timed = options[:, _timed(rows)]
    batch = timed.take(np.arange(settings.timed_options), axis=1, mode="wrap")
    comparison, regions, errors = {}, {}, {}
    for name, engine in engines.items():
        print(f"scoring {name}", flush=True)
        total_vols = engine.total_vol(*options)
        _check_vols(name, total_vols, rows)
        errors[name], regions[name] = errors_of(total_vols, rows), by_region(total_vols, rows)
        spent = seconds(functools.partial(engine.total_vol, *batch)) / settings.timed_options
        comparison[name] = summary(errors[name]) | {"microseconds": rounded(1e6 * spent)}
    comparison["pde"] = _pde_row(rows, settings.pde_smiles)
    return {"test_rows": len(rows["solve"]), "comparison": comparison, "errors_by_region": regions}, errors


def _timed(rows: Columns) -> BoolArray:
    """Times are taken on the wide domain if it has rows, so that they compare between runs."""
    return rows["in_wide"] if rows["in_wide"].any() else ~rows["in_wide"]


def _check_vols(name: str, total_vols: FloatArray, rows: Columns) -> None:
    """Every model must cover the base and wide domains. Further out, a baseline may break down."""
    missing = ~np.isfinite(total_vols)
    if required := np.sum(missing & (rows["in_base"] | rows["in_wide"])):
        raise StageError(f"{name} gives no vol for {required:,} test rows")
    if missing.any():
        print(f"  no vol for {missing.sum():,} outer or wing rows: each counts as an error of 100%")


def _pde_row(rows: Columns, smiles: int) -> dict[str, float]:
    """The engine "pde" on a few smiles from each region. One option costs it a whole solve."""
    print("scoring pde", flush=True)
    pde = resolve("pde")
    options = np.array([rows[name] for name in OPTION_COLUMNS])
    # numpy 2.0.0 alone gives the inverse two dimensions.
    smile_of_row = np.unique(options[:4], axis=1, return_inverse=True)[1].ravel()
    generator = np.random.default_rng(0)
    chosen = {}
    for flag in FLAGS:
        drawn = generator.permutation(np.unique(smile_of_row[rows[flag]]))[:smiles]
        chosen[flag] = rows[flag] & np.isin(smile_of_row, drawn)
    solved = np.logical_or.reduce(list(chosen.values()))
    total_vols, spent = np.full(len(smile_of_row), np.nan), {}

    def solve(members: BoolArray) -> None:
        with contextlib.suppress(DomainError):  # the vols stay missing, and count against the PDE
            total_vols[members] = pde.total_vol(*options[:, members])

    for smile in np.unique(smile_of_row[solved]):
        spent[smile] = seconds_once(functools.partial(solve, solved & (smile_of_row == smile)))
    _check_vols("pde", total_vols[solved], {flag: inside[solved] for flag, inside in chosen.items()})
    errors = errors_of(total_vols, rows | chosen)
    times = [spent[smile] for smile in np.unique(smile_of_row[solved & _timed(rows)])]
    return summary(errors) | {"microseconds": rounded(1e6 * float(np.median(times)))}


def _write_curves(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for learner in MODEL_FILES:
        lines = [
            f"{done},{np.log10(error):.4f}\n" for done, error in read_record(paths.MODELS / learner)["curve"]
        ]
        write_text(folder / f"{learner}.csv", "".join(["done,log10_validation_error\n", *lines]))


def main(params: Params) -> None:
    settings, domain = params.active.evaluate, Domain(**params.domain.model_dump())
    rows = scored_rows(read_split("test"), params.domain)
    if not len(rows["solve"]):
        raise StageError("the test split has no rows in the domain: raise sample.solves")
    contents = {name: (paths.MODELS / name / file).read_bytes() for name, file in MODEL_FILES.items()}
    engines = {name: resolve(name) for name in _EXPANSIONS}
    engines |= {name: build_engine(name, content, domain, name) for name, content in contents.items()}

    results, errors = compare(engines, rows, settings)
    for name, content in contents.items():
        results["comparison"][name]["kilobytes"] = rounded(len(content) / 1000)
    print("calibrating to Heston quotes", flush=True)
    beta = min(max(BETA, domain.beta[0]), domain.beta[1])
    results["heston_fits"] = fit_cases(engines["network"], beta, settings.heston_cases)

    write_json(paths.RESULTS, results)
    for name, row in results["comparison"].items():
        write_json(paths.MODEL_METRICS / f"{name}.json", row)
    report = "".join(f"## {heading}\n\n{table}\n\n" for heading, table in tables(results).items())
    write_text(paths.TABLES, report)
    plots.plot_distributions(errors, paths.MODEL_PLOTS / "error-distributions.png")
    plots.plot_smile(engines, domain, paths.MODEL_PLOTS / "errors-along-a-smile.png")
    plots.plot_zoom(engines, domain, paths.MODEL_PLOTS / "tree-zoom.png")
    _write_curves(paths.LEARNING_CURVES)
    print(f"the tables are in {paths.TABLES}, and `dvc plots show` has the pictures")


if __name__ == "__main__":
    run(main)
