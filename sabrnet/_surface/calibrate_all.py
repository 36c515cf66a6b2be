"""Fit every smile of a surface or a cube."""

from __future__ import annotations

import math
import os
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from sabrnet._arguments import NO_BARRIER, NOT_NEGATIVE, SHIFT_OR_NO_BARRIER, choice, count, number
from sabrnet._calibration import inputs
from sabrnet._calibration.batch import Fits
from sabrnet._calibration.outliers import USUAL_THRESHOLD
from sabrnet._calibration.records import NAMES
from sabrnet._engines.base import Engine
from sabrnet._engines.selection import EngineName, resolve
from sabrnet._errors import InputError
from sabrnet._repairs.calendar import without_calendar_arbitrage
from sabrnet._repairs.choice import choose_models
from sabrnet._repairs.smoothing import USUAL_SMOOTHING, smoothed
from sabrnet._repairs.wild import without_wild_quotes
from sabrnet._surface.batching import FROM_COLUMN, Options, to_batch
from sabrnet._surface.marks import Marks
from sabrnet._surface.quoted import QuoteTable, has_only_offsets
from sabrnet._surface.starts import set_starts
from sabrnet._waiting import announce, shows_progress

Weights = Literal["equal", "vega", "bid-ask"]
WEIGHTS = get_args(Weights)
_SOLVES_A_FIT = 10  # roughly, with engine="pde"


