"""Reading quotes takes time and memory in proportion to their number.

Each layout is read at two sizes, and the cost of a quote in the larger is set against that in the smaller.
"""

import functools
import io
import tracemalloc

import numpy as np
import pandas as pd
from timing import report, seconds

import sabrnet
from sabrnet_solvers import black

STRIKES = np.linspace(70.0, 130.0, 25)
GROWTH = 8
LINEAR = 1.5  # the most that a quote's cost may grow


def long_table(smiles: int) -> pd.DataFrame:
    """Every vol differs, since the reader parses a repeated cell only once."""
    expiry, strike = np.repeat(np.linspace(0.5, 5.0, smiles), STRIKES.size), np.tile(STRIKES, smiles)
    vol = 0.2 + 0.1 * np.log(strike / 100) ** 2 + 0.01 * expiry
    return pd.DataFrame({"expiry": expiry, "forward": 100.0, "strike": strike, "vol": vol})


def plain(smiles: int) -> bytes:
    return long_table(smiles).to_csv(index=False).encode()


def european_matrix(smiles: int) -> bytes:
    matrix = long_table(smiles).pivot_table("vol", ["expiry", "forward"], "strike")
    return (100 * matrix).to_csv(sep=";", decimal=",").encode("cp1252")


def chain(smiles: int) -> bytes:
    table = long_table(smiles)
    worth = 100 * np.exp(black.log_prices(np.log(table.strike / 100), table.vol * np.sqrt(table.expiry)))
    prices = {
        "call": worth + np.maximum(100 - table.strike, 0),
        "put": worth + np.maximum(table.strike - 100, 0),
    }
    return table[["expiry", "strike"]].assign(**prices).to_csv(index=False).encode()


def workbook(smiles: int) -> bytes:
    content = io.BytesIO()
    long_table(smiles).to_excel(content, index=False)
    return content.getvalue()


def read(content: bytes) -> pd.DataFrame:
    return sabrnet.read_quotes(io.BytesIO(content))


def peak_bytes(content: bytes) -> int:
    tracemalloc.start()
    read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    for layout, smiles in ((plain, 200), (european_matrix, 100), (chain, 100), (workbook, 20)):
        small, large = layout(smiles), layout(GROWTH * smiles)
        label = f"{layout.__name__.replace('_', ' ')}, {GROWTH * smiles * STRIKES.size:,} quotes"
        peer = f"a quote of a file {GROWTH} times smaller"
        times = [seconds(functools.partial(read, content), repeats=3) for content in (large, small)]
        quotes = smiles * STRIKES.size
        report(f"{label}, time", times[0] / GROWTH / quotes, times[1] / quotes, peer=peer, limit=LINEAR)
        peak = peak_bytes(large) / GROWTH
        ratio = peak / peak_bytes(small)
        verdict = "ok  " if ratio <= LINEAR else "BIG "
        print(f"{verdict} {label}, memory: {ratio:.3g} x {peer} (limit {LINEAR}; {peak / quotes:.0f} bytes)")


if __name__ == "__main__":
    main()
