"""Fit SABR parameters to one smile's quotes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sabrnet._arguments import NO_BARRIER, VolType, choice, count
from sabrnet._calibration import inputs
from sabrnet._calibration.batch import USUAL_ITERATIONS, Fits
from sabrnet._calibration.fit import Fit
from sabrnet._calibration.records import EQUAL_WEIGHTS, NONE_SET_ASIDE, PLAIN, REQUEST, Batch
from sabrnet._engines.base import Engine
from sabrnet._engines.selection import EngineName
from sabrnet._errors import SabrnetWarning
from sabrnet._smile import Smile


def calibrate(
    strikes: ArrayLike,
    vols: ArrayLike,
    *,
    forward: float,
    expiry: float,
    alpha: float | None = None,
    beta: float | None = None,
    nu: float | None = None,
    rho: float | None = None,
    shift: float = 0.0,
    quote_shift: float | None = None,
    vol_type: VolType = "lognormal",
    weights: ArrayLike | Literal["vega"] | None = None,
    spreads: ArrayLike | None = None,
    match_atm: bool = False,
    start: Smile | Mapping[str, float] | None = None,
    max_iterations: int = USUAL_ITERATIONS,
    engine: EngineName | str | Engine = "auto",
    warn: bool = True,
) -> Fit:
    """Fit one smile: minimise the sum of weight * (model vol - quote)^2.

    Unusable quotes are dropped and reported.

    Args:
        strikes: in the forward's unit and in any order, without the shift.
        vols: the quotes, as decimals (0.2 is 20%, 0.0085 is 85 bp), one for each strike.
        forward: a price, or a rate as a decimal, without the shift.
        expiry: the time to the options' expiry, in years; positive.
        alpha: today's vol, positive. Like the next three, a number is held and None is fitted.
        beta: from 0 (normal) to 1 (lognormal). One smile hardly tells it from rho, so it is usually held.
        nu: the vol of alpha, a year; not negative.
        rho: the correlation of the forward and alpha, from -1 to 1.
        shift: the forward is absorbed at minus this. `math.inf` is normal SABR, which holds beta at 0. Only
            strike less forward counts there: for normal vols by offset, pass `forward=0`.
        quote_shift: the shift of Black quotes, where it is not the model's. Errors stay in the quotes' terms.
        vol_type: "lognormal" (Black, on forward + shift) or "normal" (Bachelier).
        weights: one for each quote, not negative; or "vega", for each quote's own vega.
        spreads: ask vol less bid vol for each quote; its weight is divided by the square.
        match_atm: choose alpha so that the vol at the money is reproduced exactly.
        start: a first guess at any of the parameters, such as yesterday's smile.
        max_iterations: the most steps in one descent; at least 1.
        engine: what gives the model's vols, as in `implied_vol`.
        warn: issue the fit's caveats as a `SabrnetWarning`. They are in its message either way.

    Returns:
        The fit, whose `smile` prices and whose `verdict` says whether to rely on it.

    Raises:
        InputError: an argument breaks a rule, or too few quotes are usable.
        DomainError: the engine cannot serve the parameters that the quotes call for.

    Example:
        >>> offsets, vols = [-0.01, 0.0, 0.01, 0.02], [0.0098, 0.0095, 0.0101, 0.0112]
        >>> fit = calibrate(offsets, vols, forward=0.0, expiry=5.0, shift=float("inf"), vol_type="normal")
        >>> fit.verdict, fit.rms_error < 1e-4
        ('good', True)
    """
    alpha, beta = inputs.fixed_value("alpha", alpha), inputs.fixed_value("beta", beta)
    nu, rho = inputs.fixed_value("nu", nu), inputs.fixed_value("rho", rho)
    market = inputs.market(forward, expiry, shift, quote_shift, vol_type, beta)
    beta = 0.0 if math.isnan(beta) and market[2] == NO_BARRIER else beta

    strike_column = inputs.column("strikes", strikes)
    size = len(strike_column)
    vol_column = inputs.column("vols", vols, size)
    by_vega = isinstance(weights, str) and bool(choice("weights", weights, ("vega",)))
    given = EQUAL_WEIGHTS if weights is None or by_vega else inputs.weight_column(weights, size)
    if spreads is not None:
        by_spread = inputs.spread_weights(inputs.column("spreads", spreads, size), np.zeros(size, np.int64))
        given = by_spread * given if len(given) else by_spread

    first = inputs.NO_START if start is None else inputs.start_values(start)
    fields: Any = *market, alpha, beta, nu, rho, by_vega, inputs.matches_money(match_atm, alpha), *first
    batch = Batch(
        np.array([(0, size, *fields, *PLAIN)], REQUEST), strike_column, vol_column, given, NONE_SET_ASIDE
    )
    fit = Fit(Fits(batch, engine, count("max_iterations", max_iterations)), 0)
    if warn and fit.caveats:
        warnings.warn("; ".join(fit.caveats), SabrnetWarning, stacklevel=2)
    return fit
