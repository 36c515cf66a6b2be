"""Reading quotes takes time and memory in proportion to their number.

Each layout is read at two sizes, and the cost of a quote in the larger is set against that in the smaller.
Then a chain of American options is set against the same chain of European ones.
"""

import functools
import io
import tracemalloc
from typing import Any

import numpy as np
import pandas as pd
from timing import report, seconds

import sabrnet
from sabrnet_solvers import american

STRIKES = np.linspace(70.0, 130.0, 25)
SPOT, RATE, DATE = 100.0, 0.04, pd.Timestamp("2026-03-20")
DIVIDENDS = {0.2 + quarter / 4: 0.5 for quarter in range(8)}
GROWTH = 10
LINEAR = 1.5  # the most that a quote's cost may grow


def long_table(smiles: int) -> pd.DataFrame:
    """Every vol differs, since the reader parses a repeated cell only once."""
    expiry, strike = np.repeat(np.linspace(0.2, 2.0, smiles), STRIKES.size), np.tile(STRIKES, smiles)
    vol = 0.3 + 0.1 * np.log(strike / 100) ** 2 + 0.01 * expiry
    return pd.DataFrame({"expiry": expiry, "forward": 100.0, "strike": strike, "vol": vol})


def priced(table: pd.DataFrame, *, early: bool = False, dividends: bool = False) -> pd.DataFrame:
    """The bid and the ask of a call and a put at each strike."""
    both = pd.concat([table.assign(type=side) for side in "CP"], ignore_index=True)
    strike, expiry, ones = both.strike.to_numpy(), both.expiry.to_numpy(), np.ones(len(both))
    times = np.outer(ones, list(DIVIDENDS))
    cash = (times <= expiry[:, None]) * np.array(list(DIVIDENDS.values())) * dividends
    sign = np.where(both.type == "C", 1.0, -1.0)
    options = american.Options(sign, strike, expiry, SPOT * ones, ones, RATE * ones, times, cash)
    options = options._replace(forward=(SPOT - options.escrow) * np.exp((RATE - 0.01) * expiry))
    total_vols = both.vol.to_numpy() * np.sqrt(expiry)
    prices = american.european_prices(options, total_vols)
    prices *= american.exercise_ratios(options, total_vols) if early else 1.0
    return both[["expiry", "type", "strike"]].assign(
        bid=(0.999 * prices).round(4), ask=(1.001 * prices).round(4)
    )


def plain(smiles: int) -> bytes:
    return long_table(smiles).to_csv(index=False).encode()


def european_matrix(smiles: int) -> bytes:
    matrix = long_table(smiles).pivot_table("vol", ["expiry", "forward"], "strike")
    return (100 * matrix).to_csv(sep=";", decimal=",").encode("cp1252")


