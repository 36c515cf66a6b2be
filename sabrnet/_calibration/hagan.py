"""Conversion between the parameters of Hagan's formula and those of the model that it approximates.

No conversion is exact. Each fits alpha, nu and rho at the same beta, and keeps the vol at the money.
"""

from __future__ import annotations

import math
import warnings
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from sabrnet._arguments import NO_BARRIER, VolType, choice, numbers
from sabrnet._calibration.calibrate import calibrate
from sabrnet._calibration.fit import Fit
from sabrnet._engines.base import Engine
from sabrnet._engines.selection import EngineName
from sabrnet._errors import SabrnetWarning
from sabrnet._sampling import checked_smile
from sabrnet._smile import Smile

Formula = Literal["hagan", "hagan-normal"]

# In deviations of the total vol at the money, capped so that long expiries keep to strikes that trade.
_USUAL_STRIKES = np.linspace(-2.0, 2.0, 17)
_WIDEST_DEVIATION = 0.7


def to_hagan(
    smile: Smile,
    *,
    strikes: ArrayLike | None = None,
    vol_type: VolType | None = None,
    formula: Formula = "hagan",
) -> Fit:
    """The parameters with which Hagan's formula comes closest to a smile.

    Args:
        smile: the smile to imitate, such as a fit's.
        strikes: where the two are to agree. By default 17, to two standard deviations on each side.
        vol_type: in which errors are measured. By default "lognormal", or "normal" for "hagan-normal".
        formula: "hagan", his formula for Black vols, or "hagan-normal", the one that rates desks mark with.

    Returns:
        A fit whose `smile` has the parameters, and whose errors are what remains.

    Raises:
        InputError: an argument breaks a rule.
        DomainError: the formula has broken down on this smile.

    Example:
        >>> exact = Smile(forward=0.03, expiry=5, alpha=0.04, beta=0.5, nu=0.4, rho=-0.3, shift=0.02)
        >>> hagan = to_hagan(exact, formula="hagan-normal").smile
        >>> hagan.engine, hagan.nu < exact.nu
        ('hagan-normal', True)
    """
    return _convert(checked_smile(smile), formula, strikes, _vol_type(vol_type, formula))


def from_hagan(
    *,
    forward: float,
    expiry: float,
    alpha: float,
    beta: float,
    nu: float,
    rho: float,
    shift: float = 0.0,
    strikes: ArrayLike | None = None,
    vol_type: VolType | None = None,
    formula: Formula = "hagan",
    engine: EngineName | Engine = "auto",
) -> Fit:
    """The smile of the exact model that comes closest to Hagan's formula at these parameters.

    Args:
        forward: a price, or a rate as a decimal, without the shift.
        expiry: in years; positive.
        alpha: as marked with the formula; positive.
        beta: from 0 to 1. It is kept.
        nu: as marked; not negative.
        rho: as marked, from -1 to 1.
        shift: added to the forward and the strikes. `math.inf` is normal SABR.
        strikes: as in `to_hagan`.
        vol_type: as in `to_hagan`.
        formula: the one that the parameters were marked with, as in `to_hagan`.
        engine: what gives the exact model's vols, as in `implied_vol`.

    Returns:
        A fit whose `smile` has the exact model's parameters, and whose errors are what remains.

    Raises:
        InputError: an argument breaks a rule.
        DomainError: the formula has broken down at these parameters.

    Example:
        >>> fit = from_hagan(forward=0.03, expiry=5, alpha=0.04, beta=0.5, nu=0.4, rho=-0.3, shift=0.02)
        >>> fit.smile.nu > 0.4, fit.max_error < 0.002
        (True, True)
    """
    vol_type = _vol_type(vol_type, formula)
    marked = Smile(
        forward=forward, expiry=expiry, alpha=alpha, beta=beta, nu=nu, rho=rho, shift=shift, engine=formula
    )
    return _convert(marked, engine, strikes, vol_type)


def _vol_type(vol_type: VolType | None, formula: Formula) -> VolType:
    usual: VolType = "lognormal" if choice("formula", formula, get_args(Formula)) == "hagan" else "normal"
    return usual if vol_type is None else vol_type


def _convert(source: Smile, engine: EngineName | Engine, strikes: ArrayLike | None, vol_type: VolType) -> Fit:
    if strikes is None and source.shift == NO_BARRIER:
        deviation = source.vol(source.forward, vol_type) * math.sqrt(source.expiry)
        strikes = source.forward + deviation * _USUAL_STRIKES
    elif strikes is None:
        deviation = min(source.vol(source.forward) * math.sqrt(source.expiry), _WIDEST_DEVIATION)
        strikes = source.forward + (source.forward + source.shift) * np.expm1(deviation * _USUAL_STRIKES)
    with_the_money = np.union1d(numbers("strikes", strikes), source.forward)
    fit = calibrate(
        with_the_money,
        source.vol(with_the_money, vol_type),
        forward=source.forward,
        expiry=source.expiry,
        beta=source.beta,
        shift=source.shift,
        vol_type=vol_type,
        match_atm=True,
        engine=engine,
        warn=False,
    )
    if fit.caveats:
        warnings.warn("; ".join(fit.caveats), SabrnetWarning, stacklevel=3)
    return fit
