"""The solver's figures, after Klaus Spanderen's posts on the SABR PDE (hpcquantlib.wordpress.com)."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sabrnet import _style as style
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr import expansions
from sabrnet_solvers.sabr.audit import arbitrage, cases
from sabrnet_solvers.sabr.checks import monte_carlo
from sabrnet_solvers.sabr.pde import Grid, solve_smile

_TITLES = {"pde": "PDE", "hagan": "Hagan", "floch-kennedy": "Le Floc'h-Kennedy"}
_UNIT_STEPS = {"strike_steps": 16, "vol_steps": 16, "time_steps": 4}
_SCALES = (2, 4, 6, 8)
_REFERENCE_SCALE = 16
_TIME_STEPS = (8, 16, 32, 64, 128)
_REFERENCE_TIME_STEPS = 512
_TEST_BED_TITLE = "Forward 1, 2 years, alpha 0.35, beta 0.25, nu 1, rho 0.25"
_EXAMPLE_TITLE = "Forward 1, strike 0.466, 0.6 years, alpha 0.825, beta 0.299, nu 0.41, rho -0.166"


def draw_all(folder: Path, grid: Grid, *, paths: int, seed: int) -> None:
    """Write the four PNG files."""
    figures = {
        "richardson": richardson(grid),
        "test_bed": smiles(grid, paths=paths, seed=seed),
        "densities": densities(grid),
        "near_the_money": near_the_money(),
    }
    for name, figure in figures.items():
        style.save(figure, folder / f"solver_{name}.png")


def richardson(grid: Grid) -> Figure:
    """One option's error as the whole grid is refined, and as the time steps alone are."""
    figure, (whole, in_time) = style.panels(title=_EXAMPLE_TITLE)

    def basis_points(settings: Grid, extrapolated: bool = True) -> float:
        settings = replace(settings, richardson=extrapolated)
        vol = solve_smile(*cases.EXAMPLE, math.log(cases.EXAMPLE_STRIKE), settings)
        return 1e4 * float(vol) / math.sqrt(cases.EXAMPLE_EXPIRY)

    def draw(axes: Axes, sizes: tuple[int, ...], grids: list[Grid], finest: Grid) -> None:
        limit = basis_points(finest)
        for name, extrapolated, line, colour in (
            ("Plain time steps", False, "o--", style.GUIDE),
            ("With Richardson extrapolation", True, "o-", style.COLOURS["pde"]),
        ):
            errors = [abs(basis_points(each, extrapolated) - limit) for each in grids]
            axes.loglog(sizes, errors, line, color=colour, markersize=4, label=name)
        axes.minorticks_off()
        axes.set_xticks(sizes, [str(size) for size in sizes])
        axes.yaxis.set_major_formatter(lambda error, _: np.format_float_positional(error, 9, trim="-"))

    def at_scale(scale: int) -> Grid:
        strike, vol, time = (scale * steps for steps in _UNIT_STEPS.values())
        return replace(grid, strike_steps=strike, vol_steps=vol, time_steps=time)

    draw(whole, _SCALES, [at_scale(scale) for scale in _SCALES], at_scale(_REFERENCE_SCALE))
    unit = " x ".join(map(str, _UNIT_STEPS.values()))
    style.label(whole, "Refining the whole grid: error of the vol, bp", f"Multiple of a {unit} grid")
    grids = [replace(grid, time_steps=steps) for steps in _TIME_STEPS]
    draw(in_time, _TIME_STEPS, grids, replace(grid, time_steps=_REFERENCE_TIME_STEPS))
    style.label(in_time, "Refining time alone: error of the vol, bp", "Steps in time")
    style.legend(whole, loc="lower left")
    return figure


