"""How a fit responds to its quotes, in time and memory that are linear in their number.

At the optimum the gradient g = J'r vanishes in the free parameters x, so for a quote q

    dx/dq = -(dg/dx)^-1 dg/dq

Sensitivities use the whole of dg/dx. Standard errors use its Gauss-Newton part J'J, as is usual, and take
each quote's variance as s^2 / w, with s^2 = r'r / |I - H|^2 for the hat matrix H. Unless the money is
matched, that divisor is the number of quotes less the number of parameters. H = L R has a rank of five at
most, and is never formed: |I - L R|^2 = N - 2 trace(R L) + trace(L'L R R').
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet._calibration.batch import Fits
from sabrnet._calibration.problem import pose, settings_of
from sabrnet._calibration.records import NAMES, Records
from sabrnet._calibration.residuals import linearise, nothing_yet
from sabrnet._calibration.screening import share_above
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.sabr.evaluator import ALPHA, BETA, NU, PARAMETERS, RHO, Evaluator

_SINGULAR = 1e-12  # an eigenvalue of J'J, with unit columns, that the quotes do not determine


class _Response(NamedTuple):
    """Derivatives in the quotes' total vols, as products: of the parameters, and of the residuals."""

    parameters: FloatArray  # [parameters, factors]
    residuals: FloatArray  # [quotes, factors]
    factors: FloatArray  # [factors, quotes]
    undetermined: BoolArray


def sensitivities(fits: Fits, smile: int) -> dict[str, FloatArray]:
    """d parameter / d quote. A parameter on a bound stays there."""
    request, screening, _ = fits.view(smile)
    response = _respond(fits, smile, gauss_newton=False)
    derivatives = response.parameters @ response.factors * screening.unit
    return {name: derivatives[j] for j, name in enumerate(NAMES) if math.isnan(getattr(request, name))}


def standard_errors(fits: Fits, smile: int) -> dict[str, float]:
    """Infinite for a parameter that the quotes do not determine, and where no quote is spare."""
    request, screening, outcome = fits.view(smile)
    free = {name: j for j, name in enumerate(NAMES) if math.isnan(getattr(request, name))}
    if screening.kept <= len(free):
        return dict.fromkeys(free, math.inf)
    parameters, left, factors, undetermined = _respond(fits, smile, gauss_newton=True)
    root_weights = fits.kept(smile)["root_weight"]
    right = np.divide(factors, root_weights, out=np.zeros_like(factors), where=root_weights > 0)
    spare = screening.kept - 2 * np.trace(right @ left) + np.sum((left.T @ left) * (right @ right.T))
    errors = np.linalg.norm(parameters @ right, axis=1) * outcome.misfit / math.sqrt(spare)
    undetermined[RHO] |= outcome.scaled_nu == 0
    errors[undetermined] = math.inf
    return {name: float(errors[j]) for name, j in free.items()}


@kernel
def _linearise(
    evaluator: Evaluator,
    settings: Records,
    requests: Records,
    screenings: Records,
    quotes: Records,
    point: FloatArray,
) -> tuple[FloatArray, FloatArray, float, FloatArray, FloatArray, FloatArray]:
    """One smile's residuals, Jacobian and `a`, at the nearest point of its box; that point; and the box."""
    problem = pose(evaluator, settings[0], requests[0], screenings[0], quotes)
    inside = np.empty(PARAMETERS)
    for j in range(PARAMETERS):
        inside[j] = min(max(point[j], problem.lower[j]), problem.upper[j])
    there = linearise(problem, inside, nothing_yet())
    return there.residuals, there.jacobian, there.scaled_alpha, inside, problem.lower, problem.upper


def _respond(fits: Fits, smile: int, gauss_newton: bool) -> _Response:
    (request, screening, outcome), engine = fits.view(smile), fits.engine(smile)
    quotes, root_time = fits.kept(smile), math.sqrt(request.expiry)
    step = math.sqrt(engine.precision.resolution)

    def linearised(point: FloatArray, money_move: float = 0.0) -> tuple[FloatArray, ...]:
        screenings = fits.screenings[[smile]]
        screenings["money_vol"] += money_move
        own = fits.batch.requests[[smile]], screenings, fits.quotes
        return engine.run(_linearise, settings_of(engine), *own, point)  # type: ignore[arg-type]

    optimum = np.array([outcome.scaled_alpha, outcome.beta, outcome.scaled_nu, outcome.rho])
    _, jacobian, _, optimum, lower, upper = linearised(optimum)

    def state(point: FloatArray, money_move: float = 0.0) -> FloatArray:
        """The gradient, the parameters as the caller has them, and the quotes' residuals, in one vector."""
        residuals, own_jacobian, scaled_alpha, *_ = linearised(point, money_move)
        alpha = scaled_alpha * screening.level ** (1 - point[BETA]) / root_time
        gradient = residuals @ (jacobian if gauss_newton else own_jacobian)
        return np.concatenate(
            [gradient, [alpha, point[BETA], point[NU] / root_time, point[RHO]], residuals[: len(quotes)]]
        )

    moving = lower < upper if gauss_newton else (lower < optimum) & (optimum < upper)
    centre = state(optimum)
    changes = np.zeros((len(centre), PARAMETERS))
    for j in np.flatnonzero(moving):
        point, size = optimum.copy(), step * optimum[ALPHA] if j == ALPHA else step
        point[j] += size if point[j] + size <= upper[j] else -size
        changes[:, j] = (state(point) - centre) / (point[j] - optimum[j])
    hessian, rows = changes[:PARAMETERS], changes[PARAMETERS:]
    inverse, undetermined = _invert(
        jacobian.T @ jacobian if gauss_newton else (hessian + hessian.T) / 2, moving
    )
    left, factors = rows @ inverse, jacobian[: len(quotes)].T * quotes["root_weight"]
    if request.match_atm:
        move = step * screening.money_vol
        change = (state(optimum, move) - centre) / move
        left = np.column_stack([left, change[PARAMETERS:] - left @ change[:PARAMETERS]])
        below, above = quotes["strike"] == screening.below_money, quotes["strike"] == screening.above_money
        share = share_above(screening.below_money, screening.above_money)
        factors = np.vstack([factors, (1 - share) * below / below.sum() + share * above / above.sum()])
    return _Response(left[:PARAMETERS], left[PARAMETERS:], factors, undetermined)


def _invert(hessian: FloatArray, moving: BoolArray) -> tuple[FloatArray, BoolArray]:
    """The pseudo-inverse among the moving parameters, and which of them have a part in its null space."""
    sizes = np.sqrt(np.abs(np.diag(hessian)))
    units = np.divide(1, sizes, out=np.zeros(PARAMETERS), where=moving & (sizes > _SINGULAR))
    values, vectors = np.linalg.eigh(hessian * np.outer(units, units))
    null = np.abs(values) < _SINGULAR
    inverse = vectors[:, ~null] / values[~null] @ vectors[:, ~null].T
    return inverse * np.outer(units, units), moving & (
        (vectors[:, null] ** 2).sum(axis=1) > math.sqrt(_SINGULAR)
    )
