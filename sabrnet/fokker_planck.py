"""The density of dv = kappa (theta - v) dt + sigma sqrt(v) dW, from its Fokker-Planck equation."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sabrnet._arguments import NOT_NEGATIVE, POSITIVE, choice, count, number, numbers, unwrap
from sabrnet._errors import InputError, SabrnetWarning
from sabrnet_solvers import fokker_planck
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences.richardson import extrapolate
from sabrnet_solvers.finite_differences.stencils import interpolate

__all__ = ["density", "evolve"]

_FORMS = ("auto", "plain", "transformed")
_FEWEST_NODES = 5
_FEWEST_STEPS = 20
_ROUGH = 0.01  # of the peak: two meshes that differ by more are too coarse to extrapolate from
_LEAK = 0.02  # of the mass, all of which the equation keeps
_LARGEST_LOG_WEIGHT = 300.0  # v^(1 - eta) must stay well inside the range of a float


def density(
    variance: ArrayLike,
    expiry: float,
    *,
    start: float,
    kappa: float,
    theta: float,
    sigma: float,
    steps: int = 400,
) -> Any:
    """The density at `expiry` of a process that begins at `start`, whether or not Feller's condition holds.

    It is extrapolated from meshes of `steps` and twice as many steps, with a warning if they disagree. It is
    zero beyond the mesh, which covers seven standard deviations.
    """
    places = numbers("variance", variance, POSITIVE)
    equation = _equation(kappa, theta, sigma, "auto")
    problem = number("start", start, POSITIVE), number("expiry", expiry, POSITIVE)
    steps = count("steps", steps, _FEWEST_STEPS)
    nodes, coarse = fokker_planck.transient(equation, *problem, steps, refinement=1)
    fine = fokker_planck.transient(equation, *problem, steps, refinement=2)[1][::2]
    gap = np.abs(fine - coarse).max() / np.abs(fine).max()
    if not gap <= _ROUGH:
        warnings.warn(
            f"meshes of {steps} and {2 * steps} steps differ by {gap:.1%} of the density's peak: raise steps",
            SabrnetWarning,
            stacklevel=2,
        )
    inside = np.clip(places, nodes[0], nodes[-1])
    values = interpolate(nodes, extrapolate(coarse, fine, order=2), inside) / inside**equation.power
    return unwrap(np.where(inside == places, values, 0.0))


def evolve(
    nodes: ArrayLike,
    densities: ArrayLike,
    expiry: float,
    *,
    kappa: float,
    theta: float,
    sigma: float,
    time_steps: int = 100,
    form: str = "auto",
) -> FloatArray:
    """Carry a smooth density on your own rising nodes to `expiry`, with no flux through either end.

    `form` is "plain", "transformed", or "auto": plain if 2 kappa theta / sigma^2 is at least 2.5.
    A warning tells if the mesh gains or loses more than 2% of the mass.
    """
    places, values = numbers("nodes", nodes, POSITIVE), numbers("densities", densities, NOT_NEGATIVE)
    if places.ndim != 1 or len(places) < _FEWEST_NODES or values.shape != places.shape:
        raise InputError(
            f"nodes and densities must be equally long lists of at least {_FEWEST_NODES} numbers, "
            f"but their shapes are {places.shape} and {values.shape}"
        )
    if (falls := np.flatnonzero(np.diff(places) <= 0)).size:
        index = falls[0] + 1
        raise InputError(f"nodes must rise, but nodes[{index}] = {places[index]:.10g} does not")
    equation = _equation(kappa, theta, sigma, form)
    if np.abs(equation.power * np.log(places)).max() > _LARGEST_LOG_WEIGHT:
        raise InputError(f"form must be 'plain' where 2 kappa theta / sigma^2 = {equation.eta:.4g}")
    times = np.linspace(0.0, number("expiry", expiry, POSITIVE), count("time_steps", time_steps) + 1)
    weights = places**equation.power
    first = values * weights
    last = fokker_planck.evolve(equation, places, first, times, damping_steps=0)
    before, after = (fokker_planck.mass(places, unknown, 1 - equation.power) for unknown in (first, last))
    if not abs(after - before) <= _LEAK * before:
        warnings.warn(
            f"the mass went from {before:.4g} to {after:.4g}: crowd more nodes near zero, with form = 'auto'",
            SabrnetWarning,
            stacklevel=2,
        )
    return last / weights


def _equation(kappa: float, theta: float, sigma: float, form: str) -> fokker_planck.Equation:
    equation = fokker_planck.Equation(
        number("kappa", kappa, POSITIVE),
        number("theta", theta, POSITIVE),
        number("sigma", sigma, POSITIVE),
        transformed=choice("form", form, _FORMS) == "transformed",
    )
    return (
        equation._replace(transformed=equation.eta < fokker_planck.PLAIN_FROM) if form == "auto" else equation
    )