def smiles(grid: Grid, *, paths: int, seed: int) -> Figure:
    """The test bed's vols, and Monte Carlo less the PDE."""
    figure, (vols, gaps) = style.panels(title=_TEST_BED_TITLE)
    root = math.sqrt(cases.TEST_BED_EXPIRY)
    strikes, sampled = np.linspace(0.05, 3, 200), np.linspace(0.1, 2.9, 15)
    for name, total_vols in _test_bed_vols(grid, strikes).items():
        vols.plot(strikes, 100 * total_vols / root, color=style.COLOURS[name], label=_TITLES[name])
    sample = monte_carlo.simulate(*cases.TEST_BED, np.log(sampled), paths=paths, seed=seed)
    colour = style.COLOURS["monte_carlo"]
    vols.plot(sampled, 100 * sample.total_vols / root, "o", markersize=4, color=colour, label="Monte Carlo")
    style.label(vols, "Black vol, %", "Strike")
    style.legend(vols)
    difference = sample.total_vols - solve_smile(*cases.TEST_BED, np.log(sampled), grid)
    bars = 2e4 * sample.standard_errors / root
    gaps.errorbar(sampled, 1e4 * difference / root, bars, fmt="o", markersize=4, color=colour)
    gaps.axhline(0, color=style.COLOURS["pde"])
    style.label(gaps, "Monte Carlo less the PDE, bp", f"Strike ({paths:,} paths; bars: two standard errors)")
    return figure


def densities(grid: Grid) -> Figure:
    """The test bed's densities, where both expansions go negative."""
    figure, (axes,) = style.panels(1, title=_TEST_BED_TITLE)
    strikes = np.linspace(0.02, 2.5, 400)
    for name, total_vols in _test_bed_vols(grid, strikes).items():
        density = arbitrage.densities(np.log(strikes), total_vols)
        axes.plot(strikes[1:-1], density, color=style.COLOURS[name], label=_TITLES[name])
    axes.axhline(0, color=style.GUIDE, linewidth=0.8)
    axes.set_ylim(-1, 1.8)
    style.label(axes, "Density", "Forward at expiry")
    style.legend(axes)
    return figure


def near_the_money() -> Figure:
    """The digits that the published form of Le Floc'h and Kennedy's formula loses, and ours does not."""
    figure, (vols, errors) = style.panels(title=_TEST_BED_TITLE)
    root = math.sqrt(cases.TEST_BED_EXPIRY)
    near, wide = np.linspace(-1e-4, 1e-4, 400), np.geomspace(1e-6, 0.1, 300)
    ours = 100 * expansions.floch_kennedy(*cases.TEST_BED, near) / root
    published = 100 * _as_published(cases.TEST_BED, near) / root
    vols.plot(1e4 * near, published, ".", markersize=3, color=style.MUTED, label="As published")
    vols.plot(1e4 * near, ours, color=style.COLOURS["floch-kennedy"], label="Rearranged")
    vols.set_ylim(ours.mean() - 0.2, ours.mean() + 0.2)
    style.label(vols, "Le Floc'h-Kennedy near the money: Black vol, %", "ln(K/F), bp")
    style.legend(vols, loc="upper left")
    lost = np.abs(_as_published(cases.TEST_BED, wide) - expansions.floch_kennedy(*cases.TEST_BED, wide))
    errors.loglog(wide, 1e4 * lost / root, ".", markersize=3, color=style.MUTED)
    style.label(errors, "The gap between the two forms, bp", "ln(K/F)")
    return figure


def _as_published(model: cases.Model, log_strikes: FloatArray) -> FloatArray:
    alpha, nu, beta, rho = model
    strikes = np.exp(log_strikes)
    z = nu * (strikes ** (1 - beta) - 1) / ((1 - beta) * alpha)
    root = np.sqrt(1 + 2 * rho * z + z * z)
    distance = np.log((root + z + rho) / (1 + rho)) / nu
    leading = log_strikes / distance
    curvature = np.log(leading * strikes ** ((1 - beta) / 2) / (alpha * np.sqrt(root))) / distance**2
    return leading * (1 + rho * nu * alpha / 4 * (strikes**beta - 1) / (strikes - 1) - curvature)


def _test_bed_vols(grid: Grid, strikes: FloatArray) -> dict[str, FloatArray]:
    arguments = (*cases.TEST_BED, np.log(strikes))
    return {
        "pde": solve_smile(*arguments, grid),
        "hagan": expansions.hagan(*arguments),
        "floch-kennedy": expansions.floch_kennedy(*arguments),
    }
