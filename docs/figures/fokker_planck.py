"""The picture of docs/fokker-planck.md: the 98% mass test, and transient densities beside the exact law."""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import integrate, interpolate, stats

from sabrnet import SabrnetWarning
from sabrnet.fokker_planck import density, evolve
from sabrnet_solvers.fokker_planck import PLAIN_FROM
from sabrnet_solvers.heston.variance import chi_squared_form

KAPPA, THETA = 2.5, 0.2


def mass_error(sigma, size, form):
    eta = 2 * KAPPA * THETA / sigma**2
    law = stats.gamma(eta, scale=THETA / eta)
    nodes = np.linspace(*law.ppf([0.01, 0.99]), size)
    densities = evolve(nodes, law.pdf(nodes), 1.0, kappa=KAPPA, theta=THETA, sigma=sigma, form=form)
    smooth = interpolate.CubicSpline(nodes, densities * nodes ** (1 - eta))
    places = np.geomspace(nodes[0], nodes[-1], 4001)
    return abs(integrate.simpson(smooth(places) * places**eta, x=np.log(places)) - 0.98)


def main() -> None:
    warnings.simplefilter("ignore", SabrnetWarning)  # the leaks of the wrong form are what is drawn
    figure, (masses, laws) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    sigmas = np.linspace(0.2, 2.0, 73)
    for form, colour in (("plain", "C0"), ("transformed", "C1")):
        for size, line in ((100, "-"), (1000, "--")):
            errors = [mass_error(sigma, size, form) for sigma in sigmas]
            masses.semilogy(sigmas, errors, line, color=colour, label=f"{form}, {size} points")
    masses.axvline(np.sqrt(2 * KAPPA * THETA / PLAIN_FROM), color="grey", linewidth=0.8)
    masses.set(xlabel="sigma", title="Error in the 98% mass after a year", ylim=(1e-10, 3))
    masses.legend(frameon=False, ncols=2, fontsize="small", loc="lower center")
    places = np.linspace(0.002, 0.6, 300)
    for sigma, colour in ((0.4, "C2"), (1.0, "C3"), (2.0, "C4")):
        scale, degrees, noncentrality = chi_squared_form(KAPPA, THETA, sigma, 0.3, 0.25)
        exact = stats.ncx2.pdf(places, degrees, noncentrality, scale=scale)
        laws.plot(places, exact, color=colour, label=f"sigma = {sigma:g}")
        solved = density(places[3::12], 0.25, start=0.3, kappa=KAPPA, theta=THETA, sigma=sigma)
        laws.plot(places[3::12], solved, ".", color=colour)
    laws.set(xlabel="v", title="Density three months after v = 0.3 (dots: PDE)", ylim=(0, 8))
    laws.legend(frameon=False)
    for axes in (masses, laws):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(Path(__file__).parents[1] / "images" / "fokker-planck.png", dpi=100)


if __name__ == "__main__":
    main()
