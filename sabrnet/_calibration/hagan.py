"""Conversion between the parameters of Hagan's formula and those of the model that it approximates.

No conversion is exact. Each fits alpha, nu and rho at the same beta, and keeps the vol at the money.
"""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from sabrnet._arguments import NO_BARRIER, numbers
from sabrnet._calibration.calibrate import calibrate
from sabrnet._calibration.fit import Fit
from sabrnet._engines.base import Engine
from sabrnet._errors import InputError, SabrnetWarning
from sabrnet._smile import Smile

# In deviations of the total vol at the money, capped so that long expiries keep to strikes that trade.
_USUAL_STRIKES = np.linspace(-2.0, 2.0, 17)
_WIDEST_DEVIATION = 0.7


def to_hagan(smile: Smile, *, strikes: ArrayLike | None = None, vol_type: str = "lognormal") -> Fit:
    """The parameters with which Hagan's formula comes closest to a smile.

    The fit's errors are what remains, as vols of `vol_type`. By default the strikes reach two
    standard deviations from the forward on each side.
    """
    if not isinstance(smile, Smile):
        raise InputError(f"smile must be a Smile, such as a fit's .smile, but is {smile!r:.80}")
    return _convert(smile, "hagan", strikes, vol_type)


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
    vol_type: str = "lognormal",
    engine: str | Engine = "auto",
) -> Fit:
    """The smile of the model that comes closest to Hagan's formula at these parameters. See `to_hagan`."""
    marked = Smile(
        forward=forward, expiry=expiry, alpha=alpha, beta=beta, nu=nu, rho=rho, shift=shift, engine="hagan"
    )
    return _convert(marked, engine, strikes, vol_type)


def _convert(source: Smile, engine: str | Engine, strikes: ArrayLike | None, vol_type: str) -> Fit:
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
