"""An arbitrage-free surface and its local volatility, from quotes or from a SABR surface."""

import warnings

import pandas as pd
from numpy.typing import ArrayLike

from sabrnet._arguments import NOT_NEGATIVE, choice, count, number
from sabrnet._errors import InputError, SabrnetWarning
from sabrnet._local_volatility import market
from sabrnet._local_volatility.surface import LocalVolSurface
from sabrnet._surface.surface import Surface
from sabrnet_solvers.local_volatility.calibration import INTERPOLATIONS, calibrate

__all__ = ["LocalVolSurface", "andreasen_huge"]

_FEWEST_STEPS = 50


def andreasen_huge(
    quotes: pd.DataFrame | Surface,
    *,
    interpolation: str = "linear",
    smoothing: float = 0.0,
    shift: float | None = None,
    tenor: float | None = None,
    strikes: ArrayLike | None = None,
    steps: int = 600,
) -> LocalVolSurface:
    """Fit Andreasen and Huge's one-step model. Quotes that hold arbitrage are met as closely as it allows.

    Args:
        quotes: the table of `read_quotes`, with one smile an expiry, or a `Surface`.
        interpolation: of each step's vol between strikes: "constant", "linear" or "spline".
        smoothing: for noisy quotes. A factor of e between neighbouring strikes' vols counts as an error of
            this size, in the quotes' units.
        shift: replaces the table's column. Normal quotes need one that keeps strikes well above zero.
        tenor: picks one underlying from a cube, in years.
        strikes: where to read a `Surface`; by default at 31 strikes within three standard deviations.
        steps: of the mesh in strike.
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

    scaled = [smile.scaled for smile in smiles]
    model = calibrate(scaled, interpolation=interpolation, smoothing=smoothing, steps=steps)
    stuck = [f"{interval.expiry:.6g}" for interval in model.intervals if not interval.converged]
    if stuck:
        warnings.warn(
            f"the fit did not converge at expiry {', '.join(stuck)}: check those quotes, or raise smoothing",
            SabrnetWarning,
            stacklevel=2,
        )
    return LocalVolSurface(smiles, model)