def calibrate_all(
    quotes: pd.DataFrame,
    *,
    auto: bool = False,
    alpha: float | None = None,
    beta: float | None = None,
    nu: float | None = None,
    rho: float | None = None,
    shift: float | None = None,
    quote_shift: float | Literal["column"] | None = None,
    weights: Weights | None = None,
    match_atm: bool = False,
    smoothing: float | None = None,
    outliers: float | None = None,
    fix_calendar: bool | None = None,
    start: pd.DataFrame | None = None,
    engine: EngineName | Engine = "auto",
    workers: int | None = None,
    progress: bool = False,
    report: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Fit each smile of a table from `read_quotes`, and return one row a smile.

    Args:
        quotes: the columns smile, expiry (years), forward, strike and vol (decimals), and optionally vol_type
            and shift. Rows of one smile that differ in a column date or underlying are different smiles.
        auto: choose whichever of beta, shift, smoothing, outliers and fix_calendar is not given. The
            result's `attrs["auto"]` maps each underlying, or None, to the arguments that repeat the choice.
        alpha: positive. Like the next three, a number is held in every smile and None is fitted.
        beta: from 0 to 1.
        nu: not negative.
        rho: from -1 to 1.
        shift: replaces the column of that name. `math.inf` is normal SABR, which holds beta at 0. With normal
            vols, a column offset, the strike less the forward, may then stand in for both.
        quote_shift: the shift of Black quotes, where it is not the model's; or "column", for the table's own.
        weights: "equal", "vega", or "bid-ask", which needs the columns bid_vol and ask_vol.
            By default the column weight if there is one, and otherwise equal.
        match_atm: reproduce each smile's vol at the money exactly.
        smoothing: how hard nu and rho are drawn towards those of neighbouring smiles, as far as the quotes
            leave them loose: 0 for not at all, which is the default, and 1 for the usual.
        outliers: set aside a few quotes that are over 10% off, and this many times further from the smile
            than the others: 8 is usual. 0, the default, keeps them all.
        fix_calendar: lift a smile of a surface where its total variance is below that of the expiry before.
        start: an earlier result, for first guesses. A smile takes the row of its name, or else the
            nearest in expiry and tenor.
        engine: what gives the model's vols, as in `implied_vol`.
        workers: threads; by default one a core.
        progress: count the fitted smiles on stderr. Many fits with the PDE are counted on a terminal anyway.
        report: write the page of verdicts and charts to this HTML file, as the command's --report does.

    Returns:
        The column smile; every other column of `quotes` that is constant within each smile; expiry, forward,
        shift, alpha, beta, nu, rho, rms_error, max_error, quotes (used), dropped, engine, converged, message,
        verdict, vol_type and atm_vol. With bids and asks, inside_spread is the share of fitted vols between
        them. A smile that cannot be fitted does not stop the others: its parameters are NaN, `converged` is
        false, its verdict is "poor", and `message` says why.

    Raises:
        InputError: `quotes` is no such table, or an argument is wrong for every smile.

    Example:
        >>> strikes, vols = [70, 85, 100, 115, 130], [0.302, 0.251, 0.217, 0.200, 0.200]
        >>> quotes = pd.DataFrame({"strike": strikes, "vol": vols}).assign(smile="1Y", expiry=1, forward=100)
        >>> calibrate_all(quotes, beta=0.9)[["smile", "nu", "rho", "verdict"]].round(1)
          smile   nu  rho verdict
        0    1Y  0.8 -0.5    good
    """
    return mark(**locals()).table


def mark(
    quotes: pd.DataFrame,
    *,
    auto: bool = False,
    shift: float | None = None,
    quote_shift: float | str | None = None,
    weights: str | None = None,
    match_atm: bool = False,
    smoothing: float | None = None,
    outliers: float | None = None,
    fix_calendar: bool | None = None,
    start: pd.DataFrame | None = None,
    engine: str | Engine = "auto",
    workers: int | None = None,
    progress: bool = False,
    report: str | os.PathLike[str] | None = None,
    **parameters: float | None,
) -> Marks:
    """The fits behind calibrate_all's table. An argument out of its range raises before any is tried."""
    auto, threads = inputs.switch("auto", auto), None if workers is None else count("workers", workers)
    shift = NO_BARRIER if auto and shift is None and has_only_offsets(quotes) else shift
    options = _checked(parameters, shift, quote_shift, weights, match_atm)
    repairs: dict[str, Any] = {
        "smoothing": USUAL_SMOOTHING * auto
        if smoothing is None
        else number("smoothing", smoothing, NOT_NEGATIVE),
        "outliers": USUAL_THRESHOLD * auto
        if outliers is None
        else number("outliers", outliers, NOT_NEGATIVE),
        "fix_calendar": auto if fix_calendar is None else inputs.switch("fix_calendar", fix_calendar),
    }
    table = QuoteTable(quotes, options.shift if has_only_offsets(quotes) else None)
    if options.weights == "bid-ask" and not {"bid_vol", "ask_vol"} <= set(table.columns):
        raise InputError("weights = 'bid-ask' needs bid and ask vols or prices, but the quotes have none")
    if options.shift == NO_BARRIER:  # it is wrong for every smile, unless some have normal vols
        vol_type = "normal" if (table.columns["vol_type"] == "normal").any() else "lognormal"
        inputs.market(1.0, 1.0, NO_BARRIER, None if quote_shift is None else 0.0, vol_type, options.fixed[1])

    batch, refusals = to_batch(table, options)
    choices = choose_models(table, batch, options, engine, threads) if auto else {}
    if start is not None:
        set_starts(batch.requests, table, start)
    if resolve(engine).costly:
        smiles = int(np.count_nonzero(batch.requests["shift"] < math.inf))
        announce(smiles * _SOLVES_A_FIT, f"fit {smiles} smiles with the PDE, which each solves many times")
        progress = progress or shows_progress(smiles * _SOLVES_A_FIT)

    fits = Fits(batch, engine, workers=threads, progress="Calibrated" if progress else None)
    if repairs["outliers"]:
        fits = without_wild_quotes(fits, repairs["outliers"])
    if repairs["smoothing"]:
        fits = smoothed(table, fits, repairs["smoothing"])
    if repairs["fix_calendar"]:
        fits = without_calendar_arbitrage(table, fits)
    marks = Marks(table, fits, refusals)
    if auto:
        marks.table.attrs["auto"] = {underlying: model | repairs for underlying, model in choices.items()}
    if report is not None:
        from sabrnet._report.page import write_page  # it loads matplotlib

        write_page(report, quotes, marks)
    return marks


def _checked(
    parameters: dict[str, Any], shift: Any, quote_shift: Any, weights: Any, match_atm: Any
) -> Options:
    fixed = tuple(inputs.fixed_value(name, parameters.get(name)) for name in NAMES)
    if quote_shift is not None and not (isinstance(quote_shift, str) and quote_shift == FROM_COLUMN):
        quote_shift = number("quote_shift", quote_shift)
    return Options(
        fixed,
        None if shift is None else number("shift", shift, SHIFT_OR_NO_BARRIER),
        quote_shift,
        None if weights is None else choice("weights", weights, WEIGHTS),
        inputs.matches_money(match_atm, fixed[0]),
    )
