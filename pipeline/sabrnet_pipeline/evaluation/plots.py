"""The pictures of Spanderen (2019): error distributions, errors along a smile, and a zoom on the trees."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sabrnet import _style as style
from sabrnet._engines.base import Domain, Engine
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
_THRESHOLDS = np.geomspace(1e-4, 1e4, _POINTS)
_EXPANSIONS = ("hagan", "floch-kennedy")
_TREES = ("xgboost", "lightgbm")
_LEARNERS = {"The trees": _TREES, "Spanderen's network": ("source_network",), "Our network": ("network",)}
_REGIONS = {  # each one's title, and what its errors are
    "base": ("Base domain", "Error of the vol, bp"),
    "wide": ("Wide domain", "Relative error of the vol, bp"),
    "outer": ("Outer domain", "Relative error of the vol, bp"),
    "wings": ("Wings", "Relative error of the vol, bp"),
}
_PANELS_A_ROW, _LEGEND_COLUMNS = 2, 4


def plot_distributions(errors: Mapping[str, Errors], path: Path) -> None:
    """One panel for each region that has rows."""
    regions = [name for name in _REGIONS if any(len(getattr(own, name)) for own in errors.values())]
    figure, panels = style.panels(_PANELS_A_ROW, math.ceil(len(regions) / _PANELS_A_ROW))
    for panel, region in zip(panels, regions, strict=False):
        for name, own in errors.items():
            values = getattr(own, region)
            within = np.searchsorted(np.sort(values), _THRESHOLDS) / len(values)
            panel.semilogx(_THRESHOLDS, 100 * within, **_line(name))
        title, error = _REGIONS[region]
        style.label(panel, f"{title}: % of rows with a smaller error", error)
    for spare in panels[len(regions) :]:
        spare.remove()
    _save_with_legend(figure, path)


def plot_smile(engines: Mapping[str, Engine], domain: Domain, path: Path) -> None:
    """The expansions miss by enough to see in the vols. Each kind of learner needs a scale of its own."""
    smile = _test_bed(domain)
    highest = log_strike_at(*smile, _HIGHEST_DISTANCE)
    log_strikes = np.linspace(max(_LOWEST_LOG_STRIKE, -2 * highest), highest, _POINTS)
    strikes, exact = np.exp(log_strikes), _exact(smile, log_strikes)
    figure, (vols, *panels) = style.panels(_PANELS_A_ROW, 2, title=_describe(smile))
    for name in _EXPANSIONS:
        vols.plot(strikes, 100 * _vols(engines[name], smile, log_strikes), **_line(name))
    vols.plot(strikes, 100 * exact, **_line("pde"))
    style.label(vols, "The expansions and the PDE: Black vol, %", "Strike")
    style.legend(vols)
    for panel, (title, names) in zip(panels, _LEARNERS.items(), strict=True):
        panel.axhline(0, color=style.GUIDE, linewidth=0.8)
        for name in names:
            panel.plot(strikes, BP * (_vols(engines[name], smile, log_strikes) - exact), **_line(name))
        style.label(panel, f"{title}: vol less the PDE's, bp", "Strike")
        if len(names) > 1:
            style.legend(panel)
    style.save(figure, path)


def plot_zoom(engines: Mapping[str, Engine], domain: Domain, path: Path) -> None:
    """Trees are piecewise constant or linear, so a bumped Greek is wrong wherever it spans a split."""
    smile = _test_bed(domain)
    lowest, highest = log_strike_at(*smile, np.array(_ZOOM_DISTANCES))
    log_strikes = np.linspace(lowest, highest, _POINTS)
    strikes, exact = np.exp(log_strikes), _exact(smile, log_strikes)
    figure, (gaps, slopes) = style.panels(title=_describe(smile))
    learned = {name: _vols(engines[name], smile, log_strikes) for name in (*_TREES, "network")}
    for name, vols in (learned | {"pde": exact}).items():
        gaps.plot(strikes, BP * (vols - exact), **_line(name))
        slopes.plot(strikes, np.gradient(vols, strikes), **_line(name))
    style.label(gaps, "Vol less the PDE's, bp", "Strike")
    style.label(slopes, "Slope of the vol in the strike", "Strike")
    _save_with_legend(figure, path)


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


def _line(name: str) -> dict[str, Any]:
    """The PDE is dashed, so that a model which lies on it still shows."""
    dashes = "--" if name == "pde" else "-"
    return {"label": TITLES[name], "color": style.COLOURS[name], "linestyle": dashes, "linewidth": 1.3}


def _describe(smile: _Smile) -> str:
    alpha, nu = (value / _EXPIRY**0.5 for value in smile[:2])
    return (
        f"Forward 1, {_EXPIRY:g} years, alpha {alpha:.3g}, beta {smile[2]:g}, nu {nu:.3g}, rho {smile[3]:g}"
    )


def _save_with_legend(figure: Figure, path: Path) -> None:
    """One legend serves all the panels."""
    lines, labels = figure.axes[0].get_legend_handles_labels()
    style.legend(figure, handles=lines, labels=labels, loc="outside lower center", ncols=_LEGEND_COLUMNS)
    style.save(figure, path)
