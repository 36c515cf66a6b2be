"""ORE's SOFR caps of 19 March 2024, stripped: the errors beside those of one free smile a term, and the time.

The file is read from the folder that SABRNET_MARKET names. The curve is QuantLib's bootstrap of its swaps.
"""

import math
import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql

import sabrnet

FILE = "as-saved/ore_usd_20240319.csv"
TODAY = ql.Date(19, 3, 2024)
SWAPS = "IR_SWAP/RATE/USD/2D/1D/"
QUARTERS = 80
MODELS = ({"beta": 1.0, "shift": 0.03}, {"beta": 0.5, "shift": 0.03}, {"beta": 0.0, "shift": math.inf})


def sofr_caplets(path):
    """Quarterly periods from spot, on Actual/360, with discount factors log-linear between the swaps."""
    lines = pd.read_csv(path, names=["date", "key", "value"])
    swaps = lines[lines.key.str.startswith(SWAPS)]
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        helpers = [
            ql.OISRateHelper(2, ql.Period(key.removeprefix(SWAPS)), rate, ql.Sofr())
            for key, rate in zip(swaps.key, swaps.value, strict=True)
        ]
        curve = ql.PiecewiseLogLinearDiscount(TODAY, helpers, ql.Actual365Fixed())
        calendar = ql.Sofr().fixingCalendar()
        spot = calendar.advance(TODAY, 2, ql.Days)
        dates = [calendar.advance(spot, 3 * i, ql.Months, ql.ModifiedFollowing) for i in range(QUARTERS + 1)]
        discounts = np.array([curve.discount(date) for date in dates])
    days = np.array([date - TODAY for date in dates])
    accruals = np.diff(days) / 360
    return pd.DataFrame(
        {
            "start": days[:-1] / 365,
            "end": days[1:] / 365,
            "accrual": accruals,
            "forward": (discounts[:-1] / discounts[1:] - 1) / accruals,
            "discount": discounts[1:],
        }
    )


def one_smile_a_term(quotes, caplets, model):
    """The RMS error when each term's flat vols get a SABR smile of their own, free of the others."""
    errors = []
    for term, caps in quotes.groupby("term"):
        held = caplets[: round(4 * term)]
        forward = np.average(held.forward, weights=held.accrual * held.discount)
        market = {"forward": forward, "expiry": term / 2, "vol_type": "normal"}
        errors.extend(sabrnet.calibrate(caps.strike, caps.vol, **market, **model, warn=False).errors)
    return math.sqrt(np.mean(np.square(errors)))


def main():
    if not (folder := os.environ.get("SABRNET_MARKET")):
        print("skipped: set SABRNET_MARKET to a folder of real quotes")
        return
    path = Path(folder) / FILE
    caplets = sofr_caplets(path)
    warnings.simplefilter("ignore", sabrnet.SabrnetWarning)
    for model in MODELS:
        fit = sabrnet.rates.strip_caplets(path, caplets, rate="overnight", **model)
        begun = time.process_time()
        sabrnet.rates.strip_caplets(fit.quotes, caplets, rate="overnight", **model)
        spent = time.process_time() - begun
        alone = one_smile_a_term(fit.quotes, caplets, model)
        print(
            f"{model}: RMS {fit.rms_error * 1e4:.2f} bp, worst {fit.max_error * 1e4:.1f} bp, "
            f"in {spent:.1f} s; one smile a term: {alone * 1e4:.2f} bp",
            *fit.caveats,
        )


if __name__ == "__main__":
    main()
