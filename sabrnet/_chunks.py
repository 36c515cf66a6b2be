"""Work through arrays that broadcast a chunk at a time, so that memory stays near that of the result."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba
import numpy as np

# A chunk's temporaries fit in the second-level cache.
CHUNK = 8192
_THREADED_FROM = 4 * CHUNK

Result = TypeVar("Result")


def map_chunks(
    work: Callable[[slice, dict[str, Any]], Result], shape: tuple[int, ...], arrays: Mapping[str, np.ndarray]
) -> list[Result]:
    """Call `work` with each span of the flattened shape, and the arrays there. One of size 1 is a number."""
    size = math.prod(shape)

    def work_from(start: int) -> Result:
        span = slice(start, min(start + CHUNK, size))
        return work(span, {name: _cut(array, shape, span) for name, array in arrays.items()})

    starts = range(0, size, CHUNK)
    if size < _THREADED_FROM or numba.config.NUMBA_NUM_THREADS == 1:
        return list(map(work_from, starts))
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:  # one a call survives a fork
        return list(pool.map(work_from, starts))


def _cut(array: np.ndarray, shape: tuple[int, ...], span: slice) -> Any:
    """A span of the flattened broadcast array, without building the whole of it."""
    if array.size == 1:
        return array.item()
    if array.shape == shape and (array.ndim == 1 or array.flags.c_contiguous):
        return array.reshape(-1)[span]
    return np.broadcast_to(array, shape).flat[span]
