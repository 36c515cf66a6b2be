"""Work on many smiles on all cores. The kernels release the GIL, so threads suffice."""

import itertools
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from sabrnet._cores import count_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# Seconds between progress lines.
TERMINAL_INTERVAL = 0.25
LOG_INTERVAL = 5.0


def map_smiles(
    work: Callable[[Item], Result],
    smiles: Sequence[Item],
    *,
    workers: int | None = None,
    progress: str | None = None,
    sizes: Sequence[int] | None = None,
) -> list[Result]:
    """The results, in order. `progress` is the verb of a counter on stderr, or None for silence.

    An item may stand for several smiles, as `sizes` says.
    """
    threads = min(workers or count_cores(), len(smiles))
    pool = ThreadPoolExecutor(max(threads, 1))  # it starts no thread until it is given work
    try:
        results = pool.map(work, smiles) if threads > 1 else map(work, smiles)
        return list(_counted(results, sizes or [1] * len(smiles), progress) if progress else results)
    finally:
        pool.shutdown(cancel_futures=True)  # an interrupt need not wait for the queue


def _counted(results: Iterable[Result], sizes: Sequence[int], verb: str) -> Iterator[Result]:
    interval, end = (TERMINAL_INTERVAL, "\r") if sys.stderr.isatty() else (LOG_INTERVAL, "\n")
    due, total = time.monotonic() + interval, sum(sizes)
    for done, result in zip(itertools.accumulate(sizes), results, strict=True):
        if done == total or time.monotonic() >= due:
            line = f"{verb} {done} of {total} smiles"
            print(line, end="\n" if done == total else end, file=sys.stderr, flush=True)
            due = time.monotonic() + interval
        yield result
