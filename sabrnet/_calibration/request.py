"""What a caller asks of a fit, in scaled variables, and the problem that this poses for one engine."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sabrnet._arguments import NO_BARRIER, SABR_RULES, number
from sabrnet._calibration.objective import ALPHA, BETA, NAMES, NU, RHO, Problem
from sabrnet._calibration.quotes import Quotes, dropped_note, shares_of_the_money
from sabrnet._engines.base import Domain, Engine
from sabrnet._engines.normal import INTEGRAL, NormalEngine
from sabrnet._errors import InputError
from sabrnet._smile import Smile
from sabrnet_solvers.arrays import FloatArray

_SMALLEST_ALPHA = 1e-10
# Where the search stops for engines that have no domain of their own. At |rho| = 1 the expansions are
# singular, and other libraries refuse their parameters.
_EXPANSION_LIMITS = Domain((_SMALLEST_ALPHA, 100.0), (0.0, 100.0), (0.0, 1.0), (-0.9999, 0.9999))
_PDE_LIMITS = Domain((_SMALLEST_ALPHA, 6.0), (0.0, 6.0), (0.0, 1.0), (-1.0, 1.0))
_INTEGRAL_LIMITS = _EXPANSION_LIMITS._replace(scaled_nu=_PDE_LIMITS.scaled_nu)
_FIRST_TO_HOLD = (BETA, NU, RHO)

Parameters = tuple[float | None, ...]  # in the order of NAMES


class Request(NamedTuple):
    quotes: Quotes
    forward: float
    expiry: float
    shift: float
    held: Parameters  # as the caller gave them; None is fitted
    normal: bool
    atm_shares: FloatArray | None  # with match_atm, each quote's share in the vol at the money

    def scaled(self, parameters: Parameters) -> list[float]:
        """(a, n, beta, rho), with NaN for None. Without a beta there is no `a`."""
        alpha, nu, beta, rho = (math.nan if value is None else value for value in parameters)
        root_time = math.sqrt(self.expiry)
        return [alpha * self.quotes.level ** (beta - 1) * root_time, nu * root_time, beta, rho]

    def unscaled(self, parameters: FloatArray) -> dict[str, float]:
        """The parameters by name. Held ones come back to the last digit."""
        scaled_alpha, scaled_nu, beta, rho = parameters.tolist()
        root_time = math.sqrt(self.expiry)
        alpha = scaled_alpha * self.quotes.level ** (1 - beta) / root_time
        found = alpha, scaled_nu / root_time, beta, rho
        return {
            name: value if held is None else held
            for name, value, held in zip(NAMES, found, self.held, strict=True)
        }


def make_request(
    quotes: Quotes,
    forward: float,
    expiry: float,
    shift: float,
    held: Parameters,
    normal: bool,
    match_atm: Any,
) -> Request:
    missing = held.count(None) - quotes.distinct
    if missing > 0:
        to_hold = [NAMES[j] for j in _FIRST_TO_HOLD if held[j] is None][:missing]
        raise InputError(
            f"fitting {held.count(None)} parameters needs quotes at as many different strikes, but vols has "
            f"{quotes.distinct}: hold {' and '.join(to_hold)} by passing "
            f"{', '.join(f'{name}=' for name in to_hold)}{dropped_note(quotes.dropped)}"
        )
    if not isinstance(match_atm, bool | np.bool_):
        raise InputError(f"match_atm must be True or False, but match_atm = {match_atm!r}")
    if match_atm and held[ALPHA] is not None:
        raise InputError(f"match_atm sets alpha, so alpha must be None, but alpha = {held[ALPHA]:.10g}")
    shares = shares_of_the_money(quotes.scaled[0]) if match_atm else None
    return Request(quotes, forward, expiry, shift, held, normal, shares)


def scaled_start(request: Request, start: Any) -> FloatArray:
    """A caller's first guess, with NaN where it has none."""
    if isinstance(start, Smile):
        start = {name: getattr(start, name) for name in NAMES}
    if not isinstance(start, Mapping) or not set(start) <= set(NAMES):
        raise InputError(f"start must be a Smile or a mapping of {', '.join(NAMES)}, but is {start!r:.80}")
    values = [
        None if start.get(name) is None else number(f"start[{name!r}]", start[name], SABR_RULES[name])
        for name in NAMES
    ]
    if values[BETA] is None:
        values[BETA] = request.held[BETA]
    if request.shift == NO_BARRIER and values[BETA] != 0:  # another model's alpha is in another unit
        values[ALPHA] = None
    return np.array(request.scaled(tuple(values)))


def limits(engine: Engine) -> Domain:
    if isinstance(engine, NormalEngine):
        return _INTEGRAL_LIMITS if engine is INTEGRAL else _EXPANSION_LIMITS
    return engine.domain or (_PDE_LIMITS if engine.compiled is None else _EXPANSION_LIMITS)


def pose(request: Request, engine: Engine) -> Problem:
    """The problem for one engine. A held value beyond a learned model's domain is moved to its edge."""
    box, held = limits(engine), request.scaled(request.held)
    lower, upper = [], []
    for value, (low, high) in zip(held, box, strict=True):
        if not math.isnan(value):
            low = high = min(max(value, low), high) if engine.domain else value
        lower.append(low)
        upper.append(high)
    if held[NU] == 0 and math.isnan(held[RHO]):  # rho would chase an engine's own errors
        lower[RHO] = upper[RHO] = min(max(0.0, lower[RHO]), upper[RHO])
    if lower[ALPHA] <= 0:
        lower[ALPHA] = _SMALLEST_ALPHA
    scaled, log_forward, alpha = request.quotes.scaled, 0.0, request.held[ALPHA]
    if request.atm_shares is not None:
        scaled = np.column_stack([scaled, [0.0, request.atm_shares @ scaled[1], 0.0]])
        upper[ALPHA] = lower[ALPHA]
    elif alpha is not None and request.held[BETA] is None:
        lower[ALPHA] = upper[ALPHA] = alpha * math.sqrt(request.expiry)
        log_forward = math.log(request.quotes.level)
    bounds, matched = np.array((lower, upper)), request.atm_shares is not None
    return Problem(
        scaled[0],
        scaled[1],
        scaled[2],
        bounds[0],
        bounds[1],
        request.normal and request.shift != NO_BARRIER,
        request.shift == NO_BARRIER,
        matched,
        log_forward,
        box[ALPHA][1],
    )
