"""Run each check, and pair its result with the limit that params.yaml sets."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sabrnet_pipeline.validate.settings import ValidationSettings
from sabrnet_solvers.finite_differences.adi import THETAS
from sabrnet_solvers.sabr.audit import accuracy, arbitrage, cases, convergence
from sabrnet_solvers.sabr.audit.cases import Model
from sabrnet_solvers.sabr.pde import Grid

BASIS_POINTS = 1e4
_DENSITY_STRIKES = 200


class Measurement(NamedTuple):
    check: str
    name: str
    value: float
    setting: str  # the key of its limit
    lowest: float = -math.inf
    highest: float = math.inf

    @property
    def passed(self) -> bool:
        """A NaN never does."""
        return self.lowest <= self.value <= self.highest


def measure(grid: Grid, settings: ValidationSettings, *, alpha_window: float) -> Iterator[Measurement]:
    """Errors are relative, in basis points of the vol."""
    mean_limit = "max_mean_relative_bp", -math.inf, settings.max_mean_relative_bp
    worst_limit = "max_worst_relative_bp", -math.inf, settings.max_worst_relative_bp

    def some(models: Sequence[Model]) -> list[Model]:
        places = np.linspace(0, len(models) - 1, min(settings.models_per_check, len(models)))
        return [models[round(place)] for place in places]

    errors = {
        check: [accuracy.smile_errors(model, grid) for model in some(models)]
        for check, models in accuracy.EXACT_CASES.items()
    }
    errors["harvested_labels"] = [
        accuracy.label_errors(model, grid, window=alpha_window) for model in some(accuracy.HARVESTED_CASES)
    ]
    for check, parts in errors.items():
        relative = BASIS_POINTS * np.concatenate(parts)
        yield Measurement(check, "mean_relative_bp", relative.mean(), *mean_limit)
        yield Measurement(check, "worst_relative_bp", relative.max(), *worst_limit)

    relative = BASIS_POINTS * np.concatenate(
        [accuracy.tail_errors(model, grid) for model in some(accuracy.TAIL_CASES)]
    )
    tail_limit = "max_tail_mean_relative_bp", -math.inf, settings.max_tail_mean_relative_bp
    yield Measurement("tails", "mean_relative_bp", relative.mean(), *tail_limit)

    models = some([cases.TEST_BED, *accuracy.SAMPLED_CASES])
    scores = [
        accuracy.sampling_scores(model, grid, paths=settings.paths, seed=settings.seed) for model in models
    ]
    worst = np.abs(scores).max()
    yield Measurement(
        "monte_carlo", "standard_errors", worst, "max_standard_errors", 0, settings.max_standard_errors
    )

    gaps = [arbitrage.parity_gap(model, grid) for model in models]
    yield Measurement("arbitrage", "parity_relative_bp", BASIS_POINTS * np.max(gaps), *worst_limit)
    masses = [
        arbitrage.negative_mass(
            model, grid, cases.spread_strikes(model, accuracy.STRONG_REACH, _DENSITY_STRIKES)
        )
        for model in models
    ]
    yield Measurement(
        "arbitrage", "negative_mass", np.max(masses), "max_negative_mass", 0, settings.max_negative_mass
    )

    for scheme, richardson, direction in itertools.product(THETAS, (False, True), convergence.DIRECTIONS):
        order = convergence.observed_order(
            cases.SMOOTH, replace(grid, scheme=scheme, richardson=richardson), direction
        )
        # What extrapolation leaves is small and changes sign, so its order is recorded, with no limit.
        name, lowest = (
            (f"{direction}_richardson", -math.inf) if richardson else (direction, settings.min_order)
        )
        yield Measurement(f"order_{scheme}", name, order, "min_order", lowest)
