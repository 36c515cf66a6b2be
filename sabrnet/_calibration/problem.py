"""The problem that a smile poses for an engine, and the cheaper one on which its fit warms up."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from sabrnet._calibration.records import QUOTE, Records
from sabrnet._calibration.residuals import Prior, Problem
from sabrnet._engines.base import Engine
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.conversion import NORMAL, convert, roughly_convert
from sabrnet_solvers.routines import routine
from sabrnet_solvers.sabr.evaluator import ALPHA, BETA, NU, PARAMETERS, RHO, Evaluator

SMALLEST_ALPHA = 1e-10
_LAST_STEP = 1e-7  # from this close, one more Newton step leaves only the engine's rounding


class _Settings(NamedTuple):
    """What a kernel needs to know of an engine."""

    normal: bool
    unbounded: bool
    exact: bool
    learned: bool  # it serves nothing outside its limits, not even a fixed value
    tolerance: float
    resolution: float
    reach: float


SETTINGS = np.dtype(
    [*_Settings.__annotations__.items(), ("lower", float, PARAMETERS), ("upper", float, PARAMETERS)],
    align=True,
)


@functools.lru_cache(maxsize=16)
def settings_of(engine: Engine) -> Records:
    """One record, since numba dispatches faster on an array than on a tuple."""
    box, precision = engine.limits, engine.precision
    lower, upper = zip(box.scaled_alpha, box.beta, box.scaled_nu, box.rho, strict=True)
    facts = _Settings(
        engine.normal, engine.unbounded, engine.exact, engine.domain is not None, *precision[:3]
    )
    return np.array([(*facts, lower, upper)], SETTINGS)


@routine
def scaled(request: Any, level: float, alpha: float, beta: float, nu: float, rho: float) -> FloatArray:
    """(a, beta, n, rho), with NaN for NaN. Without a beta there is no `a`."""
    point, root_time = np.empty(PARAMETERS), math.sqrt(request.expiry)
    point[ALPHA] = alpha * math.exp((beta - 1) * math.log(level)) * root_time
    point[BETA], point[NU], point[RHO] = beta, nu * root_time, rho
    return point


@routine
def pose(evaluator: Evaluator, settings: Any, request: Any, screening: Any, quotes: Records) -> Problem:
    """`quotes` are the whole batch's. A fixed value beyond a learned model's domain is moved to its edge."""
    fixed = scaled(request, screening.level, request.alpha, request.beta, request.nu, request.rho)
    lower, upper = np.empty(PARAMETERS), np.empty(PARAMETERS)
    for j in range(PARAMETERS):
        lower[j], upper[j] = settings.lower[j], settings.upper[j]
        if not math.isnan(fixed[j]):
            lower[j] = upper[j] = min(max(fixed[j], lower[j]), upper[j]) if settings.learned else fixed[j]
    if fixed[NU] == 0 and math.isnan(fixed[RHO]):  # rho would chase an engine's own errors
        lower[RHO] = upper[RHO] = min(max(0.0, lower[RHO]), upper[RHO])
    lower[ALPHA] = lower[ALPHA] if lower[ALPHA] > 0 else SMALLEST_ALPHA

    engine_level = NORMAL if settings.normal else 1.0
    quote_level = (request.forward + request.quote_shift) / screening.level
    money_vol, log_level = math.nan, 0.0
    if request.match_atm:
        money_vol = convert(0.0, screening.money_vol, quote_level, engine_level)[0]
        money_vol = math.inf if math.isnan(money_vol) else money_vol  # which no alpha reaches
        upper[ALPHA] = lower[ALPHA]
    elif math.isnan(request.beta) and not math.isnan(request.alpha):
        lower[ALPHA] = upper[ALPHA] = request.alpha * math.sqrt(request.expiry)
        log_level = math.log(screening.level)
    own = quotes[request.first : request.first + screening.kept + request.floors]
    prior = Prior(request.prior_nu, request.prior_rho, request.nu_pull, request.rho_pull)
    last_step = max(_LAST_STEP, settings.resolution)
    return Problem(
        evaluator, own, request.floors, prior, settings.unbounded, engine_level, quote_level, lower, upper,
        money_vol, log_level, settings.upper[ALPHA], last_step, settings.reach,
    )  # fmt: skip


@routine
def for_guide(problem: Problem, guide: Evaluator) -> Problem:
    """The quotes are converted once, and roughly, to the engine's kind of vol, and weighted to suit."""
    quotes = np.empty(len(problem.quotes), QUOTE)
    for row in range(len(quotes)):
        given, quote = problem.quotes[row], quotes[row]
        levels = problem.quote_level, problem.engine_level
        target, derivative = roughly_convert(given.offset, given.target, *levels)
        quote.strike, quote.offset = given.strike, given.offset
        quote.target, quote.root_weight = target, given.root_weight / derivative
    return Problem(
        guide, quotes, problem.floors, problem.prior, problem.unbounded, problem.engine_level,
        problem.engine_level, problem.lower, problem.upper, problem.money_vol, problem.log_level,
        problem.largest_alpha, problem.last_step, 0.0,
    )  # fmt: skip
