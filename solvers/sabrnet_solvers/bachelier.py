"""Bachelier's formula, its inverse, and exact conversions between normal and Black vols, on a forward of 1.

With x = abs(K - 1) / v and Mills' ratio R, the out-of-the-money option is worth

    price = v phi(x) (1 - x R(x))

Bachelier (1900), Annales scientifiques de l'Ecole normale superieure 17, 21-86. The result is NaN unless vol
and price are positive, and for a normal vol whose price no Black vol reaches.
"""

import math

from numpy.typing import ArrayLike

from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.elementwise import elementwise
from sabrnet_solvers.gaussian import PEAK_DENSITY, implied_deviation, mills


@kernel
def log_price(log_strike: float, total_normal_vol: float) -> float:
    """The logarithm of the put's price below the forward, and of the call's above it."""
    if not 0 < total_normal_vol < math.inf:
        return math.nan
    x = abs(math.expm1(log_strike)) / total_normal_vol
    return math.log(total_normal_vol * PEAK_DENSITY * mills(x)[1]) - x * x / 2


@kernel
def total_vol(log_strike: float, log_price: float) -> float:
    """Normal vol times the root of the expiry, over the forward."""
    return implied_deviation(abs(math.expm1(log_strike)), log_price, 1.0)[0]


@kernel
def from_black(log_strike: float, total_vol: float) -> tuple[float, float]:
    """The total normal vol that gives the same price, and its derivative in the total Black vol."""
    exponent, factor, log_vega = black.price_parts(log_strike, total_vol)
    vol, slope = implied_deviation(abs(math.expm1(log_strike)), exponent + min(log_strike, 0.0), factor)
    return vol, slope * log_vega


@kernel
def _each_log_price(log_strikes: FloatArray, vols: FloatArray, results: FloatArray) -> None:
    for index in range(results.size):
        results[index] = log_price(log_strikes[index], vols[index])


@kernel
def _each_total_vol(log_strikes: FloatArray, prices: FloatArray, results: FloatArray) -> None:
    for index in range(results.size):
        results[index] = total_vol(log_strikes[index], prices[index])


@kernel
def _each_from_black(log_strikes: FloatArray, vols: FloatArray, results: FloatArray) -> None:
    for index in range(results.size):
        results[index] = from_black(log_strikes[index], vols[index])[0]


def log_prices(log_strikes: ArrayLike, total_normal_vols: ArrayLike) -> FloatArray:
    """`log_price` on arrays that broadcast."""
    return elementwise(_each_log_price, log_strikes, total_normal_vols)


def total_vols(log_strikes: ArrayLike, log_prices: ArrayLike) -> FloatArray:
    """`total_vol` on arrays that broadcast."""
    return elementwise(_each_total_vol, log_strikes, log_prices)


def from_black_vols(log_strikes: ArrayLike, total_vols: ArrayLike) -> FloatArray:
    """`from_black` on arrays that broadcast: the vols alone."""
    return elementwise(_each_from_black, log_strikes, total_vols)


def to_black_vols(log_strikes: ArrayLike, total_normal_vols: ArrayLike) -> FloatArray:
    """The total Black vols that give the same prices, on arrays that broadcast."""
    return black.total_vols(log_strikes, log_prices(log_strikes, total_normal_vols))
