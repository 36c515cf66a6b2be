"""Least squares on caps' flat vols, for all nodes at once, by SciPy's trust region method. It minimises

    misfit + smoothing * last misfit * sum of the squared steps in ln(alpha), nu and rho from node to node

and repeats until the misfit, the sum of squared errors, settles. Without the second term, neighbouring
caplets would zigzag, since their mixture can take shapes that no one smile has. That term vanishes with the
misfit, so caps that the model can match are matched exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from sabrnet._arguments import NO_BARRIER
from sabrnet._errors import DomainError
from sabrnet._rates.cap_model import CapModel
from sabrnet._rates.term_structure import ALPHA, NU, RHO
from sabrnet_solvers.arrays import FloatArray

_NAMES = ("alpha", "nu", "rho")

# The bounds keep every caplet in the wide domain, where the network is most accurate.
_LARGEST_SCALED_ALPHA, _LARGEST_SCALED_NU = 1.5, 2.5
_LARGEST_NORMAL_SCALED_NU = 6.0
_LARGEST_RHO = 0.99
_SMALLEST_NU = 1e-4
_SMALLEST_SHARE_OF_ALPHA = 1e-3  # of its first guess
_FIRST_SCALED_NU = 0.7
_ON_BOUND = 1e-3  # in ln(alpha), nu or rho
_TOLERANCE = 1e-8  # of a step, in the misfit or the unknowns
_FLAT_GRADIENT = 1e-15
_MOST_EVALUATIONS = 200
_SETTLED = 0.9  # the RMS error's ratio to the last
_EXACT = 1e-7  # a relative error below which the smoothing no longer counts


class Solution(NamedTuple):
    at_nodes: FloatArray
    converged: bool
    caveats: list[str]


class _Problem(NamedTuple):
    """The unknowns are the free rows of the nodes' parameters, end to end, with alpha as its logarithm."""

    model: CapModel
    first: FloatArray  # of all parameters; those that are not free stay at it
    free: list[int]

    def unknowns(self, at_nodes: FloatArray) -> FloatArray:
        return np.vstack([np.log(at_nodes[ALPHA]), at_nodes[NU:]])[self.free].ravel()

    def at_nodes(self, unknowns: FloatArray) -> FloatArray:
        parameters = self.first.copy()
        parameters[self.free] = unknowns.reshape(len(self.free), -1)
        parameters[ALPHA] = np.exp(parameters[ALPHA])
        return parameters

    def errors(self, unknowns: FloatArray) -> FloatArray:
        """As shares of the mean quote."""
        quotes = self.model.book.vols
        return (self.model.flat_vols(self.at_nodes(unknowns)) - quotes) / quotes.mean()

    def residuals(self, unknowns: FloatArray, roughness: FloatArray) -> FloatArray:
        return np.append(self.errors(unknowns), roughness @ unknowns)

    def jacobian(self, unknowns: FloatArray, roughness: FloatArray) -> FloatArray:
        parameters = self.at_nodes(unknowns)
        of_errors = self.model.jacobian(parameters, self.free) / self.model.book.vols.mean()
        of_errors[:, : parameters.shape[1]] *= parameters[ALPHA]
        return np.vstack([of_errors, roughness])


def solve(
    model: CapModel, normal_vols: FloatArray, nu: float | None, rho: float | None, smoothing: float
) -> Solution:
    """Fit alpha, and nu and rho where they are None. Alpha starts from a rough vol at each node's money."""
    first, lowest, highest = _start_and_bounds(model, normal_vols)
    free = [ALPHA]
    for row, fixed in ((NU, nu), (RHO, rho)):
        if fixed is None:
            free.append(row)
        else:
            first[row] = fixed
    problem = _Problem(model, first, free)
    unknowns, lower, upper = map(problem.unknowns, (first, lowest, highest))
    steps = block_diag(*[np.diff(np.eye(len(normal_vols)), axis=0)] * len(free))

    error = float(np.linalg.norm(problem.errors(unknowns)))
    if math.isnan(error):
        raise DomainError(
            "the model's premiums are too high for any Black vol at the quotes' shift: "
            "give the model that shift, or quote normal vols"
        )
    while True:
        result = least_squares(
            problem.residuals,
            unknowns,
            problem.jacobian,
            bounds=(lower, upper),
            ftol=_TOLERANCE,
            xtol=_TOLERANCE,
            gtol=_FLAT_GRADIENT,
            max_nfev=_MOST_EVALUATIONS,
            args=(math.sqrt(smoothing) * error * steps,),
        )
        unknowns, last_error = result.x, error
        error = float(np.linalg.norm(result.fun[: len(model.book.vols)]))
        if error >= _SETTLED * last_error or last_error < _EXACT or not smoothing:
            break

    caveats = [] if result.success else [f"not converged after {result.nfev} steps: pass nu or rho"]
    caveats += _on_bounds(problem, "lower", unknowns - lower) + _on_bounds(problem, "upper", upper - unknowns)
    return Solution(problem.at_nodes(unknowns), bool(result.success), caveats)


def _on_bounds(problem: _Problem, side: str, room: FloatArray) -> list[str]:
    caveats = []
    for row, reached in zip(problem.free, room.reshape(len(problem.free), -1) < _ON_BOUND, strict=True):
        if reached.any():
            where = ", ".join(f"{expiry:.3g}" for expiry in problem.model.structure.times[reached])
            remedy = ": raise the shift" if (row, side) == (ALPHA, "upper") else ""
            caveats.append(f"{_NAMES[row]} is on its {side} bound at the expiry {where}{remedy}")
    return caveats


def _start_and_bounds(model: CapModel, normal_vols: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    structure, unbounded = model.structure, model.shift == NO_BARRIER
    if unbounded:
        alphas, most_alphas = normal_vols, np.full(len(normal_vols), math.inf)
    else:
        levels = model.caplets.forwards + model.shift
        most_alphas = structure.ceilings(_LARGEST_SCALED_ALPHA * levels ** (1 - model.beta))
        node_levels = np.interp(structure.times, model.caplets.expiries, levels)
        alphas = np.minimum(normal_vols / node_levels**model.beta, most_alphas)
    most_nus = structure.ceilings(_LARGEST_NORMAL_SCALED_NU if unbounded else _LARGEST_SCALED_NU)
    ones = np.ones(len(alphas))
    return (
        np.array([alphas, structure.ceilings(_FIRST_SCALED_NU), 0 * ones]),
        np.array([_SMALLEST_SHARE_OF_ALPHA * alphas, _SMALLEST_NU * ones, -_LARGEST_RHO * ones]),
        np.array([most_alphas, most_nus, _LARGEST_RHO * ones]),
    )
