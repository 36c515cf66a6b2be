"""Turn a table of quotes, or a SABR surface, into one checked smile an expiry."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sabrnet._arguments import NO_BARRIER, NOT_NEGATIVE, POSITIVE, VOL_TYPES, choice, number, numbers, shifted
from sabrnet._errors import InputError
from sabrnet._surface.quoted import QuotedSmile, split
from sabrnet._surface.surface import Surface
from sabrnet_solvers import bachelier
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.local_volatility.calibration import Quotes

# Where a SABR smile is read, in at-the-money standard deviations.
_DEVIATIONS = np.linspace(-3.0, 3.0, 31)
_SAME_TENOR = 1e-9  # years
# Beyond these, rounding leaves a price equal to one of its bounds.
_FARTHEST_DEVIATIONS = 30.0
_LARGEST_TOTAL_VOL = 10.0


class MarketSmile(NamedTuple):
    """One expiry's quotes as given, by rising strike, and as the solver takes them."""

    name: str  # as a message gives it
    forward: float
    shift: float
    vol_type: str
    strikes: FloatArray
    vols: FloatArray
    scaled: Quotes


def from_surface(surface: Surface, tenor: float | None, strikes: ArrayLike | None) -> list[MarketSmile]:
    """Each quoted expiry's smile, at these strikes or at a spread of its own."""
    given = None if strikes is None else numbers("strikes", strikes).ravel()
    if given is not None and not given.size:
        raise InputError("strikes must hold at least one number, but is empty")
    expiries = surface.expiries
    if tenor is not None and len(own := _rows_of_tenor(surface.table, tenor)):
        expiries = np.unique(own["expiry"])  # a cube's tenors need not share their expiries
    smiles = []
    for expiry in expiries:
        smile = surface.smile(expiry, tenor)
        if smile.shift == NO_BARRIER:
            raise InputError("local vol needs a finite shift, but the surface is normal SABR: shift = inf")
        deviation = smile.vol(smile.forward) * math.sqrt(expiry)
        spread = (smile.forward + smile.shift) * np.exp(deviation * _DEVIATIONS) - smile.shift
        places = spread if given is None else given
        name, vols = f"expiry {expiry:.6g}", smile.vol(places)
        smiles.append(_scaled(name, smile.expiry, smile.forward, smile.shift, "lognormal", places, vols, 1.0))
    return smiles


def from_table(quotes: pd.DataFrame, tenor: float | None, shift: float | None) -> list[MarketSmile]:
    """The table's smiles in order of expiry."""
    if tenor is not None and isinstance(quotes, pd.DataFrame):
        quoted = sorted(set(quotes.get("tenor", [])))
        quotes = _rows_of_tenor(quotes, tenor)
        if quotes.empty:
            raise InputError(f"tenor must be one of the table's, {quoted}, but tenor = {tenor}")
    smiles = [_checked(smile) for smile in split(quotes, shift) if smile.columns]
    smiles.sort(key=lambda smile: smile.scaled.expiry)
    for earlier, later in itertools.pairwise(smiles):
        if earlier.scaled.expiry == later.scaled.expiry:
            raise InputError(
                f"quotes must hold one smile an expiry, but {earlier.name} and {later.name} share "
                f"{later.scaled.expiry:.10g}: pass the rows of one underlying, or a cube's tenor"
            )
    return smiles


def _rows_of_tenor(table: pd.DataFrame, tenor: float) -> pd.DataFrame:
    tenor = number("tenor", tenor, POSITIVE)
    if "tenor" not in table:
        raise InputError(f"tenor must be None for a table without that column, but tenor = {tenor}")
    return table[np.abs(numbers("tenor", table["tenor"]) - tenor) < _SAME_TENOR]


def _checked(smile: QuotedSmile) -> MarketSmile:
    name = f"smile {str(smile.name)!r}"
    try:
        return _scaled(
            name,
            number("expiry", smile.single("expiry"), POSITIVE),
            number("forward", smile.single("forward")),
            number("shift", smile.single("shift")),
            choice("vol_type", smile.single("vol_type"), VOL_TYPES),
            numbers("strike", smile.columns["strike"]),
            numbers("vol", smile.columns["vol"], POSITIVE),
            numbers("weight", smile.columns.get("weight", 1.0), NOT_NEGATIVE),
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _scaled(
    name: str,
    expiry: float,
    forward: float,
    shift: float,
    vol_type: str,
    strikes: FloatArray,
    vols: FloatArray,
    weights: FloatArray | float,
) -> MarketSmile:
    if not np.any(weights):
        raise InputError("weight must be positive for some quote, but all are zero")
    order = np.argsort(strikes, kind="stable")
    strikes, vols = strikes[order], vols[order]
    level = shifted("forward", forward, shift)
    log_strikes = np.log(shifted("strike", strikes, shift) / level)
    total_vols = vols * math.sqrt(expiry)
    # The solver's errors are in total Black vol. These factors put them into the quotes' own units.
    factors = np.sqrt(np.broadcast_to(weights / np.mean(weights), vols.shape)[order] / expiry)
    if vol_type == "normal":
        total_vols = bachelier.to_black_vols(log_strikes, total_vols / level)
        if np.isnan(total_vols).any():
            worst = np.isnan(total_vols).argmax()
            raise InputError(
                f"the normal vol {vols[worst]:.10g} at strike {strikes[worst]:.10g} prices a put above "
                f"strike + shift, its most, with shift = {shift:.10g}: pass a larger shift"
            )
        factors *= [
            level * bachelier.from_black(*pair)[1] for pair in zip(log_strikes, total_vols, strict=True)
        ]
    _check_priced(strikes, vols, log_strikes, total_vols)
    return MarketSmile(
        name, forward, shift, vol_type, strikes, vols, Quotes(expiry, log_strikes, total_vols, factors)
    )


def _check_priced(
    strikes: FloatArray, vols: FloatArray, log_strikes: FloatArray, total_vols: FloatArray
) -> None:
    deviations = np.abs(log_strikes) / total_vols
    if total_vols.max() > _LARGEST_TOTAL_VOL:
        raise InputError(
            f"vol * sqrt(expiry) must be at most {_LARGEST_TOTAL_VOL:g}, but vol = "
            f"{vols[total_vols.argmax()]:.10g}: vols are decimals, so 20% is 0.2"
        )
    if deviations.max() > _FARTHEST_DEVIATIONS:
        raise InputError(
            f"strike must be within {_FARTHEST_DEVIATIONS:g} standard deviations of the forward, but "
            f"strike = {strikes[deviations.argmax()]:.10g} is {deviations.max():.0f} away: "
            "check vol_type, or leave it out"
        )
