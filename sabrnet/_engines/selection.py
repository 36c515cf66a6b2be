"""From the `engine` argument to the engine that serves a smile."""

from sabrnet._engines.base import CompiledEngine, Engine
from sabrnet._engines.compiled import FLOCH_KENNEDY, HAGAN
from sabrnet._engines.normal import INTEGRAL, NORMAL_EXPANSIONS, NormalEngine
from sabrnet._engines.pde import PDE
from sabrnet._engines.store import released
from sabrnet._errors import DomainError, InputError

AUTO = "auto"
# Parameters fitted with one of these mean something only under it. All other engines are the exact model.
EXPANSIONS = ("hagan", "floch-kennedy")
_FIXED = {
    engine.name: engine
    for engine in (
        PDE,
        CompiledEngine(FLOCH_KENNEDY, None, "floch-kennedy"),
        CompiledEngine(HAGAN, None, "hagan"),
    )
}
ENGINE_NAMES = (AUTO, "network", *_FIXED)


def resolve(engine: str | Engine) -> Engine:
    """The engine meant. For "auto" that is the released network: the caller falls back on the PDE."""
    if isinstance(engine, Engine):
        return engine
    if not isinstance(engine, str) or engine not in ENGINE_NAMES:
        names = ", ".join(map(repr, ENGINE_NAMES))
        raise InputError(
            f"engine must be one of {names} or what sabrnet.load returned, but engine = {engine!r}"
        )
    return _FIXED.get(engine) or released()


def for_normal_sabr(engine: str | Engine, scaled_nu: float) -> NormalEngine:
    """The engine that serves normal SABR up to this n: the integral stands in for every exact one."""
    name = engine if isinstance(engine, str) and engine in ENGINE_NAMES else resolve(engine).name
    chosen = NORMAL_EXPANSIONS.get(name, INTEGRAL)
    chosen.check(scaled_nu)
    return chosen


def for_smile(engine: str | Engine, scaled_alpha: float, scaled_nu: float, beta: float, rho: float) -> Engine:
    """The engine that serves these parameters, or a `DomainError`."""
    chosen = resolve(engine)
    if chosen.domain is None or chosen.domain.contains(scaled_alpha, scaled_nu, beta, rho):
        return chosen
    if engine == AUTO:
        return PDE
    excess = chosen.domain.describe_excess(scaled_alpha, scaled_nu, beta, rho)
    raise DomainError(f"engine {chosen.name!r} was not trained here: {excess}. Use engine='auto' or 'pde'")
