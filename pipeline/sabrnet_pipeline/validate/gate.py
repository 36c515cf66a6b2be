"""The `validate` stage: measure the solver on the labels' grid, and stop if it misses a limit."""

import math
from pathlib import Path

from sabrnet_pipeline import paths
from sabrnet_pipeline.settings.params import Params
from sabrnet_pipeline.stage import StageError, run, write_json
from sabrnet_pipeline.validate.figures import draw_all
from sabrnet_pipeline.validate.measure import Measurement, measure
from sabrnet_pipeline.validate.settings import ValidationSettings
from sabrnet_solvers.sabr.pde import Grid, SolverError

_REMEDY = "Refine or widen `grid` in params.yaml, or loosen the limit under `validation`."


def validate(
    grid: Grid, settings: ValidationSettings, *, alpha_window: float, metrics: Path, plots: Path
) -> None:
    """Write the metrics even if they miss a limit, and the figures if they do not."""
    results: dict[str, dict[str, float | None]] = {}
    misses = []
    try:
        for measurement in measure(grid, settings, alpha_window=alpha_window):
            # Three digits keep rounding noise from rerunning the stages that depend on this file.
            value = float(f"{measurement.value:.3g}") if math.isfinite(measurement.value) else None
            results.setdefault(measurement.check, {})[measurement.name] = value
            if not measurement.passed:
                misses.append(_describe(measurement, settings))
        for check, values in results.items():
            print(f"  {check}: " + ", ".join(f"{name} {value}" for name, value in values.items()), flush=True)
        write_json(metrics, results)
        if misses:
            raise StageError(
                "\n  ".join(["the solver misses its limits, so nothing is labelled:", *misses, _REMEDY])
            )
        draw_all(plots, grid, paths=settings.paths, seed=settings.seed)
    except SolverError as error:
        raise StageError(f"{error}. Refine or widen `grid` in params.yaml.") from None


def _describe(miss: Measurement, settings: ValidationSettings) -> str:
    limit = getattr(settings, miss.setting)
    return f"{miss.check}.{miss.name} is {miss.value:.3g}, but {miss.setting} = {limit:g}"


def main(params: Params) -> None:
    profile = params.active
    validate(
        profile.grid.build(),
        profile.validation,
        alpha_window=profile.sample.alpha_window,
        metrics=paths.SOLVER_METRICS,
        plots=paths.SOLVER_PLOTS,
    )


if __name__ == "__main__":
    run(main)
