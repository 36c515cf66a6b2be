"""The picture of docs/fokker-planck.md: densities beside the exact ones, and each form's leak of mass."""

import warnings
from pathlib import Path

import numpy as np
from scipy import integrate, interpolate, stats

from sabrnet import SabrnetWarning
from sabrnet import _style as style
from sabrnet.fokker_planck import density, evolve
from sabrnet_solvers.fokker_planck import PLAIN_FROM
from sabrnet_solvers.heston.variance import chi_squared_form

KAPPA, THETA, NODES = 2.5, 0.2, 1000


def mass_error(sigma, size, form):
    eta = 2 * KAPPA * THETA / sigma**2
    law = stats.gamma(eta, scale=THETA / eta)
    nodes = np.linspace(*law.ppf([0.01, 0.99]), size)
    densities = evolve(nodes, law.pdf(nodes), 1.0, kappa=KAPPA, theta=THETA, sigma=sigma, form=form)
    smooth = interpolate.CubicSpline(nodes, densities * nodes ** (1 - eta))
    places = np.geomspace(nodes[0], nodes[-1], 4001)
    return abs(integrate.simpson(smooth(places) * places**eta, x=np.log(places)) - 0.98)


def densities(axes) -> None:
    places, sigmas = np.linspace(0.002, 0.6, 300), (0.4, 1.0, 2.0)
    for sigma, colour in zip(sigmas, style.shades("heston", len(sigmas)), strict=True):
        scale, degrees, noncentrality = chi_squared_form(KAPPA, THETA, sigma, 0.3, 0.25)
        exact = stats.ncx2.pdf(places, degrees, noncentrality, scale=scale)
        axes.plot(places, exact, color=colour, label=f"sigma = {sigma:g}")
        solved = density(places[6::15], 0.25, start=0.3, kappa=KAPPA, theta=THETA, sigma=sigma)
        axes.plot(places[6::15], solved, ".", color=colour)
    axes.set_ylim(0, 7)
    style.label(axes, "Density after three months (dots: PDE)", "v")
    style.legend(axes)


def mass_errors(axes) -> None:
    etas, colour = np.geomspace(0.3, 24, 12), style.COLOURS["heston"]
    for form, line in (("plain", "--"), ("transformed", "-")):
        errors = [mass_error(np.sqrt(2 * KAPPA * THETA / eta), NODES, form) for eta in etas]
        axes.loglog(etas, errors, line, color=colour, marker=".", label=f"{form} form")
    axes.axvline(PLAIN_FROM, color=style.GUIDE)
    for text, side in (("auto: transformed  ", "right"), ("  auto: plain", "left")):
        axes.text(PLAIN_FROM, 0.02, text, ha=side, color=style.MUTED, transform=axes.get_xaxis_transform())
    axes.set_xticks([0.5, 1, 2.5, 5, 10, 20], ["0.5", "1", "2.5", "5", "10", "20"])
    axes.set_ylim(1e-7, 1e2)
    style.label(axes, "Mass gained or lost in a year", "eta = 2 kappa theta / sigma^2")
    style.legend(axes, loc="upper right")


def main() -> None:
    warnings.simplefilter("ignore", SabrnetWarning)  # the leaks of the wrong form are what is drawn
    figure, (left, right) = style.panels()
    densities(left)
    mass_errors(right)
    style.save(figure, Path(__file__).parents[1] / "images" / "fokker-planck.png")


if __name__ == "__main__":
    main()
