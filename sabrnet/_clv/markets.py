"""What a CLV model reads from each kind of market."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from sabrnet import _arguments as check
from sabrnet._arguments import NO_BARRIER
from sabrnet._engines.pde import PDE
from sabrnet._engines.selection import AUTO
from sabrnet._errors import InputError
from sabrnet._fields import check_fields
from sabrnet._local_volatility.surface import LocalVolSurface
from sabrnet._smile import Smile
from sabrnet._surface.surface import Surface
from sabrnet.heston import Heston
from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.clv.collocation import Marginal
from sabrnet_solvers.gaussian import PEAK_DENSITY
from sabrnet_solvers.heston import fourier, moments
from sabrnet_solvers.sabr import coordinates, wing
from sabrnet_solvers.sabr.evaluator import NO_DERIVATIVES, VOL

_KINDS = "Heston, Black, Smile, Surface or LocalVolSurface"
_BUMP = 1e-4  # of a log strike, in deviations
_EXACT_DISTANCE = 3.5  # beyond it a SABR smile is continued, and its density is not the model's


@dataclass(frozen=True, kw_only=True)
class Black:
    """A market with one vol at every strike and expiry.

    Attributes:
        spot: Today's price; positive.
        rate: The interest rate, continuously compounded, as a decimal.
        dividend: The dividend yield, likewise.
        vol: Annual, as a decimal; positive.

    Raises:
        InputError: A parameter is outside its range.

    Example:
        >>> from sabrnet import clv
        >>> market = clv.Black(spot=100, rate=0.05, vol=0.2)
        >>> round(clv.fit(market, 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.0)).price(100.0, 1.0), 4)
        10.4506
    """

    spot: float
    rate: float = 0.0
    dividend: float = 0.0
    vol: float

    def __post_init__(self) -> None:
        check_fields(self, spot=check.POSITIVE, rate=check.FINITE, dividend=check.FINITE, vol=check.POSITIVE)


Market = Black | Heston | Smile | Surface | LocalVolSurface


class Section(NamedTuple):
    """A market at one date."""

    level: float  # the forward plus the shift
    shift: float
    discount: float
    marginal: Marginal


def spot(market: Market, tenor: float | None) -> float:
    """Today's level. A SABR surface holds its first forward until then."""
    if not isinstance(market, Market):
        raise InputError(f"market must be a {_KINDS}, but is a {type(market).__name__}")
    first = market.smile(market.expiries[0], tenor) if isinstance(market, Surface) else market
    if isinstance(first, Smile) and first.shift == NO_BARRIER:
        raise InputError("CLV needs a market with a finite shift, but this is normal SABR: shift = inf")
    if isinstance(market, Surface):
        return market.smile(market.expiries[0], tenor).forward
    if tenor is not None:
        raise InputError(f"tenor must be None unless the market is a cube, but tenor = {tenor!r}")
    if isinstance(market, LocalVolSurface):
        return float(market.forward(0.0))
    return market.forward if isinstance(market, Smile) else market.spot


def bends(market: Market) -> FloatArray:
    """The dates at which the term structure may have a corner."""
    return market.expiries if isinstance(market, Surface | LocalVolSurface) else np.empty(0)


def sections(market: Market, tenor: float | None, expiry: float) -> Iterator[Section]:
    """The market at a date, and then a slower, more exact reading of it if there is one."""
    if isinstance(market, Smile | Surface):
        smile = market.smile(expiry, tenor) if isinstance(market, Surface) else replace(market, expiry=expiry)
        level = smile.forward + smile.shift
        yield Section(level, smile.shift, 1.0, _sabr(smile))
        # Near zero the distribution function can be so flat that the network's error tips it over.
        if smile.engine == AUTO and smile.engine_used != PDE.name:
            yield Section(level, smile.shift, 1.0, _sabr(replace(smile, engine=PDE)))
    elif isinstance(market, LocalVolSurface):
        yield Section(float(market.forward(expiry)) + market.shift, market.shift, 1.0, _local(market, expiry))
    else:
        root_time = math.sqrt(expiry)
        marginal = _heston(market, expiry) if isinstance(market, Heston) else _black(market.vol * root_time)
        forward = market.spot * math.exp((market.rate - market.dividend) * expiry)
        yield Section(forward, 0.0, math.exp(-market.rate * expiry), marginal)


def _black(total_vol: float) -> Marginal:
    def evaluate(log_strikes: FloatArray) -> tuple[FloatArray, FloatArray]:
        scores = log_strikes / total_vol + total_vol / 2
        return np.exp(black.log_prices(log_strikes, total_vol)), ndtr(
            np.where(log_strikes < 0, scores, -scores)
        )

    return Marginal(evaluate, total_vol)


def _heston(market: Heston, expiry: float) -> Marginal:
    parameters = market._parameters
    if moments.is_frozen(parameters):
        raise InputError(f"CLV needs a market with some variance, but there is none in {market}")

    def evaluate(log_strikes: FloatArray) -> tuple[FloatArray, FloatArray]:
        found = fourier.invert(parameters, expiry, log_strikes)
        return np.exp(found.log_price), found.tail

    return Marginal(evaluate, market.vol(market.forward(expiry), expiry) * math.sqrt(expiry))


def _local(surface: LocalVolSurface, expiry: float) -> Marginal:
    """Before the first date that the surface's mesh resolves, that date's distribution is shrunk."""
    model = surface._model
    time = max(expiry, model.earliest)
    shrink = math.sqrt(expiry / time)
    deviation = shrink * float(model.prices(time, np.ones(1))[0]) / PEAK_DENSITY

    def prices(log_strikes: FloatArray) -> FloatArray:
        return shrink * model.prices(time, 1 + np.expm1(log_strikes) / shrink)

    served = np.log1p(shrink * np.expm1(model.served))
    return Marginal(partial(_with_tails, prices, deviation), deviation, 0.0, *served)


def _with_tails(
    price: Callable[[FloatArray], FloatArray], deviation: float, log_strikes: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Out-of-the-money prices and their slopes, over a bump small enough to integrate back to them."""
    bumped = log_strikes + _BUMP * deviation * np.array([[-1], [0], [1]])
    strikes, sign = np.exp(bumped), np.where(log_strikes < 0, 1.0, -1.0)
    prices = price(bumped.ravel()).reshape(bumped.shape)
    prices += np.maximum(sign * (strikes - 1), 0.0)  # where a bump crosses the money
    return prices[1], sign * (prices[2] - prices[0]) / (strikes[2] - strikes[0])


def _sabr(smile: Smile) -> Marginal:
    scaled = smile._scaled

    def prices(log_strikes: FloatArray) -> FloatArray:
        total_vols = scaled.evaluate(log_strikes, NO_DERIVATIVES)[:, VOL]
        return scaled.time_values(log_strikes, total_vols) / scaled.level

    _, scaled_alpha, scaled_nu, beta, rho, *_ = scaled
    soft_rho = wing.softened_rho(scaled_alpha, scaled_nu, beta, rho)
    with np.errstate(invalid="ignore", divide="ignore"):  # the lower end may lie beyond a strike of zero
        ends = coordinates.log_strike_at(
            scaled_alpha, scaled_nu, beta, soft_rho, np.array([-1, 1]) * _EXACT_DISTANCE
        )
    lowest, highest = (
        np.fmax(ends[0], wing.MIDDLE.lowest_log_strike),
        min(ends[1], wing.MIDDLE.highest_log_strike),
    )
    evaluate = partial(_with_tails, prices, scaled_alpha)
    return Marginal(evaluate, scaled_alpha, smile.mass_at_zero, float(lowest), float(highest))
