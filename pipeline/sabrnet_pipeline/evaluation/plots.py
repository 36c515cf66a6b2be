"""The pictures of Spanderen (2019): error distributions, errors along a smile, and a zoom on the trees."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sabrnet._engines.base import Domain, Engine
from sabrnet._files import atomic_path
from sabrnet_pipeline.evaluation.accuracy import BP, Errors
from sabrnet_pipeline.evaluation.tables import TITLES
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.coordinates import log_strike_at
from sabrnet_solvers.sabr.pde import Grid, solve_smile

_Smile = tuple[float, float, float, float]  # a, n, beta, rho

# Spanderen's test case: alpha = 0.35, beta = 0.25, nu = 1, rho = 0.25, two years.
_EXPIRY = 2.0
_TEST_BED = (0.35 * _EXPIRY**0.5, _EXPIRY**0.5, 0.25, 0.25)
_LOWEST_LOG_STRIKE, _HIGHEST_DISTANCE, _ZOOM_DISTANCES = -2.5, 1.6, (0.3, 0.5)
_REFERENCE_REFINEMENT = 1.5
_POINTS = 401
_SMALLEST_SHOWN = 1e-4
_THRESHOLDS = np.geomspace(_SMALLEST_SHOWN, 1e4, _POINTS)
_ZOOMED = ("xgboost", "lightgbm", "network")
_ERROR_LABELS = {
    "base": "base domain: error of the vol, bp",
    "wide": "wide domain: relative error of the vol, bp",
    "outer": "outer domain: relative error of the vol, bp",
    "wings": "wings: relative error of the vol, bp",
}
_PANELS_A_ROW = 2


def plot_distributions(errors: Mapping[str, Errors], path: Path) -> None:
    """One panel for each region that has rows."""
    regions = [name for name in _ERROR_LABELS if any(len(getattr(own, name)) for own in errors.values())]
    figure, panels = _figure(panels=len(regions))
    for panel, region in zip(panels, regions, strict=True):
        for name, own in errors.items():
            values = getattr(own, region)
            within = np.searchsorted(np.sort(values), _THRESHOLDS) / len(values)
            panel.plot(_THRESHOLDS, 100 * within, **_style(name))
        panel.set(xscale="log", xlabel=_ERROR_LABELS[region], ylabel="% of test rows with a smaller error")
    _save(figure, path)


def plot_smile(engines: Mapping[str, Engine], domain: Domain, path: Path) -> None:
    smile = _test_bed(domain)
    highest = log_strike_at(*smile, _HIGHEST_DISTANCE)
    log_strikes = np.linspace(max(_LOWEST_LOG_STRIKE, -2 * highest), highest, _POINTS)
    strikes, exact = np.exp(log_strikes), _exact(smile, log_strikes)
    figure, (left, right) = _figure(smile)
    for name, engine in engines.items():
        vols = _vols(engine, smile, log_strikes)
        left.plot(strikes, 100 * vols, **_style(name))
        right.plot(strikes, np.maximum(BP * np.abs(vols - exact), _SMALLEST_SHOWN), **_style(name))
    left.plot(strikes, 100 * exact, **_style("pde"))
    left.set(xlabel="strike", ylabel="vol, %")
    right.set(xlabel="strike", ylabel="distance from the PDE, bp", yscale="log")
    _save(figure, path)


def plot_zoom(engines: Mapping[str, Engine], domain: Domain, path: Path) -> None:
    """Trees are piecewise constant or linear, so a bumped Greek is wrong wherever it spans a split."""
    smile = _test_bed(domain)
    lowest, highest = log_strike_at(*smile, np.array(_ZOOM_DISTANCES))
    log_strikes = np.linspace(lowest, highest, _POINTS)
    strikes, exact = np.exp(log_strikes), _exact(smile, log_strikes)
    figure, (left, right) = _figure(smile)
    for name, vols in (
        {name: _vols(engines[name], smile, log_strikes) for name in _ZOOMED} | {"pde": exact}
    ).items():
        left.plot(strikes, BP * (vols - exact), **_style(name))
        right.plot(strikes, np.gradient(vols, strikes), **_style(name))
    left.set(xlabel="strike", ylabel="vol minus the PDE's, bp")
    right.set(xlabel="strike", ylabel="slope of the vol in the strike")
    _save(figure, path)


def _test_bed(domain: Domain) -> _Smile:
    """Spanderen's test case, moved into the domain if the user has narrowed that."""
    scaled_alpha, scaled_nu, beta, rho = np.clip(_TEST_BED, *np.transpose(domain)).tolist()
    return scaled_alpha, scaled_nu, beta, rho


def _exact(smile: _Smile, log_strikes: FloatArray) -> FloatArray:
    grid = Grid().scaled(_REFERENCE_REFINEMENT)
    return solve_smile(*smile, log_strikes, grid) / _EXPIRY**0.5


def _vols(engine: Engine, smile: _Smile, log_strikes: FloatArray) -> FloatArray:
    parameters = (np.full_like(log_strikes, value) for value in smile)
    return engine.total_vol(*parameters, log_strikes) / _EXPIRY**0.5


def _style(name: str) -> dict[str, Any]:
    if name == "pde":
        return {"label": TITLES[name], "color": "black", "linestyle": ":", "linewidth": 1.2}
    return {"label": TITLES[name], "color": f"C{list(TITLES).index(name)}", "linewidth": 1.2}


def _figure(smile: _Smile | None = None, panels: int = _PANELS_A_ROW) -> tuple[Figure, Any]:
    rows = math.ceil(panels / _PANELS_A_ROW)
    figure = Figure(figsize=(10, 3.9 * rows), dpi=80, layout="constrained")
    if smile:
        alpha, nu = (value / _EXPIRY**0.5 for value in smile[:2])
        parameters = f"alpha {alpha:.3g}, beta {smile[2]:g}, nu {nu:.3g}, rho {smile[3]:g}"
        figure.suptitle(f"forward 1, {_EXPIRY:g} years, {parameters}", fontsize="medium")
    return figure, [figure.add_subplot(rows, _PANELS_A_ROW, index + 1) for index in range(panels)]


def _save(figure: Figure, path: Path) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False, fontsize=9)
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as partial:
        figure.savefig(partial)
