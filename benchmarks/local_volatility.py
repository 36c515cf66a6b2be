"""Andreasen-Huge beside QuantLib's, on SX5E quotes if SABRNET_MARKET holds them, and else on Heston's."""

import os
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql
from timing import report, seconds

import sabrnet

TODAY = ql.Settings.instance().evaluationDate
CURVE = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, ql.Actual365Fixed()))
METHOD = ql.AndreasenHugeVolatilityInterpl
INTERPOLATIONS = {"constant": METHOD.PiecewiseConstant, "linear": METHOD.Linear, "spline": METHOD.CubicSpline}


def market():
    """A name, and quotes on one forward whose expiries are whole days."""
    if folder := os.environ.get("SABRNET_MARKET"):
        quotes = sabrnet.read_quotes(Path(folder) / "sx5e_20100301.csv")
        return "SX5E", quotes.assign(expiry=np.round(quotes.expiry * 365) / 365)
    heston = sabrnet.heston.Heston(spot=100.0, v0=0.05, kappa=1.0, theta=0.06, sigma=0.5, rho=-0.7)
    expiries = np.repeat([30, 91, 182, 365, 730, 1095, 1825], 13) / 365
    strikes = 100 * np.exp(np.tile(np.linspace(-0.5, 0.3, 13), 7) * np.sqrt(expiries))
    columns = {"smile": expiries, "expiry": expiries, "forward": 100.0, "strike": strikes}
    return "Heston", pd.DataFrame(columns | {"vol": heston.vol(strikes, expiries)})


def quantlib_options(quotes):
    options = ql.CalibrationSet()
    for row in quotes.itertuples():
        payoff = ql.PlainVanillaPayoff(
            ql.Option.Call if row.strike > row.forward else ql.Option.Put, row.strike
        )
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + round(row.expiry * 365)))
        options.push_back((option, ql.SimpleQuote(row.vol)))
    return options


def quantlib_fit(options, forward, interpolation):
    # Calls alone are its fastest and closest setting.
    fit = METHOD(options, ql.makeQuoteHandle(forward), CURVE, CURVE, interpolation, METHOD.Call)
    fit.calibrationError()  # it is lazy
    return fit


def main():
    name, quotes = market()
    options, forward = quantlib_options(quotes), quotes.forward.iloc[0]
    for interpolation, their_name in INTERPOLATIONS.items():
        ours = partial(sabrnet.local_volatility.andreasen_huge, quotes, interpolation=interpolation)
        theirs = partial(quantlib_fit, options, forward, their_name)
        vols = ql.AndreasenHugeVolatilityAdapter(theirs(), 1e-10)
        errors = [vols.blackVol(row.expiry, row.strike) - row.vol for row in quotes.itertuples()]
        accuracy = f"rms {1e4 * ours().rms_error:.3f} and {1e4 * np.sqrt(np.mean(np.square(errors))):.3f} bp"
        report(f"Andreasen-Huge fit to {name}, {interpolation} ({accuracy})", seconds(ours), seconds(theirs))

    surface, fit = (
        sabrnet.local_volatility.andreasen_huge(quotes),
        quantlib_fit(options, forward, METHOD.Linear),
    )
    strikes, random = (forward * np.linspace(0.7, 1.3, 500)).tolist(), np.random.default_rng(0)
    times = partial(random.uniform, 0.1, 5.0, 50)  # new ones each run, since QuantLib caches by time
    report(
        "local vol at 500 strikes and 50 times",
        seconds(lambda: surface.local_vol(strikes, times()[:, None])),
        seconds(lambda: [fit.localVol(time, strike) for time in times().tolist() for strike in strikes]),
    )


if __name__ == "__main__":
    main()
