"""What every benchmark shares: best-of-several timing, and one line a ratio."""

import time
from collections.abc import Callable


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best of several runs, after one to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def readable(duration: float) -> str:
    """Seconds, in the unit that suits them."""
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if duration >= size:
            return f"{duration / size:.3g} {unit}"
    return f"{duration * 1e6:.3g} us"


def report(label: str, ours: float, theirs: float, *, peer: str = "QuantLib", limit: float = 1.0) -> None:
    """Print our time over a peer's, and whether that meets the limit."""
    ratio = ours / theirs
    verdict = "ok  " if ratio <= limit else "SLOW"
    times = f"{readable(ours)} against {readable(theirs)}"
    print(f"{verdict} {label}: {ratio:.3g} x {peer} (limit {limit:g}; {times})", flush=True)
