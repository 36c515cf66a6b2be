"""Fit every smile of a surface or a cube."""

from typing import Any

import pandas as pd

from sabrnet._arguments import (
    NO_BARRIER,
    SABR_RULES,
    SHIFT_OR_NO_BARRIER,
    choice,
    count,
    floats,
    normal_sabr,
    number,
)
from sabrnet._calibration.calibrate import calibrate
from sabrnet._engines.base import Engine
from sabrnet._engines.pde import PDE
from sabrnet._engines.selection import resolve
from sabrnet._errors import InputError
from sabrnet._surface.outcome import Outcome, tabulate
from sabrnet._surface.quoted import DEFAULTS, QuotedSmile, split
from sabrnet._surface.starts import Starts
from sabrnet._threads import map_smiles
from sabrnet._waiting import announce, shows_progress

WEIGHTS = ("equal", "vega", "bid-ask")
_SOLVES_A_FIT = 10  # roughly, with engine="pde"


def calibrate_all(
    quotes: pd.DataFrame,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    nu: float | None = None,
    rho: float | None = None,
    shift: float | None = None,
    weights: str | None = None,
    match_atm: bool = False,
    start: pd.DataFrame | None = None,
    engine: str | Engine = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Fit each smile of a table from `read_quotes`, and return one row a smile.

    Args:
        quotes: the columns smile, expiry, forward, strike, vol, and optionally vol_type and shift.
        alpha, beta, nu, rho: a number is held in every smile, None is fitted.
        shift: replaces the column of that name. `math.inf` is normal SABR, which holds beta at 0 and needs
            normal vols. A column offset, the strike less the forward, may then stand in for both.
        weights: "equal", "vega", or "bid-ask", which needs the columns bid_vol and ask_vol.
            By default the column weight if there is one, and otherwise equal.
        match_atm: reproduce each smile's vol at the money exactly.
        start: an earlier result, for first guesses. A smile takes the row of its name, or else the
            nearest in expiry and tenor.
        workers: threads; by default one a core.
        progress: count the fitted smiles on stderr. Many fits with the PDE are counted on a terminal anyway.

    Returns:
        The columns smile, expiry, forward, shift, alpha, beta, nu, rho, rms_error, max_error, quotes
        (used), dropped, engine, converged and message, and every other column of `quotes` that is
        constant within each smile. A smile that cannot be fitted does not stop the others: its
        parameters are NaN, `converged` is false, and `message` says why.
    """
    outcomes = fit_smiles(
        quotes,
        held={"alpha": alpha, "beta": beta, "nu": nu, "rho": rho},
        shift=shift,
        weights=weights,
        match_atm=match_atm,
        start=start,
        engine=engine,
        workers=workers,
        progress=progress,
    )
    return tabulate(outcomes)


def fit_smiles(
    quotes: pd.DataFrame,
    *,
    held: dict[str, float | None],
    shift: float | None = None,
    weights: str | None = None,
    match_atm: bool = False,
    start: pd.DataFrame | None = None,
    engine: str | Engine = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> list[Outcome]:
    """The fits behind calibrate_all's table. An argument out of its range raises before any is tried."""
    shared: dict[str, Any] = {
        name: number(name, value, SABR_RULES[name]) for name, value in held.items() if value is not None
    }
    shared |= {"match_atm": match_atm, "engine": engine, "warn": False}
    shift = None if shift is None else number("shift", shift, SHIFT_OR_NO_BARRIER)
    smiles = split(quotes, shift)
    if shift == NO_BARRIER:
        types = set(quotes.get("vol_type", [DEFAULTS["vol_type"]]))
        normal_sabr(shared.get("beta"), "normal" if "normal" in types else types.pop())
    starts = None if start is None else Starts(start)
    if weights is not None and choice("weights", weights, WEIGHTS) == "bid-ask" and not smiles[0].two_sided:
        raise InputError("weights = 'bid-ask' needs bid and ask vols or prices, but the quotes have none")
    if resolve(engine) is PDE:
        fits = sum(bool(quoted.columns) and quoted.columns["shift"][0] != NO_BARRIER for quoted in smiles)
        announce(fits * _SOLVES_A_FIT, f"fit {fits} smiles with the PDE, which each solves many times")
        progress = progress or shows_progress(fits * _SOLVES_A_FIT)

    def fit(quoted: QuotedSmile) -> Outcome:
        if not quoted.columns:
            return Outcome(quoted, failure="no usable quote")
        try:
            market = {name: quoted.single(name) for name in ("expiry", "forward", "shift", "vol_type")}
            options = {**market, **shared, **_weighting(weights, quoted)}
            guess = starts.of(quoted) if starts else None
            return Outcome(
                quoted, calibrate(quoted.columns["strike"], quoted.columns["vol"], start=guess, **options)
            )
        except InputError as error:
            return Outcome(quoted, failure=str(error))

    threads = None if workers is None else count("workers", workers)
    return map_smiles(fit, smiles, workers=threads, progress="Calibrated" if progress else None)


def _weighting(weights: str | None, quoted: QuotedSmile) -> dict[str, Any]:
    """The argument of `calibrate` that weighs this smile's quotes."""
    columns = quoted.columns
    if weights == "bid-ask":
        return {"spreads": floats("ask_vol", columns["ask_vol"]) - floats("bid_vol", columns["bid_vol"])}
    if weights is None:
        return {"weights": columns.get("weight")}
    return {"weights": None if weights == "equal" else weights}
