"""Fit 15 quotes with the exact model, against QuantLib's fit of Hagan's formula."""

import numpy as np
import QuantLib
from timing import report, seconds

import sabrnet

FITS = 100
STRIKES = np.linspace(0.6, 1.5, 15)
NOISE = np.random.default_rng(0).normal(0, 5e-4, len(STRIKES))
QUOTES = np.array([QuantLib.sabrVolatility(strike, 1, 1, 0.3, 0.5, 0.7, -0.3) for strike in STRIKES]) + NOISE


def compare(label: str, *, beta: float | None = 0.5, engine: str = "auto", limit: float = 4.0) -> None:
    arrays = QuantLib.Array(STRIKES.tolist()), QuantLib.Array(QUOTES.tolist())
    start, held = (0.25, 0.5, 0.4, 0.0), (False, beta is not None, False, False)

    def ours() -> None:
        for _ in range(FITS):
            sabrnet.calibrate(STRIKES, QUOTES, forward=1.0, expiry=1.0, beta=beta, engine=engine, warn=False)

    def theirs() -> None:
        for _ in range(FITS):
            QuantLib.SABRInterpolation(*arrays, 1.0, 1.0, *start, *held)(1.0)  # it fits on first use

    report(label, seconds(ours) / FITS, seconds(theirs) / FITS, peer="QuantLib's Hagan fit", limit=limit)


if __name__ == "__main__":
    compare("15-quote fit, exact model")
    compare("15-quote fit, exact model, beta free", beta=None)
    compare("15-quote fit, Hagan's formula", engine="hagan", limit=1.0)
