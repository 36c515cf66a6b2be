"""A book of swaptions on a cube, beside Hagan's and Black's formulas in QuantLib, and its memory."""

import tracemalloc
from functools import partial
from pathlib import Path

import numba
import numpy as np
import QuantLib as ql
from timing import readable, report, seconds

import sabrnet

OPTIONS, MANY_OPTIONS = 100_000, 10_000_000
RANGES = {"strike": (0.0, 0.03), "expiry": (0.1, 20.0), "tenor": (2.0, 30.0)}
QUOTES = sabrnet.read_quotes(Path(__file__).parents[1] / "examples" / "swaption_cube.csv")
RANDOM = np.random.default_rng(0)


def random_book(count):
    return {name: RANDOM.uniform(*bounds, count) for name, bounds in RANGES.items()}


def compare_times(cube):
    """QuantLib is given one smile's parameters, so it is spared the interpolation."""
    book = random_book(OPTIONS)
    rows = list(zip((book["strike"] + 0.03).tolist(), book["expiry"].tolist(), strict=True))
    call, black, hagan = ql.Option.Call, ql.blackFormula, ql.sabrVolatility
    theirs = seconds(
        lambda: [black(call, k, 0.04, hagan(k, 0.04, t, 0.03, 0.5, 0.3, 0.0) * t**0.5) for k, t in rows]
    )
    for method, limit in ((cube.vol, 4), (cube.price, 4), (cube.greeks, 12)):
        ours = seconds(partial(method, **book), 3)
        report(f"Surface.{method.__name__}, {OPTIONS:,} swaptions", ours, theirs, limit=limit)
    first = seconds(lambda: sabrnet.Surface(cube.table).price(**book), 3)
    report("Surface.price, on a new surface", first, theirs, limit=4)
    print(f"     their vega by quote: {readable(seconds(partial(cube.vega_by_quote, **book), 1))}")


def compare_memory(cube):
    book = random_book(MANY_OPTIONS)
    tracemalloc.start()
    prices = cube.price(**book)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    inputs = sum(values.nbytes for values in book.values())
    ratio = (inputs + peak) / (inputs + prices.nbytes)
    label = f"memory of {MANY_OPTIONS:,} prices: {ratio:.3g} x the inputs and outputs"
    print(f"{'ok  ' if ratio <= 2 else 'BIG '} {label} (limit 2; {(peak - prices.nbytes) / 1e6:.1f} MB more)")


if __name__ == "__main__":
    numba.config.NUMBA_NUM_THREADS = 1
    surface = sabrnet.Surface.from_quotes(QUOTES, beta=0.5, shift=0.03)
    compare_times(surface)
    compare_memory(surface)
