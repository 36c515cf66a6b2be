"""How a fit responds to its quotes.

At the optimum the gradient g = J'r vanishes in the free parameters x, so for a quote q

    dx/dq = -(dg/dx)^-1 dg/dq

Sensitivities use the whole of dg/dx. Standard errors use its Gauss-Newton part J'J, as is usual, and take
each quote's variance as s^2 / w, with s^2 = r'r / |I - H|^2 for the hat matrix H. Unless the money is
matched, that divisor is the number of quotes less the number of parameters.
"""

import math

import numpy as np

from sabrnet._calibration.descent import Outcome, descend, precision
from sabrnet._calibration.objective import ALPHA, BETA, NAMES, NU, RHO
from sabrnet._calibration.request import Request
from sabrnet._calibration.search import Found
from sabrnet_solvers.arrays import BoolArray, FloatArray

_EXACT_SLOPES_STEP = 1e-6
_SINGULAR = 1e-12  # an eigenvalue of J'J, with unit columns, that the quotes do not determine


def sensitivities(request: Request, found: Found) -> dict[str, FloatArray]:
    """d parameter / d quote. A parameter on a bound stays there."""
    problem, point = found.problem, found.outcome.point
    moving = (problem.lower < point) & (point < problem.upper)
    response = _response(request, found, moving, gauss_newton=False)[0] * request.quotes.unit
    return {name: response[j] for j, name in enumerate(NAMES) if request.held[j] is None}


def standard_errors(request: Request, found: Found) -> dict[str, float]:
    """Infinite for a parameter that the quotes do not determine, and where no quote is spare."""
    problem, root_weights = found.problem, request.quotes.scaled[2]
    response, undetermined = _response(request, found, problem.lower < problem.upper, gauss_newton=True)
    deviations = np.divide(response, root_weights, out=np.zeros_like(response), where=root_weights > 0)
    hat = deviations[4 : 4 + len(root_weights)]
    spare = float(np.sum((np.eye(len(hat)) - hat) ** 2))
    errors = np.full(4, math.inf)
    if len(root_weights) > request.held.count(None):
        errors = np.linalg.norm(deviations[:4], axis=1) * found.outcome.misfit / math.sqrt(spare)
    undetermined[RHO] |= found.outcome.parameters[NU] == 0
    errors[undetermined] = math.inf
    return {name: float(errors[j]) for j, name in enumerate(NAMES) if request.held[j] is None}


def beta_rho_correlation(found: Found) -> float:
    """The correlation of the two estimates: 1 if the quotes do not determine them."""
    slopes = found.outcome.slopes
    covariance, undetermined = _invert(slopes @ slopes.T, found.problem.lower < found.problem.upper)
    if undetermined[BETA] or undetermined[RHO]:
        return 1.0
    return float(covariance[BETA, RHO] / math.sqrt(covariance[BETA, BETA] * covariance[RHO, RHO]))


def _invert(curvature: FloatArray, moving: BoolArray) -> tuple[FloatArray, BoolArray]:
    """The pseudo-inverse among the moving parameters, and which of them have a part in its null space."""
    sizes = np.sqrt(np.abs(np.diag(curvature)))
    felt = moving & (sizes > _SINGULAR)
    units = np.divide(1, sizes, out=np.zeros(4), where=felt)
    values, vectors = np.linalg.eigh(curvature * np.outer(units, units))
    null = np.abs(values) < _SINGULAR
    inverse = vectors[:, ~null] / values[~null] @ vectors[:, ~null].T
    return inverse * np.outer(units, units), moving & (
        (vectors[:, null] ** 2).sum(axis=1) > math.sqrt(_SINGULAR)
    )


def _response(
    request: Request, found: Found, moving: BoolArray, gauss_newton: bool
) -> tuple[FloatArray, BoolArray]:
    """Derivatives in each quote's total vol, and which parameters the quotes do not determine.

    The rows are alpha, nu, beta and rho, and then the model's weighted vols.
    """
    engine, problem = found.engine, found.problem
    # The search's own slopes may be a coarser grid's.
    outcome = descend(engine, problem, found.outcome.point, max_iterations=0)
    step = math.sqrt(precision(engine).step) / 10 or _EXACT_SLOPES_STEP

    def state(there: Outcome) -> FloatArray:
        """The gradient's four elements, and then the values of the rows."""
        gradient = (outcome.slopes if gauss_newton else there.slopes) @ there.residuals
        return np.concatenate([gradient, list(request.unscaled(there.parameters).values()), there.residuals])

    centre = state(outcome)
    changes = np.zeros((len(centre), 4))
    for j in np.flatnonzero(moving):
        point = outcome.point.copy()
        size = step * point[ALPHA] if j == ALPHA else step
        point[j] += size if point[j] + size <= problem.upper[j] else -size
        moved = descend(engine, problem, point, max_iterations=0)
        changes[:, j] = (state(moved) - centre) / (point[j] - outcome.point[j])
    hessian, rows = changes[:4], changes[4:]
    curvature = outcome.slopes @ outcome.slopes.T if gauss_newton else (hessian + hessian.T) / 2
    inverse, undetermined = _invert(curvature, moving)
    response = rows @ inverse @ (outcome.slopes * problem.root_weights)[:, : len(request.quotes.vols)]
    if request.atm_shares is not None:
        targets = problem.targets.copy()
        targets[-1] *= 1 + step
        moved = descend(engine, problem._replace(targets=targets), outcome.point, max_iterations=0)
        change = (state(moved) - centre) / (step * problem.targets[-1])
        response += np.outer(change[4:] - rows @ inverse @ change[:4], request.atm_shares)
    return response, undetermined
