"""The expansions as engines, and the tamed one on which a fit of the exact model warms up.

For normal SABR, an expansion is its limit at beta = 0 as the shift grows.
"""

from collections.abc import Callable
from typing import Any

from sabrnet._engines.base import EXPANSION_LIMITS, CompiledEngine, Domain
from sabrnet._learned.features import describe
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.elementary import Number
from sabrnet_solvers.sabr.evaluator import read_variables, tables_at, write_result
from sabrnet_solvers.sabr.expansions import floch_kennedy, hagan
from sabrnet_solvers.sabr.hagan_normal import hagan_normal
from sabrnet_solvers.simd.tracing import vectorised

Formula = Callable[..., Number]  # of (a, n, beta, rho, k)

_VANISHING_ALPHA = 1e-30  # at this `a`, an expansion is within rounding of its limit


def _tamed(*option: Number) -> Number:
    """What the network corrects: Le Floc'h and Kennedy's vol, kept positive and bounded."""
    return describe(*option).base


def _without_barrier(formula: Formula) -> Formula:
    def limit(scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number, offset: Number) -> Number:
        level, zero = scaled_alpha / _VANISHING_ALPHA, 0.0 * beta
        return level * formula(zero + _VANISHING_ALPHA, scaled_nu, zero, rho, offset / level)

    return limit


def _loop(formula: Formula) -> Any:
    """Derivatives cost so little here that they are always filled."""
    return vectorised(lambda option, result: write_result(result, formula(*read_variables(option))))


_HAGAN, _HAGAN_NORMAL, _FLOCH_KENNEDY, _TAMED = map(_loop, (hagan, hagan_normal, floch_kennedy, _tamed))
_UNBOUNDED_HAGAN, _UNBOUNDED_FLOCH_KENNEDY, _UNBOUNDED_TAMED = (
    _loop(_without_barrier(formula)) for formula in (hagan, floch_kennedy, _tamed)
)


# numba's cache tells kernels apart by name, so each is spelt out.
@kernel
def _hagan(model: int, options: int, results: int, count: int, wanted: int) -> None:
    _HAGAN(tables_at(options, results, count))


@kernel
def _hagan_normal(model: int, options: int, results: int, count: int, wanted: int) -> None:
    _HAGAN_NORMAL(tables_at(options, results, count))


@kernel
def _floch_kennedy(model: int, options: int, results: int, count: int, wanted: int) -> None:
    _FLOCH_KENNEDY(tables_at(options, results, count))


@kernel
def _tamed_expansion(model: int, options: int, results: int, count: int, wanted: int) -> None:
    _TAMED(tables_at(options, results, count))


@kernel
def _unbounded_hagan(model: int, options: int, results: int, count: int, wanted: int) -> None:
    _UNBOUNDED_HAGAN(tables_at(options, results, count))


@kernel
def _unbounded_floch_kennedy(model: int, options: int, results: int, count: int, wanted: int) -> None:
    _UNBOUNDED_FLOCH_KENNEDY(tables_at(options, results, count))


@kernel
def _unbounded_tamed(model: int, options: int, results: int, count: int, wanted: int) -> None:
    _UNBOUNDED_TAMED(tables_at(options, results, count))


class FormulaEngine(CompiledEngine):
    exact = False

    def __init__(
        self, name: str, function: Callable[..., None], *, normal: bool = False, unbounded: bool = False
    ) -> None:
        self.name, self._kernel, self.normal, self.unbounded = name, function, normal or unbounded, unbounded

    @property
    def limits(self) -> Domain:
        return EXPANSION_LIMITS

    def __reduce__(self) -> tuple[Any, ...]:
        return _expansion, (self.name, self.unbounded)


def _expansion(name: str, unbounded: bool) -> FormulaEngine:
    return (UNBOUNDED_EXPANSIONS if unbounded else EXPANSIONS)[name]


# Parameters fitted with one of these mean something only under it. All other engines are the exact model.
EXPANSIONS = {
    "floch-kennedy": FormulaEngine("floch-kennedy", _floch_kennedy),
    "hagan": FormulaEngine("hagan", _hagan),
    "hagan-normal": FormulaEngine("hagan-normal", _hagan_normal, normal=True),
}
UNBOUNDED_EXPANSIONS = {
    name: FormulaEngine(
        name, _unbounded_floch_kennedy if name == "floch-kennedy" else _unbounded_hagan, unbounded=True
    )
    for name in EXPANSIONS
}


class _Guide(FormulaEngine):
    """It only leads the way, so is not worth a close fit."""

    precision = CompiledEngine.precision._replace(tolerance=1e-3, resolution=1e-5)


TAMED = _Guide("tamed", _tamed_expansion)
UNBOUNDED_TAMED = _Guide("tamed", _unbounded_tamed, unbounded=True)
