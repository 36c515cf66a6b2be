"""From the `engine` argument to the engine that serves a smile."""

from typing import Literal

from sabrnet._engines.base import Engine
from sabrnet._engines.formulas import EXPANSIONS, UNBOUNDED_EXPANSIONS
from sabrnet._engines.normal import INTEGRAL
from sabrnet._engines.pde import PDE
from sabrnet._engines.store import released
from sabrnet._errors import DomainError, InputError
from sabrnet_solvers.sabr.normal import LARGEST_SCALED_NU

EngineName = Literal["auto", "network", "pde", "floch-kennedy", "hagan", "hagan-normal"]

AUTO = "auto"
_FIXED: dict[str, Engine] = {"pde": PDE, **EXPANSIONS}
ENGINE_NAMES = (AUTO, "network", *_FIXED)


def resolve(engine: str | Engine) -> Engine:
    """The engine meant. For "auto" that is the released network: the caller falls back on the PDE."""
    if isinstance(engine, str) and engine in ENGINE_NAMES:
        return _FIXED.get(engine) or released()
    if isinstance(engine, Engine):
        return engine
    names = ", ".join(map(repr, ENGINE_NAMES))
    raise InputError(f"engine must be one of {names} or what sabrnet.load returned, but engine = {engine!r}")


def for_normal_sabr(engine: str | Engine, scaled_nu: float) -> Engine:
    """The engine that serves normal SABR up to this n: the integral stands in for every exact one."""
    if isinstance(engine, Engine) and engine.unbounded and engine is not INTEGRAL:
        return engine
    name = engine if isinstance(engine, str) and engine in ENGINE_NAMES else resolve(engine).name
    if name in UNBOUNDED_EXPANSIONS:
        return UNBOUNDED_EXPANSIONS[name]
    if scaled_nu > LARGEST_SCALED_NU:
        raise DomainError(
            f"normal SABR is priced up to nu * sqrt(expiry) = {LARGEST_SCALED_NU:g}, but this is "
            f"{scaled_nu:.6g}. Check that nu is a decimal (0.4 for 40%)"
        )
    return INTEGRAL


def for_smile(engine: str | Engine, scaled_alpha: float, scaled_nu: float, beta: float, rho: float) -> Engine:
    """The engine that serves these parameters, or a `DomainError`."""
    chosen = resolve(engine)
    if chosen.domain is None:
        return chosen
    alphas, nus, betas, rhos = chosen.domain  # plain comparisons take half the time of `contains`
    inside = alphas[0] <= scaled_alpha <= alphas[1] and nus[0] <= scaled_nu <= nus[1]
    inside = inside and betas[0] <= beta <= betas[1] and rhos[0] <= rho <= rhos[1]
    if inside or chosen.domain.contains(scaled_alpha, scaled_nu, beta, rho):
        return chosen
    if engine == AUTO:
        return PDE
    excess = chosen.domain.describe_excess(scaled_alpha, scaled_nu, beta, rho)
    raise DomainError(f"engine {chosen.name!r} was not trained here: {excess}. Use engine='auto' or 'pde'")