def blocks(smiles: int) -> bytes:
    matrix = long_table(10).pivot_table("vol", ["expiry", "forward"], "strike")
    tenors = range(1, smiles // 10 + 1)
    return "".join(f"Tenor,{n}Y\n{(matrix + n / 1e4).to_csv()}" for n in tenors).encode()


def chain(smiles: int) -> bytes:
    return priced(long_table(smiles)).to_csv(index=False).encode()


def cboe(smiles: int) -> bytes:
    days = np.repeat(np.arange(60, 60 + smiles), STRIKES.size)
    calls, puts = (side for _, side in priced(long_table(smiles).assign(expiry=days / 365)).groupby("type"))

    def side(day: pd.Timestamp, option: Any) -> str:
        return f"SPXW{day:%y%m%d}{option.type}{option.strike * 1000:08.0f},0,{option.bid},{option.ask}"

    pairs = zip(DATE + pd.to_timedelta(days, "D"), calls.itertuples(), puts.itertuples(), strict=True)
    rows = [f"{day:%a %b %d %Y},{side(day, call)},{call.strike},{side(day, put)}" for day, call, put in pairs]
    header = "Expiration Date,Calls,Last Sale,Bid,Ask,Strike,Puts,Last Sale,Bid,Ask"
    return "\n".join([f"Date: {DATE:%Y-%m-%d} 10:00 AM EDT", header, *rows]).encode()


def ore(smiles: int) -> bytes:
    line = "20260320 SWAPTION/RATE_NVOL/USD/{}W/10Y/Smile/{:.4f} {}\n"
    return "".join(
        line.format(row // STRIKES.size + 1, strike / 2500 - 0.04, vol / 30)
        for row, _, _, strike, vol in long_table(smiles).itertuples()
    ).encode()


def fx(smiles: int) -> bytes:
    """Five quotes a smile, so five times the smiles."""
    expiry = np.linspace(0.1, 1.9, 5 * smiles)
    quotes = {"ATM": 8, "25RR": -0.4, "25BF": 0.25, "10RR": -0.8, "10BF": 0.9}
    table = pd.DataFrame(
        {"T": expiry, "Forward": 1.1} | {name: vol + expiry / 10 for name, vol in quotes.items()}
    )
    return table.to_csv(index=False).encode()


def json(smiles: int) -> bytes:
    return long_table(smiles).to_json(orient="records").encode()


def parquet(smiles: int) -> bytes:
    return long_table(smiles).to_parquet()


def workbook(smiles: int) -> bytes:
    content = io.BytesIO()
    long_table(smiles).to_excel(content, index=False)
    return content.getvalue()


LAYOUTS = {
    plain: (160, {}),
    european_matrix: (80, {}),
    blocks: (40, {}),
    chain: (40, {}),
    cboe: (40, {}),
    ore: (40, {"forward": 0.04}),
    fx: (40, {"delta_type": "forward", "premium_adjusted": True, "strangle_type": "smile"}),
    json: (80, {}),
    parquet: (80, {}),
    workbook: (16, {}),
}


def read(content: bytes, **options: Any) -> pd.DataFrame:
    return sabrnet.read_quotes(io.BytesIO(content), **options)


def peak_bytes(content: bytes, **options: Any) -> int:
    tracemalloc.start()
    read(content, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth() -> None:
    for layout, (smiles, options) in LAYOUTS.items():
        contents, quotes = (layout(GROWTH * smiles), layout(smiles)), smiles * STRIKES.size
        label = f"{layout.__name__.replace('_', ' ')}, {GROWTH * quotes:,} quotes"
        peer = f"a quote of a file {GROWTH} times smaller"
        large, small = (
            seconds(functools.partial(read, content, **options), repeats=2) for content in contents
        )
        report(f"{label}, time", large / GROWTH / quotes, small / quotes, peer=peer, limit=LINEAR)
        large, small = (peak_bytes(content, **options) for content in contents)
        ratio, each = large / GROWTH / small, large / GROWTH / quotes
        verdict = "ok  " if ratio <= LINEAR else "BIG "
        print(f"{verdict} {label}, memory: {ratio:.3g} x {peer} (limit {LINEAR}; {each:.0f} bytes)")


def early_exercise() -> None:
    """10,000 rows, as a few long smiles and as many short ones."""
    known = {"spot": SPOT, "rate": RATE}
    cases = {"a yield": known, "dividends": known | {"dividends": DIVIDENDS}, "no spot or rate": {}}
    dense = long_table(200).assign(expiry=np.repeat(np.linspace(0.2, 2.0, 20), 250))
    dense["strike"], dense["vol"] = np.tile(np.linspace(70.0, 130.0, 250), 20), 0.3
    for table in (dense, long_table(200)):
        european = seconds(functools.partial(read, priced(table).to_csv(index=False).encode()))
        for name, options in cases.items():
            content = priced(table, early=True, dividends="dividends" in options).to_csv(index=False).encode()
            ours = seconds(functools.partial(read, content, exercise="american", **options), repeats=3)
            label = f"10,000 American options in {table.expiry.nunique()} smiles, with {name}"
            report(label, ours, european, peer="European ones", limit=10)


if __name__ == "__main__":
    growth()
    early_exercise()
