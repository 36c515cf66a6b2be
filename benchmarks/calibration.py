"""Fits of the exact model on one thread, against QuantLib's fits of Hagan's formula to the same quotes.

The real files are read from the folder that SABRNET_MARKET names.
"""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib
from timing import report, seconds

import sabrnet

FITS, SMILES, MANY_SMILES = 100, 200, 2000
# Each file's beta and shift.
FILES = {
    "sofr_ore_20240319": (0.5, 0.03),
    "eur_ore_20240315": (0.5, 0.03),
    "eur_strata_20160229": (0.5, 0.03),
    "sx5e_20100301": (0.9, 0.0),
    "spx_yfinance_20260130": (0.9, 0.0),
    "btc_deribit_20260521": (1.0, 0.0),
    "fx_delta": (1.0, 0.0),
}
STRIKES = np.linspace(0.6, 1.5, 15)
NOISE = np.random.default_rng(0).normal(0, 5e-4, len(STRIKES))
QUOTES = np.array([QuantLib.sabrVolatility(strike, 1, 1, 0.3, 0.5, 0.7, -0.3) for strike in STRIKES]) + NOISE


def compare(label: str, *, beta: float | None = 0.5, engine: str = "auto", limit: float = 1.5) -> None:
    arrays = QuantLib.Array(STRIKES.tolist()), QuantLib.Array(QUOTES.tolist())
    start, held = (0.25, 0.5, 0.4, 0.0), (False, beta is not None, False, False)

    def ours() -> None:
        for _ in range(FITS):
            sabrnet.calibrate(STRIKES, QUOTES, forward=1.0, expiry=1.0, beta=beta, engine=engine, warn=False)

    def theirs() -> None:
        for _ in range(FITS):
            QuantLib.SABRInterpolation(*arrays, 1.0, 1.0, *start, *held)(1.0)  # it fits on first use

    report(label, seconds(ours) / FITS, seconds(theirs) / FITS, peer="QuantLib's Hagan fit", limit=limit)


def repeated(quotes: pd.DataFrame, smiles: int) -> pd.DataFrame:
    """A file's quotes on enough days to make so many smiles, each moved a little so that none repeats."""
    days = range(-(-smiles // quotes.smile.nunique()))
    table = pd.concat(
        [quotes.assign(smile=quotes.smile + f" on day {day}") for day in days], ignore_index=True
    )
    table.attrs.clear()
    return table.assign(vol=table.vol * np.random.default_rng(0).normal(1, 1e-3, len(table)))


def hagan_fits(table: pd.DataFrame, beta: float, shift: float) -> Callable[[], object]:
    """One Levenberg-Marquardt descent a smile, from the alpha of its vol at the money, unweighted."""
    criteria, method = QuantLib.EndCriteria(60000, 100, 1e-8, 1e-8, 1e-8), QuantLib.LevenbergMarquardt()
    jobs = []
    for _, rows in table.groupby("smile", sort=False):
        forward, expiry, is_normal = (
            rows.forward.iloc[0],
            rows.expiry.iloc[0],
            rows.vol_type.iloc[0] == "normal",
        )
        alpha = np.interp(forward, rows.strike, rows.vol) / (forward + shift) ** (beta - (not is_normal))
        arrays = (QuantLib.Array(rows[name].tolist()) for name in ("strike", "vol"))
        start, held = (alpha, beta, 0.4, 0.0), (False, True, False, False)
        search = False, criteria, method, 1.0, False, 1
        kind = QuantLib.Normal if is_normal else QuantLib.ShiftedLognormal
        jobs.append((forward, (*arrays, expiry, forward, *start, *held, *search, shift, kind)))
    return lambda: [QuantLib.SABRInterpolation(*arguments)(forward, True) for forward, arguments in jobs]


def compare_file(path: Path, beta: float, shift: float) -> None:
    quotes = sabrnet.read_quotes(path)
    kept = quotes[quotes.strike + shift > 0].sort_values(["expiry", "smile", "strike"])

    def fit(table: pd.DataFrame, workers: int = 1) -> float:
        return seconds(lambda: sabrnet.calibrate_all(table, beta=beta, shift=shift, workers=workers))

    table = repeated(kept, SMILES)
    count, theirs = table.smile.nunique(), seconds(hagan_fits(table, beta, shift))
    report(
        f"a smile of {path.stem}", fit(table) / count, theirs / count, peer="QuantLib's Hagan fit", limit=2
    )
    automatic = seconds(lambda: sabrnet.calibrate_all(quotes, auto=True, workers=1), 3)
    report("  auto", automatic, fit(quotes), peer="a plain fit", limit=30)
    if path.stem == next(iter(FILES)):
        many = repeated(kept, MANY_SMILES)
        report(f"  {MANY_SMILES:,} smiles on two threads", fit(many, 2), fit(many), peer="one", limit=1 / 1.7)


if __name__ == "__main__":
    compare("15-quote fit, exact model")
    compare("15-quote fit, exact model, beta free", beta=None, limit=4.0)
    compare("15-quote fit, Hagan's formula", engine="hagan", limit=1.0)
    for name, (beta, shift) in FILES.items() if "SABRNET_MARKET" in os.environ else ():
        compare_file(Path(os.environ["SABRNET_MARKET"], f"{name}.csv"), beta, shift)
