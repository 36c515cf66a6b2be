"""Processor time, summed over threads: other processes do not inflate it, and threads do not hide it."""

import time
from collections.abc import Callable

_MOST_REPEATS = 20
_ENOUGH_SECONDS = 0.5


def seconds(work: Callable[[], object]) -> float:
    """The best of a few runs. The caller has already run the work's code once, to compile it."""
    times: list[float] = []
    while len(times) < _MOST_REPEATS and sum(times) < _ENOUGH_SECONDS:
        times.append(seconds_once(work))
    return min(times)


def seconds_once(work: Callable[[], object]) -> float:
    """For work that caches its result, as the PDE does."""
    started = time.process_time()
    work()
    return time.process_time() - started
