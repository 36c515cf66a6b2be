"""One Levenberg-Marquardt descent: compiled whole if the engine is, and otherwise the same code in Python."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from sabrnet._calibration.guess import first_guess
from sabrnet._calibration.objective import ALPHA, Probe, Problem, absorb, aim, new_probe
from sabrnet._engines.base import Engine
from sabrnet._engines.compiled import FLOCH_KENNEDY, CompiledModel, smile_with_slopes
from sabrnet._engines.normal import NormalEngine, NormalModel, normal_smile_with_slopes
from sabrnet._errors import DomainError
from sabrnet_solvers import least_squares
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.least_squares import NORM, Stopping, advance, begin, forward_differences, improves

GUESS = np.full(4, math.nan)  # a start that leaves everything to the first guess

# A scout only has to come as close to its optimum as that is to the engine's.
_SCOUT_TOLERANCE, _SCOUT_RESOLUTION, _SCOUT_ITERATIONS = 1e-2, 1e-4, 20
_DAMPING_WHEN_CLOSE = 1e-6
# At n = rho = 0 the slopes in both vanish but for an engine's errors, and would go undamped without this.
_LEAST_SCALE = 1e-4
_BETA_AND_RHO_END = np.array([math.inf, math.inf, 1.0, 1.0])


class Precision(NamedTuple):
    """How finely an engine can be fitted."""

    tolerance: float  # this and the next are `Stopping`'s
    resolution: float
    reach: float  # how far a point may move before its slopes are taken again
    step: float  # of the differences that stand in for slopes
    damping: float = least_squares.USUAL_DAMPING  # of the first step


_COMPILED = Precision(1e-7, 1e-12, 2e-4, 0.0)
_PDE = Precision(1e-5, 1e-7, 3e-3, 1e-4, _DAMPING_WHEN_CLOSE)  # a cheaper engine has gone first
_TREES = Precision(1e-3, 1e-4, 0.0, 2e-2)  # they are step functions


class Outcome(NamedTuple):
    """The best point that a descent found."""

    status: int
    iterations: int
    misfit: float  # |r|
    point: FloatArray
    parameters: FloatArray  # the point, with the `a` that it implies
    vols: FloatArray  # total, and of the quotes' type
    residuals: FloatArray
    slopes: FloatArray


def precision(engine: Engine) -> Precision:
    if engine.compiled is not None or isinstance(engine, NormalEngine):
        return _COMPILED
    return _PDE if engine.name == "pde" else _TREES


def descend(
    engine: Engine, problem: Problem, start: FloatArray, max_iterations: int, scout: bool = False
) -> Outcome:
    """Descend from `start`, whose NaNs stand for the first guess. A scout descends on the expansion first."""
    tolerance, resolution, reach, _, damping = precision(engine)
    limits = start, tolerance, resolution, reach, damping, max_iterations, scout
    if isinstance(engine, NormalEngine):
        return Outcome(*_compiled_descend(engine.model, engine.model, problem, *limits))
    if engine.compiled is None:
        return Outcome(*_descend(FLOCH_KENNEDY, engine, problem, *limits))
    return Outcome(*_compiled_descend(FLOCH_KENNEDY, engine.compiled, problem, *limits))


def _descend(
    expansion: CompiledModel | NormalModel,
    model: CompiledModel | NormalModel | Engine,
    problem: Problem,
    start: FloatArray,
    tolerance: float,
    resolution: float,
    reach: float,
    damping: float,
    max_iterations: int,
    scout: bool,
) -> tuple[int, int, float, FloatArray, FloatArray, FloatArray, FloatArray, FloatArray]:
    point = first_guess(problem, start)
    probe, best, iterations = new_probe(problem), new_probe(problem), 0
    while True:
        stopping = Stopping(tolerance, resolution, max_iterations - iterations)
        if scout:
            stopping = Stopping(_SCOUT_TOLERANCE, _SCOUT_RESOLUTION, min(_SCOUT_ITERATIONS, max_iterations))
        search, status = begin(point, problem.lower, problem.upper, damping), least_squares.RUNNING
        for j in range(4):
            search.scale[j] = _LEAST_SCALE
        while status == least_squares.RUNNING:
            aim(problem, probe, search.trial, best, reach if search.progress[NORM] < math.inf else 0.0)
            settled = False
            while not settled:
                _answer(expansion if scout else model, problem.log_strikes, probe)
                settled = absorb(problem, probe, best)
            latest = probe
            if improves(search, probe.residuals):
                probe, best = best, probe
            status = advance(search, latest.residuals, latest.slopes, stopping)
        iterations += int(search.progress[least_squares.ITERATIONS])
        if not scout:
            break
        scout = False
        if status == least_squares.CONVERGED:
            point, damping = search.trial, _DAMPING_WHEN_CLOSE
    misfit = search.progress[NORM]
    return status, iterations, misfit, search.point, best.parameters, best.vols, best.residuals, best.slopes


_compiled_descend = kernel(_descend)


def _answer(model: CompiledModel | NormalModel | Engine, log_strikes: FloatArray, probe: Probe) -> None:
    """Fill a probe's Black vols and slopes."""
    if isinstance(model, CompiledModel):
        smile_with_slopes(model, probe.parameters, log_strikes, probe.wanted, probe.vols, probe.slopes)
        return
    assert isinstance(model, Engine)  # normal SABR's descent is always compiled
    point = probe.parameters
    probe.vols[:] = _smile(model, log_strikes, point)
    if probe.wanted.any() and not np.isnan(probe.vols).any():
        guide = functools.partial(_smile, model._guide or model, log_strikes)
        vols = guide(point) if model._guide else probe.vols
        steps = precision(model).step * probe.wanted * np.array([point[ALPHA], 1.0, 1.0, 1.0])
        probe.slopes[:] = forward_differences(guide, point, vols, steps, _BETA_AND_RHO_END).T


def _smile(engine: Engine, log_strikes: FloatArray, point: FloatArray) -> FloatArray:
    try:
        if not math.isnan(point[ALPHA]):
            return engine.total_vol(*np.outer(point, np.ones(len(log_strikes))), log_strikes)
    except DomainError:
        pass
    return np.full(len(log_strikes), math.nan)  # the search retreats from here


@overload(_answer, strict=False)
def _compiled_answer(model: Any, *_: Any) -> Callable[..., None]:
    smile: Any = normal_smile_with_slopes if model.instance_class is NormalModel else smile_with_slopes
    return lambda model, log_strikes, probe: smile(
        model, probe.parameters, log_strikes, probe.wanted, probe.vols, probe.slopes
    )
