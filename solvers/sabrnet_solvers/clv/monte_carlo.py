"""CLV paths by exact steps of the kernel.

Between two steps a state of unit volatility is nearly a Brownian bridge. At distances a and b from a
barrier at the two ends, it touches with probability exp(-2 a b / dt): Glasserman (2004), Monte Carlo
Methods in Financial Engineering, section 6.4.
"""

import math

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.clv.corridor import Corridor
from sabrnet_solvers.clv.kernels import Kernel

_FEWEST_STEPS = 100
_STEPS_PER_REVERSION = 25


def scores(kernel: Kernel, times: FloatArray, paths: int, generator: np.random.Generator) -> FloatArray:
    """Draws of the score at rising positive times, as [times, paths]."""
    states, draws = np.full(paths, kernel.origin), np.empty((len(times), paths))
    for index, duration in enumerate(np.diff(times, prepend=0.0)):
        states = kernel.step(states, duration, generator)
        draws[index] = kernel.score(times[index], states)
    return draws


def usual_steps(kernel: Kernel, expiry: float) -> int:
    """Enough that the kernel's drift hardly bends a bridge."""
    return max(_FEWEST_STEPS, math.ceil(_STEPS_PER_REVERSION * abs(kernel.kappa) * expiry))


def survival(
    kernel: Kernel, corridor: Corridor, paths: int, steps: int, generator: np.random.Generator
) -> FloatArray:
    """For each path, the probability that it touched neither barrier, given its states at the steps."""
    # Uniform in the root of time, like the spread of the paths.
    times = np.linspace(math.sqrt(corridor.start), math.sqrt(corridor.expiry), steps + 1) ** 2
    barriers = [kernel.state(time, pair) for time, pair in zip(times, corridor.scores(times).T, strict=True)]
    states, alive = kernel.step(np.full(paths, kernel.origin), times[0], generator), np.ones(paths)
    for (low, high), (next_low, next_high), duration in zip(
        barriers, barriers[1:], np.diff(times), strict=False
    ):
        # Knocked-out paths move on too, so that a small change of the barriers keeps every path's draws.
        moved = kernel.step(states, duration, generator)
        alive *= (low < states) & (states < high) & (next_low < moved) & (moved < next_high)
        living = np.flatnonzero(alive)
        before, after, states = states[living], moved[living], moved
        above_lower = -np.expm1(-2 * (before - low) * (after - next_low) / duration)
        below_upper = -np.expm1(-2 * (high - before) * (next_high - after) / duration)
        alive[living] *= above_lower * below_upper * kernel.bridge_factor(before * after / duration)
    return alive
