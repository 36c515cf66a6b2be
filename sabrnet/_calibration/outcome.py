"""From the end of a search to its record: the caller's parameters, the errors, and the uncertainty.

With the Gauss-Newton Hessian H = J'J, the estimates' covariance is s^2 H^-1, where s^2 is the sum of the
squared residuals over the spare quotes. A quote's leverage is its row of J times H^-1 times that row.
"""

import math
from typing import Any

import numpy as np

from sabrnet._calibration.problem import scaled
from sabrnet._calibration.residuals import Evaluation, Problem
from sabrnet._engines.base import ROUNDING
from sabrnet_solvers.least_squares import LEAST_DAMPING, factorise, new_model, norm, substitute, update
from sabrnet_solvers.routines import routine
from sabrnet_solvers.sabr.evaluator import BETA, NU, PARAMETERS, RHO

_LEAST_SCALE = 1e-12  # so a parameter that moves nothing gets a huge variance, and no NaN


@routine
def record_outcome(problem: Problem, request: Any, screening: Any, best: Evaluation, outcome: Any) -> None:
    point, kept, root_time = best.point, screening.kept, math.sqrt(request.expiry)
    outcome.scaled_alpha, outcome.scaled_nu = best.scaled_alpha, point[NU]
    # Fixed parameters come back to the last digit.
    alpha = best.scaled_alpha * math.exp((1 - point[BETA]) * math.log(screening.level)) / root_time
    outcome.alpha = alpha if math.isnan(request.alpha) else request.alpha
    outcome.beta = point[BETA] if math.isnan(request.beta) else request.beta
    outcome.nu = point[NU] / root_time if math.isnan(request.nu) else request.nu
    outcome.rho = point[RHO] if math.isnan(request.rho) else request.rho

    fixed = scaled(request, screening.level, request.alpha, request.beta, request.nu, request.rho)
    outcome.outside = False
    for j in range(PARAMETERS):
        outcome.outside |= abs(fixed[j] - point[j]) > ROUNDING

    model, inverse, spare = new_model(PARAMETERS, _LEAST_SCALE), np.empty((PARAMETERS, PARAMETERS)), kept
    for j in range(PARAMETERS):
        model.free[j] = problem.lower[j] < problem.upper[j]
        spare -= model.free[j]
    update(model, best.jacobian, best.residuals)
    factorise(model, LEAST_DAMPING)
    for j in range(PARAMETERS):
        for i in range(PARAMETERS):
            inverse[j, i] = i == j and model.free[j]
        substitute(model.factor, inverse[j])

    outcome.misfit = norm(best.residuals[:kept])
    noise = outcome.misfit / math.sqrt(max(spare, 1))
    outcome.nu_error, outcome.rho_error = (
        noise * math.sqrt(inverse[NU, NU]),
        noise * math.sqrt(inverse[RHO, RHO]),
    )
    outcome.correlation = inverse[BETA, RHO] / math.sqrt(inverse[BETA, BETA] * inverse[RHO, RHO])

    quotes, jacobian = problem.quotes, best.jacobian
    squares = largest = worst = 0.0
    for row in range(kept):
        quote, leverage = quotes[row], 0.0
        for i in range(PARAMETERS):
            along = 0.0
            for j in range(PARAMETERS):
                along += inverse[i, j] * jacobian[row, j]
            leverage += jacobian[row, i] * along
        quote.error, quote.leverage = (best.vols[row] - quote.target) / screening.unit, leverage
        squares, largest = squares + quote.error * quote.error, max(largest, abs(quote.error))
        worst = max(worst, abs(best.residuals[row]))
    outcome.worst_misfit = worst * math.sqrt(kept)
    outcome.rms_error, outcome.max_error = math.sqrt(squares / kept), largest
