"""The density of dv = kappa (theta - v) dt + sigma sqrt(v) dW, from its Fokker-Planck equation."""

from __future__ import annotations

import warnings
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sabrnet._arguments import NOT_NEGATIVE, POSITIVE, choice, count, number, numbers, unwrap
from sabrnet._errors import InputError, SabrnetWarning
from sabrnet_solvers import fokker_planck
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
) -> float | NDArray[np.float64]:
    """The density of v at the expiry, from a known start, whether or not Feller's condition holds.

    Args:
        variance: The values of v at which to read the density; positive.
        expiry: In years; positive.
        start: Today's v; positive.
        kappa: The speed of reversion, a year; positive.
        theta: The level that v reverts to; positive.
        sigma: The vol of v; positive.
        steps: Of the mesh; at least 20. The result is extrapolated from this mesh and one twice as fine.

    Returns:
        The density, in the shape of `variance`. It is 0 beyond the mesh, which covers seven standard
        deviations.

    Raises:
        InputError: An argument is outside its range.

    Warns:
        SabrnetWarning: The two meshes differ by over 1% of the density's peak.

    Example:
        >>> from sabrnet import fokker_planck
        >>> process = dict(kappa=2.5, theta=0.2, sigma=0.5)
        >>> fokker_planck.density([0.1, 0.2, 0.4], 0.25, start=0.3, **process).round(3)
        array([1.237, 4.133, 1.167])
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
    form: Literal["auto", "plain", "transformed"] = "auto",
) -> NDArray[np.float64]:
    """Carry a smooth density on your own mesh to the expiry. No probability passes either end.

    Args:
        nodes: At least five rising, positive values of v.
        densities: Today's density at each node; 0 or more.
        expiry: In years; positive.
        kappa: The speed of reversion, a year; positive.
        theta: The level that v reverts to; positive.
        sigma: The vol of v; positive.
        time_steps: Of Crank-Nicolson; 1 or more.
        form: "plain" solves for the density p, and "transformed" for v^(1 - eta) p, where eta is
            2 kappa theta / sigma^2. "auto" is plain if eta is at least 2.5.

    Returns:
        The density at each node.

    Raises:
        InputError: An argument is outside its range, or eta is too large for the transformed form.

    Warns:
        SabrnetWarning: The mesh gains or loses over 2% of the mass.

    Example:
        >>> from sabrnet import fokker_planck
        >>> process = dict(kappa=2.5, theta=0.2, sigma=0.5)
        >>> import numpy as np
        >>> nodes = np.linspace(0.001, 1.0, 1000)
        >>> today = np.exp(-(((nodes - 0.3) / 0.05) ** 2) / 2) / (0.05 * np.sqrt(2 * np.pi))
        >>> later = fokker_planck.evolve(nodes, today, 0.25, **process)
        >>> round(float(np.trapezoid(nodes * later, nodes)), 3)  # the mean moves towards theta
        0.254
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
