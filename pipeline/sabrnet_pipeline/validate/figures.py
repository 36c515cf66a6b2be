"""The solver's figures, after Klaus Spanderen's posts on the SABR PDE (hpcquantlib.wordpress.com)."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sabrnet._files import atomic_path
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences.adi import THETAS
from sabrnet_solvers.sabr import expansions
from sabrnet_solvers.sabr.audit import arbitrage, cases
from sabrnet_solvers.sabr.checks import monte_carlo
from sabrnet_solvers.sabr.pde import Grid, solve_smile

_COLOURS = {"PDE": "#1f6fd0", "Hagan": "#e07b1a", "Le Floc'h-Kennedy": "#2a9d6a", "Monte Carlo": "#1c2330"}
_UNIT_STEPS = {"strike_steps": 16, "vol_steps": 16, "time_steps": 4}
_SCALES = (2, 3, 4, 6, 8)
_REFERENCE_SCALE = 16
_TIME_STEPS = (8, 16, 32, 64, 128)
_REFERENCE_TIME_STEPS = 512
_TEST_BED_TITLE = "alpha 0.35, beta 0.25, nu 1, rho 0.25, T 2"


def draw_all(folder: Path, grid: Grid, *, paths: int, seed: int) -> None:
    """Write the four PNG files."""
    folder.mkdir(parents=True, exist_ok=True)
    figures = {
        "richardson": richardson(grid),
        "test_bed": smiles(grid, paths=paths, seed=seed),
        "densities": densities(grid),
        "near_the_money": near_the_money(),
    }
    for name, figure in figures.items():
        with atomic_path(folder / f"solver_{name}.png") as partial:
            figure.savefig(partial, dpi=100)


def richardson(grid: Grid) -> Figure:
    """One option's error as the whole grid is refined, and as the time steps alone are."""
    figure, (whole, in_time) = _panels("F 1, K 0.466, T 0.6, alpha 0.825, beta 0.299, nu 0.41, rho -0.166", 2)

    def basis_points(settings: Grid) -> float:
        vol = solve_smile(*cases.EXAMPLE, math.log(cases.EXAMPLE_STRIKE), settings)
        return 1e4 * float(vol) / math.sqrt(cases.EXAMPLE_EXPIRY)

    def at_scale(scale: int, extrapolated: bool) -> float:
        strike, vol, time = (scale * steps for steps in _UNIT_STEPS.values())
        return basis_points(Grid(strike, vol, time, grid.width, grid.scheme, extrapolated))

    limit = at_scale(_REFERENCE_SCALE, True)
    time_limit = basis_points(replace(grid, time_steps=_REFERENCE_TIME_STEPS, richardson=True))
    for extrapolated, line, suffix in ((False, "o--", ""), (True, "o-", ", Richardson")):
        for scheme, colour in zip(THETAS, _COLOURS.values(), strict=False):
            style = {"color": colour, "markersize": 4, "label": scheme.title() + suffix}
            settings = replace(grid, scheme=scheme, richardson=extrapolated)
            errors = [
                abs(basis_points(replace(settings, time_steps=steps)) - time_limit) for steps in _TIME_STEPS
            ]
            in_time.loglog(_TIME_STEPS, errors, line, **style)
            if scheme == grid.scheme:
                whole.loglog(
                    _SCALES, [abs(at_scale(scale, extrapolated) - limit) for scale in _SCALES], line, **style
                )
    unit = " x ".join(map(str, _UNIT_STEPS.values()))
    for axes, ticks, label in (
        (whole, _SCALES, f"Multiple of a {unit} grid"),
        (in_time, _TIME_STEPS, "Time steps"),
    ):
        axes.set_xticks(ticks, [str(tick) for tick in ticks])
        axes.set_xticks([], minor=True)
        axes.set(xlabel=label, ylabel="Error in vol, bp")
        axes.legend(frameon=False, fontsize=8)
    return figure


