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
from sabrnet_solvers.least_squares import LEAST_DAMPING, norm, normal_equations, solve_damped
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

    gradient, scale, free = np.empty(PARAMETERS), np.empty(PARAMETERS), np.empty(PARAMETERS, np.bool_)
    hessian, inverse, spare = np.empty((PARAMETERS, PARAMETERS)), np.empty((PARAMETERS, PARAMETERS)), kept
    for j in range(PARAMETERS):
        scale[j], free[j] = _LEAST_SCALE, problem.lower[j] < problem.upper[j]
        spare -= free[j]
    normal_equations(best.jacobian, best.residuals, gradient, hessian, scale)
    for j in range(PARAMETERS):
        for i in range(PARAMETERS):
            inverse[j, i] = i == j and free[j]
        solve_damped(hessian, scale, LEAST_DAMPING, free, inverse[j])

    outcome.misfit = norm(best.residuals[:kept])
    noise = outcome.misfit / math.sqrt(max(spare, 1))
    outcome.nu_error, outcome.rho_error = (
        noise * math.sqrt(inverse[NU, NU]),
        noise * math.sqrt(inverse[RHO, RHO]),
    )
    outcome.correlation = inverse[BETA, RHO] / math.sqrt(inverse[BETA, BETA] * inverse[RHO, RHO])

    squares = largest = worst = 0.0
    for row in range(kept):
        quote, leverage = problem.quotes[row], 0.0
        for i in range(PARAMETERS):
            for j in range(PARAMETERS):
                leverage += best.jacobian[row, i] * inverse[i, j] * best.jacobian[row, j]
        quote.error, quote.leverage = (best.vols[row] - quote.target) / screening.unit, leverage
        squares, largest = squares + quote.error * quote.error, max(largest, abs(quote.error))
        worst = max(worst, abs(best.residuals[row]))
    outcome.worst_misfit = worst * math.sqrt(kept)
    outcome.rms_error, outcome.max_error = math.sqrt(squares / kept), largest
