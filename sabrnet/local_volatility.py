"""An arbitrage-free surface and its local volatility, from quotes or from a SABR surface."""

from __future__ import annotations

import warnings
from typing import Literal

import pandas as pd
from numpy.typing import ArrayLike

from sabrnet._arguments import NOT_NEGATIVE, choice, count, number
from sabrnet._errors import InputError, SabrnetWarning
from sabrnet._local_volatility import market, misses
from sabrnet._local_volatility.forwards import Forwards
from sabrnet._local_volatility.surface import LocalVolSurface
from sabrnet._surface.surface import Surface
from sabrnet_solvers.local_volatility.calibration import INTERPOLATIONS, calibrate

__all__ = ["LocalVolSurface", "andreasen_huge"]

_FEWEST_STEPS = 50


def andreasen_huge(
    quotes: pd.DataFrame | Surface,
    *,
    spot: float | None = None,
    interpolation: Literal["constant", "linear", "spline"] = "linear",
    smoothing: float = 0.0,
    shift: float | None = None,
    tenor: float | None = None,
    strikes: ArrayLike | None = None,
    steps: int = 600,
) -> LocalVolSurface:
    """Fit prices that are free of arbitrage, and their local vol, by Andreasen and Huge's method.

    One implicit step of Dupire's equation leads from each expiry to the next. The step has a vol for each
    quoted strike, and those vols are fitted. Quotes that hold arbitrage are met as closely as that allows.

    Args:
        quotes: A table from `read_quotes` with one smile an expiry, or a `Surface`. A column `weight`
            weights the squared errors.
        spot: Today's level, in the strikes' unit, from which the forward runs to the first quoted one. By
            default the carry between the first expiries is continued back to today. If no expiry is a
            tenth later than the first, the forward is flat until then.
        interpolation: Of a step's vol between strikes: "constant", "linear" or "spline".
        smoothing: For noisy quotes; 0 or more, in the quotes' vol units. A factor of e between a step's
            vols at neighbouring strikes counts as an error of this size. Try 0.003 for Black vols.
        shift: Replaces the table's column, in the strikes' unit. Normal quotes need one that keeps strikes
            well above zero.
        tenor: Picks one underlying from a cube, in years.
        strikes: Where to read a `Surface`. By default, at 31 strikes within three standard deviations.
        steps: Of the mesh in strike; at least 50.

    Returns:
        The surface, with each quote's error.

    Raises:
        InputError: An argument or a quote breaks its rule, or two smiles share an expiry.

    Warns:
        SabrnetWarning: Quotes hold a calendar arbitrage, or are missed by over 1% of their vol plus
            `smoothing`, or a search did not converge. The message names them.

    Example:
        >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
        >>> surface = sabrnet.local_volatility.andreasen_huge(quotes, spot=100.0)
        >>> round(surface.vol(90.0, 1.5), 4), round(surface.local_vol(90.0, 1.5), 4)
        (0.247, 0.2693)
    """
    choice("interpolation", interpolation, INTERPOLATIONS)
    smoothing, steps = number("smoothing", smoothing, NOT_NEGATIVE), count("steps", steps, _FEWEST_STEPS)
    if isinstance(quotes, Surface):
        if shift is not None:
            raise InputError(f"shift must be None for a Surface, which has its own, but shift = {shift!r}")
        smiles = market.from_surface(quotes, tenor, strikes)
    else:
        if strikes is not None:
            raise InputError(f"strikes must be None for a table, which has its own, but is {strikes!r:.80}")
        smiles = market.from_table(quotes, tenor, None if shift is None else number("shift", shift))
    if len(shifts := sorted({smile.shift for smile in smiles})) > 1:
        raise InputError(
            f"shift must be the same at every expiry, but ranges from {shifts[0]} to {shifts[-1]}"
        )

    forwards = Forwards(smiles, None if spot is None else number("spot", spot))
    scaled = [smile.scaled for smile in smiles]
    model = calibrate(scaled, interpolation=interpolation, smoothing=smoothing, steps=steps)
    for message in misses.describe(smiles, model, smoothing):
        warnings.warn(message, SabrnetWarning, stacklevel=2)
    return LocalVolSurface._of(smiles, forwards, model)