def smiles(grid: Grid, *, paths: int, seed: int) -> Figure:
    """The test bed's vols, and Monte Carlo less the PDE."""
    figure, (vols, gaps) = _panels(_TEST_BED_TITLE, 2)
    root = math.sqrt(cases.TEST_BED_EXPIRY)
    strikes, sampled = np.linspace(0.05, 3, 200), np.linspace(0.1, 2.9, 15)
    for name, total_vols in _test_bed_vols(grid, strikes).items():
        vols.plot(strikes, 100 * total_vols / root, color=_COLOURS[name], label=name)
    sample = monte_carlo.simulate(*cases.TEST_BED, np.log(sampled), paths=paths, seed=seed)
    colour = _COLOURS["Monte Carlo"]
    vols.plot(sampled, 100 * sample.total_vols / root, ".", color=colour, label="Monte Carlo")
    vols.set(xlabel="Strike", ylabel="Black vol, %")
    vols.legend(frameon=False)
    difference = sample.total_vols - solve_smile(*cases.TEST_BED, np.log(sampled), grid)
    gaps.errorbar(
        sampled, 1e4 * difference / root, 2e4 * sample.standard_errors / root, fmt=".", color=colour
    )
    gaps.axhline(0, color=_COLOURS["PDE"])
    gaps.set(
        xlabel=f"Strike ({paths:,} paths; bars of two standard errors)", ylabel="Monte Carlo less PDE, bp"
    )
    return figure


def densities(grid: Grid) -> Figure:
    """The test bed's densities, where both expansions go negative."""
    figure, (axes,) = _panels(_TEST_BED_TITLE, 1)
    strikes = np.linspace(0.02, 2.5, 400)
    for name, total_vols in _test_bed_vols(grid, strikes).items():
        axes.plot(
            strikes[1:-1], arbitrage.densities(np.log(strikes), total_vols), color=_COLOURS[name], label=name
        )
    axes.axhline(0, color="grey", linewidth=0.8)
    axes.set(xlabel="Forward at expiry", ylabel="Density", ylim=(-1, 1.8))
    axes.legend(frameon=False)
    return figure


def near_the_money() -> Figure:
    """The digits that the published form of Le Floc'h and Kennedy's formula loses, and ours does not."""
    figure, (vols, errors) = _panels(f"Le Floc'h-Kennedy near the money: {_TEST_BED_TITLE}", 2)
    root = math.sqrt(cases.TEST_BED_EXPIRY)
    near, wide = np.linspace(-1e-4, 1e-4, 400), np.geomspace(1e-6, 0.1, 300)
    ours = 100 * expansions.floch_kennedy(*cases.TEST_BED, near) / root
    vols.plot(
        1e4 * near,
        100 * _as_published(cases.TEST_BED, near) / root,
        ".",
        ms=3,
        color="grey",
        label="As published",
    )
    vols.plot(1e4 * near, ours, color=_COLOURS["Le Floc'h-Kennedy"], label="Rearranged")
    vols.set(xlabel="ln(K/F), bp", ylabel="Black vol, %", ylim=(ours.mean() - 0.2, ours.mean() + 0.2))
    vols.legend(frameon=False, loc="upper left", fontsize=9)
    lost = np.abs(_as_published(cases.TEST_BED, wide) - expansions.floch_kennedy(*cases.TEST_BED, wide))
    errors.loglog(wide, 1e4 * lost / root, ".", ms=3, color="grey")
    errors.set(xlabel="ln(K/F)", ylabel="Their difference, bp")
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
        "PDE": solve_smile(*arguments, grid),
        "Hagan": expansions.hagan(*arguments),
        "Le Floc'h-Kennedy": expansions.floch_kennedy(*arguments),
    }


def _panels(title: str, count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(3 + 3 * count, 3.5), layout="constrained")
    figure.suptitle(title, fontsize=10)
    panels = [figure.add_subplot(1, count, place + 1) for place in range(count)]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e9ecf0")
    return figure, panels
