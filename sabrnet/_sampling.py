"""Strikes at which to sample a whole smile: close together at the money, and ever sparser in the wings.

    x = s sinh(u)        at equal steps of u

where s is the total vol at the money, and x is ln(K/F) of the shifted strike, or K - F for normal SABR.
"""

import math

import numpy as np

from sabrnet._arguments import NO_BARRIER, VolType
from sabrnet._errors import InputError
from sabrnet._smile import Smile
from sabrnet_solvers.arrays import FloatArray

_LARGEST_DEVIATION = 1.0  # of ln(K/F): a wider smile still needs strikes at every few factors of e


def checked_smile(smile: object) -> Smile:
    if not isinstance(smile, Smile):
        raise InputError(f"smile must be a Smile, such as a fit's .smile, but is {smile!r:.80}")
    return smile


def own_vol_type(shift: float) -> VolType:
    """Black's, if the model has such a vol."""
    return "normal" if shift == NO_BARRIER else "lognormal"


def deviation(smile: Smile) -> float:
    """The total vol at the money, of the smile's own type."""
    return smile.vol(smile.forward, own_vol_type(smile.shift)) * math.sqrt(smile.expiry)


def ladder(smile: Smile, lowest: float, highest: float, step: float) -> FloatArray:
    """Rising strikes, no more than `step` apart in u, that include both ends and the forward between them."""
    if smile.shift == NO_BARRIER:
        offsets = _stretched(lowest - smile.forward, highest - smile.forward, deviation(smile), step)
    else:
        level = smile.forward + smile.shift
        low, high = (math.log((end + smile.shift) / level) for end in (lowest, highest))
        offsets = level * np.expm1(_stretched(low, high, min(deviation(smile), _LARGEST_DEVIATION), step))
    return np.concatenate([[lowest], smile.forward + offsets, [highest]])


def _stretched(low: float, high: float, scale: float, step: float) -> FloatArray:
    """Points strictly between `low`, which is negative, and `high`, which is positive. Zero is one."""
    below, above = (
        scale * np.sinh(np.linspace(0.0, reach, math.ceil(reach / step), endpoint=False))
        for reach in (math.asinh(-low / scale), math.asinh(high / scale))
    )
    return np.concatenate([-below[:0:-1], above])
