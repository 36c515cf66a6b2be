"""Run a compiled loop over broadcast arrays. numba's own ufuncs would bypass this project's cache."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sabrnet_solvers.arrays import FloatArray


def elementwise(loop: Callable[..., None], first: ArrayLike, second: ArrayLike) -> FloatArray:
    """Call `loop(first, second, results)` on flat, writable copies, so that one signature serves all."""
    shape = np.broadcast(first, second).shape
    firsts, seconds, results = np.empty(shape), np.empty(shape), np.empty(shape)
    firsts[...], seconds[...] = first, second
    loop(firsts.ravel(), seconds.ravel(), results.ravel())
    return results
