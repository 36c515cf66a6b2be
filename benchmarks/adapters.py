"""QuantLib's swaption cube from a real SOFR cube: its size, its costs, and its error at and between nodes.

The file is read from the folder that SABRNET_MARKET names. The index's curve is flat, at 4%.
"""

import dataclasses
import itertools
import math
import os
import time
from pathlib import Path

import numpy as np
import QuantLib as ql
from timing import readable, seconds

import sabrnet

TODAY = ql.Date(19, 3, 2024)
OFFSETS = np.linspace(-0.02, 0.02, 41)
CASES = (
    ({"beta": 0.0, "shift": math.inf}, 1e-5),
    ({"beta": 0.0, "shift": math.inf}, 1e-4),
    ({"beta": 1.0, "shift": 0.08}, 1e-5),
)


def largest_error(surface, vols, dates, vol_type):
    errors = []
    for date in dates:
        for tenor in surface.tenors:
            section = vols.smileSection(date, ql.Period(round(12 * tenor), ql.Months))
            expiry, forward = section.exerciseTime(), section.atmLevel()
            smile = surface.smile(min(expiry, surface.expiries[-1]), tenor)
            ours = dataclasses.replace(smile, expiry=expiry, forward=forward).vol(forward + OFFSETS, vol_type)
            errors.extend([section.volatility(strike) for strike in forward + OFFSETS] / ours - 1)
    return np.abs(errors).max()


def measure(surface, index, tolerance):
    begun = time.process_time()
    vols = sabrnet.quantlib.swaption_cube(surface, index, tolerance=tolerance)
    building = time.process_time() - begun
    vol_type = "normal" if vols.volatilityType() == ql.Normal else "lognormal"
    nodes = vols.optionDates()
    middles = [
        index.fixingCalendar().adjust(one + (other - one) // 2) for one, other in itertools.pairwise(nodes)
    ]
    return (
        f"{len(vols.strikeSpreads())} offsets, built in {readable(building)}, "
        f"a vol in {readable(seconds(lambda: vols.volatility(5.0, 10.0, 0.04)))}; "
        f"error {largest_error(surface, vols, nodes, vol_type):.1e} at nodes, "
        f"{largest_error(surface, vols, middles, vol_type):.1e} between expiries"
    )


def main():
    if not (folder := os.environ.get("SABRNET_MARKET")):
        print("skipped: set SABRNET_MARKET to a folder of real quotes")
        return
    quotes = sabrnet.read_quotes(Path(folder) / "sofr_ore_20240319.csv")
    ql.Settings.instance().evaluationDate = TODAY
    curve = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.04, ql.Actual365Fixed()))
    index = ql.OvernightIndexedSwapIndex("SOFR", ql.Period("10Y"), 2, ql.USDCurrency(), ql.Sofr(curve))
    for model, tolerance in CASES:
        surface = sabrnet.Surface(sabrnet.calibrate_all(quotes, **model))
        print(f"{model}, tolerance {tolerance:g}: {measure(surface, index, tolerance)}", flush=True)


if __name__ == "__main__":
    main()
