"""Vols from the network, the expansions and the PDE, beside QuantLib; and the memory of a large batch."""

import tracemalloc

import numba
import numpy as np
import QuantLib as ql
from timing import report, seconds

import sabrnet

OPTIONS, MANY_OPTIONS = 100_000, 10_000_000
RANGES = {
    "strike": (0.8, 1.25),
    "forward": (1.0, 1.0),
    "expiry": (0.25, 1.0),
    "alpha": (0.1, 0.6),
    "beta": (0.0, 1.0),
    "nu": (0.1, 1.0),
    "rho": (-0.8, 0.8),
}
WIDE_RANGES = {"expiry": (1.0, 1.0), "alpha": (0.01, 1.5), "nu": (0.0, 2.5), "rho": (-1.0, 1.0)}
SMILE = {"forward": 1.0, "expiry": 1.0, "alpha": 0.3, "beta": 0.5, "nu": 0.7, "rho": -0.3}
STRIKES = np.linspace(0.6, 1.5, 15)
RANDOM = np.random.default_rng(0)


def batch(count, ranges=RANGES):
    return {name: RANDOM.uniform(*bounds, count) for name, bounds in ranges.items()}


def compare_batch(label, ranges, engine, threads, limit=2):
    options = batch(OPTIONS, ranges)
    rows = np.column_stack(list(options.values())).tolist()
    numba.config.NUMBA_NUM_THREADS = threads
    ours = seconds(lambda: sabrnet.implied_vol(**options, engine=engine), 15)
    theirs = seconds(lambda: [ql.sabrVolatility(*row) for row in rows], 15)
    label = f"{OPTIONS:,} vols, {label}, {engine}, threads: {threads}"
    report(label, ours, theirs, peer="QuantLib's Hagan", limit=limit)


def compare_batches():
    cores = numba.config.NUMBA_NUM_THREADS
    for engine, threads in (("network", cores), ("network", 1), ("floch-kennedy", 1), ("hagan", 1)):
        compare_batch("base domain", RANGES, engine, threads)
    compare_batch("wide domain", RANGES | WIDE_RANGES, "network", 1, limit=5)


def compare_single_calls():
    strikes, smile = np.linspace(0.6, 1.5, 1000).tolist(), sabrnet.Smile(**SMILE)
    theirs = seconds(lambda: [ql.sabrVolatility(strike, 1.0, 1.0, 0.3, 0.5, 0.7, -0.3) for strike in strikes])
    calls = {
        "implied_vol": (lambda strike: sabrnet.implied_vol(strike, **SMILE), 25),
        "Smile.vol": (smile.vol, 15),
        "Smile.price": (smile.price, 20),
        "Smile.greeks": (smile.greeks, 100),
    }
    for name, (call, limit) in calls.items():
        ours = seconds(lambda call=call: [call(strike) for strike in strikes])
        report(
            f"one {name}", ours / len(strikes), theirs / len(strikes), peer="QuantLib's Hagan", limit=limit
        )


def quantlib_strike():
    """Spanderen's grid at two and four times its size: the pair that Richardson extrapolation needs."""
    today = ql.Settings.instance().evaluationDate
    rates = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    model = [SMILE[name] for name in ("forward", "alpha", "beta", "nu", "rho")]
    for scale in (2, 4):
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 0.8), ql.EuropeanExercise(today + 365))
        option.setPricingEngine(ql.FdSabrVanillaEngine(*model, rates, 20 * scale, 200 * scale, 25 * scale, 2))
        option.NPV()


def compare_pdes():
    def smile():  # a new nu each time, or the solve would come from the cache
        sabrnet.implied_vol(STRIKES, **SMILE | {"nu": SMILE["nu"] + RANDOM.uniform(0, 1e-3)}, engine="pde")

    theirs = len(STRIKES) * seconds(quantlib_strike, 1)
    report(f"a PDE smile of {len(STRIKES)} strikes", seconds(smile), theirs, limit=0.01)


def compare_memory():
    options = batch(MANY_OPTIONS)
    tracemalloc.start()
    vols = sabrnet.implied_vol(**options)
    given = sum(array.nbytes for array in options.values())
    ratio = (given + tracemalloc.get_traced_memory()[1]) / (given + vols.nbytes)
    verdict = "ok  " if ratio <= 2 else "OVER"
    print(f"{verdict} peak memory of {MANY_OPTIONS:,} vols: {ratio:.3g} x their inputs and output (limit 2)")


if __name__ == "__main__":
    compare_batches()
    compare_single_calls()
    compare_pdes()
    compare_memory()
