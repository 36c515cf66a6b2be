"""The units in which people read a market: rates in percent, and their normal vols in basis points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet._quotes.conventions.clock import YEAR
from sabrnet._surface.readable import BASIS_POINTS

_LARGEST_RATE = 0.2  # a forward above this is a price


class Unit(NamedTuple):
    symbol: str
    scale: float  # what a decimal is multiplied by

    def title(self, quantity: str) -> str:
        return f"{quantity}, {self.symbol}" if self.symbol else quantity

    def text(self, decimal: float) -> str:
        return f"{decimal * self.scale:.6g}{' ' * self.symbol.isalpha()}{self.symbol}"


_PLAIN, PERCENT, _BASIS_POINTS = Unit("", 1.0), Unit("%", 100.0), Unit("bp", BASIS_POINTS)


class Units(NamedTuple):
    strike: Unit
    vol: Unit
    error: Unit
    vol_title: str


def units_of(forwards: ArrayLike, vol_type: str) -> Units:
    """A price's normal vol is in the price's own unit."""
    are_rates = not np.any(np.abs(np.asarray(forwards, float)) >= _LARGEST_RATE)
    strike = PERCENT if are_rates else _PLAIN
    if vol_type != "normal":
        return Units(strike, PERCENT, _BASIS_POINTS, PERCENT.title("Black vol"))
    vol = _BASIS_POINTS if are_rates else _PLAIN
    return Units(strike, vol, vol, vol.title("Normal vol"))


def period(years: float) -> str:
    """Such as 7D, 3M or 10Y."""
    months = round(12 * years, 4)
    if months % 1 and years < 1:
        return f"{years * YEAR.days:.3g}D"
    return f"{months:g}M" if months % 1 == 0 and months % 12 else f"{years:.3g}Y"
