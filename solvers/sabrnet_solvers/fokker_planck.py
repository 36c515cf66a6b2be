"""The density p of dv = kappa (theta - v) dt + sigma sqrt(v) dW, with no flux through either end.

    plain:        dp/dt = sigma^2 / 2 (v p)'' - (kappa (theta - v) p)'
    transformed:  dq/dt = sigma^2 / 2 v q'' + kappa (v + theta) q' + kappa eta q,    q = v^(1 - eta) p

where eta = 2 kappa theta / sigma^2. Below Feller's eta = 1, p is infinite at zero, but q is smooth.
Spanderen, "Fokker-Planck Equation, Feller Constraint and Boundary Conditions", hpcquantlib.wordpress.com.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences import mesh, stencils
from sabrnet_solvers.finite_differences.operators import convection_diffusion
from sabrnet_solvers.finite_differences.theta_scheme import march

PLAIN_FROM = 2.5  # Spanderen's rule: the eta from which the plain equation errs less

_REACH = 7.0  # standard deviations of sqrt(v)
_DAMPING_STEPS = 2
_STEPS_A_TIME_STEP = 4


class Equation(NamedTuple):
    """The process, and which of the two forms to solve."""

    kappa: float
    theta: float
    sigma: float
    transformed: bool

    @property
    def eta(self) -> float:
        return 2 * self.kappa * self.theta / self.sigma**2

    @property
    def power(self) -> float:
        """The unknown is v^power p."""
        return 1 - self.eta if self.transformed else 0.0


def evolve(
    equation: Equation, nodes: FloatArray, values: FloatArray, times: FloatArray, damping_steps: int
) -> FloatArray:
    """Carry the unknown, p or q, through `times`. Each end follows from its two neighbours."""
    kappa, theta, sigma, transformed = equation
    diffusion = sigma**2 / 2 * nodes
    if transformed:
        drift, reaction = kappa * (nodes + theta), kappa * equation.eta
        outflow = kappa * nodes
    else:
        drift, reaction = sigma**2 + kappa * (nodes - theta), kappa
        outflow = sigma**2 / 2 + kappa * (nodes - theta)
    bands = convection_diffusion(nodes, diffusion=diffusion, drift=drift, reaction=reaction)

    def close(stencil: slice, end: int, inner: int, inwards: int) -> FloatArray:
        """Solve diffusion u' + outflow u = 0 for the end's value, and put that into the next row."""
        flux = diffusion[end] * stencils.weights(nodes[stencil], nodes[end], 1)[::inwards]
        shares = -flux[1:] / (flux[0] + outflow[end])
        row = bands[inner, ::inwards]
        row[1:] += row[0] * shares
        row[0] = 0.0
        return shares

    # At v = 0 the flux of any smooth q vanishes by itself, and the equation holds in place of a condition.
    first = 0 if transformed and nodes[0] == 0 else 1
    lower = close(slice(3), 0, 1, 1) if first else None
    upper = close(slice(-3, None), -1, -2, -1)
    result = np.empty(len(nodes))
    result[first:-1] = march(bands[first:-1], values[first:-1], times, damping_steps=damping_steps)
    if lower is not None:
        result[0] = lower @ result[1:3]
    result[-1] = upper @ result[-2:-4:-1]
    return result


def transient(
    equation: Equation, start: float, expiry: float, steps: int, refinement: int
) -> tuple[FloatArray, FloatArray]:
    """Nodes, and the unknown on them at `expiry`, after all mass began at `start`."""
    kappa, theta, sigma, _ = equation
    # The mesh is laid in sqrt(v), whose vol is the constant sigma / 2.
    settled = -math.expm1(-kappa * expiry)
    deviation = sigma / 2 * math.sqrt(settled / kappa)
    origin, mean = math.sqrt(start), math.sqrt(start + (theta - start) * settled)
    low, high = max(min(origin, mean) - _REACH * deviation, 0.0), max(origin, mean) + _REACH * deviation
    width = 2 * deviation + abs(mean - origin)
    roots = mesh.concentrated(
        low, high, steps, centre=mean, width=width, on_node=origin, refinement=refinement
    )
    nodes, spike = roots**2, (roots == origin).astype(float)
    times = np.linspace(0.0, expiry, refinement * (steps // _STEPS_A_TIME_STEP) + 1)
    values = evolve(equation, nodes, spike, times, _DAMPING_STEPS)
    # The scheme gains or loses mass at a steady rate of order h^2. Scaling at the end removes that error.
    return nodes, values / mass(nodes, values, 1 - equation.power)


def mass(nodes: FloatArray, values: FloatArray, exponent: float) -> float:
    """The integral of v^(exponent - 1) u, exact for a u that is linear between nodes."""
    plain, first = (np.diff(nodes**power) / power for power in (exponent, exponent + 1))
    return float(values[:-1] @ plain + (np.diff(values) / np.diff(nodes)) @ (first - nodes[:-1] * plain))
