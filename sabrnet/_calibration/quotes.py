"""From a caller's quotes to scaled ones: which to drop and why, their weights, and a check of their unit."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet._arguments import NO_BARRIER, choice, floats
from sabrnet._errors import InputError
from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.compilation import formula, kernel

_USABLE, _NO_STRIKE, _LOW_STRIKE, _NO_VOL, _BAD_VOL, _NO_WEIGHT, _ZERO_WEIGHT = range(7)
ZERO_WEIGHT = "its weight is zero"
_REASONS = {
    _NO_STRIKE: "the strike is blank or not finite",
    _LOW_STRIKE: "the strike is at or below minus the shift; a shift above {needed:.10g} would keep it",
    _NO_VOL: "the vol is blank",
    _BAD_VOL: "the vol is not positive and finite",
    _NO_WEIGHT: "its weight or spread is blank, or its market is crossed",
    _ZERO_WEIGHT: ZERO_WEIGHT,
}

# Black vols all above the first are suspect. They are refused above the second, or if their total vol,
# which the expiry does not excuse, is above the third as well.
_SUSPECT_VOL, _ABSURD_VOL, _ABSURD_TOTAL_VOL = 3.0, 10.0, 2.2
# At this total normal vol over the forward, the option at the money is worth the whole forward.
_ABSURD_NORMAL_VOL = math.sqrt(2 * math.pi)
SAME_STRIKE = 1e-9  # in log strike
# Normal SABR has no unit of price, so a fit takes the one in which the lowest total vol is this.
LOWEST_NORMAL_SABR_VOL = 0.1
_MOST_PARAMETERS = 4
_EQUAL_WEIGHTS = np.empty(0)


class DroppedQuote(NamedTuple):
    """A quote that a fit left out. `position` counts from zero in the arrays that were passed."""

    position: int
    strike: float
    vol: float
    reason: str


class Quotes(NamedTuple):
    """The quotes that a fit keeps."""

    strikes: FloatArray
    vols: FloatArray
    scaled: FloatArray  # rows: log strikes (in normal SABR, offsets over `level`), total vols, root weights
    level: float  # the unit of price: the shifted forward, if that is finite
    unit: float  # a total vol over the vol as quoted
    distinct: int  # different strikes, counted no further than there are parameters
    dropped: tuple[DroppedQuote, ...]
    suspect: bool  # the vols could be in percent


def prepare(
    strikes: ArrayLike,
    vols: ArrayLike,
    weights: ArrayLike | str | None,
    spreads: ArrayLike | None,
    market: tuple[float, float, float],
    normal: bool,
) -> Quotes:
    """`market` is the forward, the expiry and the shift."""
    forward, expiry, shift = market
    strikes = _column("strikes", strikes)
    vols = _column("vols", vols, len(strikes))
    by_vega = isinstance(weights, str) and bool(choice("weights", weights, ("vega",)))
    given = _given_weights(None if by_vega else weights, spreads, len(strikes))
    level = 1.0 if shift == NO_BARRIER else forward + shift
    unit = math.sqrt(expiry) / level if normal else math.sqrt(expiry)
    scaled, reasons = np.empty((3, len(strikes))), np.empty(len(strikes), np.int64)
    kept, distinct, lowest = _scale(
        strikes, vols, given, forward, shift, unit, normal, by_vega, scaled, reasons
    )
    dropped: tuple[DroppedQuote, ...] = ()
    if kept < len(strikes):
        dropped = tuple(
            DroppedQuote(int(i), float(strikes[i]), float(vols[i]), _reason(reasons[i], strikes[i]))
            for i in np.flatnonzero(reasons)
        )
        strikes, vols, scaled = strikes[reasons == _USABLE], vols[reasons == _USABLE], scaled[:, :kept].copy()
    if not kept:
        raise InputError(f"strikes and vols must hold a usable quote, but hold none{dropped_note(dropped)}")
    if shift == NO_BARRIER:
        level = lowest * unit / LOWEST_NORMAL_SABR_VOL
        scaled[:2] /= level
        scaled[2] *= level
        return Quotes(strikes, vols, scaled, level, unit / level, distinct, dropped, suspect=False)
    suspect = _check_unit(lowest, unit, normal, level)
    return Quotes(strikes, vols, scaled, level, unit, distinct, dropped, suspect)


def describe_dropped(dropped: tuple[DroppedQuote, ...]) -> str:
    """How many quotes were dropped, for each reason. The lowest strike speaks for all that need a shift."""
    groups: dict[str, list[DroppedQuote]] = {}
    for quote in dropped:
        groups.setdefault(quote.reason.partition(";")[0], []).append(quote)
    parts = []
    for group in groups.values():
        lowest = min(group, key=lambda quote: quote.strike)
        which = "1 quote, at" if len(group) == 1 else f"{len(group)} quotes, the lowest at"
        parts.append(f"dropped {which} strike {lowest.strike:.10g} ({lowest.reason})")
    return "; ".join(parts)


def dropped_note(dropped: tuple[DroppedQuote, ...]) -> str:
    """The end of an error message."""
    return f"; {describe_dropped(dropped)}" if dropped else ""


def shares_of_the_money(log_strikes: FloatArray) -> FloatArray:
    """Each quote's share in the vol at the money: linear in log strike between the nearest on each side."""
    below, above = log_strikes[log_strikes <= SAME_STRIKE], log_strikes[log_strikes >= -SAME_STRIKE]
    if not (len(below) and len(above)):
        side = "below" if len(below) else "above"
        raise InputError(f"match_atm needs a quote at the forward or one on each side, but all lie {side} it")
    low, high = below.max(), above.min()
    upper_share = -low / (high - low) if high - low > 2 * SAME_STRIKE else 0.5
    on_low, on_high = log_strikes == low, log_strikes == high
    return (1 - upper_share) * on_low / on_low.sum() + upper_share * on_high / on_high.sum()


def _reason(code: int, strike: float) -> str:
    return _REASONS[code].format(needed=0.0 - strike)


def _column(name: str, value: Any, length: int | None = None) -> FloatArray:
    """A copy, which the caller cannot change later, with NaN for a blank."""
    try:
        column = floats(name, value)
    except InputError:
        if np.isscalar(value) or not np.iterable(value):
            raise
        column = floats(name, [math.nan if str(cell).strip() in ("", "<NA>") else cell for cell in value])
    if column.ndim > 1:
        raise InputError(f"{name} must have one dimension, but has shape {column.shape}")
    if length is not None and column.size != length:
        raise InputError(f"{name} must have one value for each of {length} strikes, but has {column.size}")
    return column.flatten()


def _given_weights(weights: Any, spreads: ArrayLike | None, length: int) -> FloatArray:
    given = _EQUAL_WEIGHTS
    if weights is not None:
        given = _column("weights", weights, length)
        for i in np.flatnonzero((given < 0) | np.isinf(given))[:1]:
            raise InputError(f"weights must be finite and not negative, but weights[{i}] = {given[i]:.10g}")
    if spreads is not None:
        widths = _column("spreads", spreads, length)
        widths[(widths < 0) | np.isinf(widths)] = math.nan
        tightest = widths[widths > 0].min() if (widths > 0).any() else 1.0
        # A locked market would have an infinite weight: it counts as the tightest of the others.
        given = (tightest / np.maximum(widths, tightest)) ** 2 * (given if len(given) else 1.0)
    return given


def _check_unit(lowest: float, unit: float, normal: bool, forward: float) -> bool:
    if normal and lowest * unit > _ABSURD_NORMAL_VOL:
        raise InputError(
            f"vols must be within reach of a forward + shift of {forward:.10g}, but the lowest normal vol is "
            f"{lowest:.10g}: if they are in bp or percent, pass decimals (0.0085 is 85 bp); "
            "if not, pass a larger shift"
        )
    suspect = not normal and lowest > _SUSPECT_VOL
    if suspect and (lowest > _ABSURD_VOL or lowest * unit > _ABSURD_TOTAL_VOL):
        raise InputError(
            f"vols must be decimals (0.2 is 20%), but they look like percent: the lowest is {lowest:.10g}. "
            "Divide them by 100"
        )
    return suspect


@formula
def _screen(strike: float, shift: float, vol: float, weight: float) -> int:
    if not math.isfinite(strike):
        return _NO_STRIKE
    if not 0 < vol < math.inf:
        return _NO_VOL if math.isnan(vol) else _BAD_VOL
    if strike + shift <= 0:
        return _LOW_STRIKE
    if not weight > 0:
        return _NO_WEIGHT if math.isnan(weight) else _ZERO_WEIGHT
    return _USABLE


@kernel
def _scale(
    strikes: FloatArray,
    vols: FloatArray,
    weights: FloatArray,
    forward: float,
    shift: float,
    unit: float,
    normal: bool,
    by_vega: bool,
    scaled: FloatArray,
    reasons: IntArray,
) -> tuple[int, int, float]:
    """Fill `reasons`, and `scaled` for the usable quotes. Return their count, `distinct` and lowest vol."""
    kept, distinct, lowest, size = 0, 0, math.inf, 0.0
    seen = np.zeros(_MOST_PARAMETERS)
    for i in range(len(strikes)):
        weight = weights[i] if len(weights) else 1.0
        reasons[i] = _screen(strikes[i], shift, vols[i], weight)
        if reasons[i] != _USABLE:
            continue
        total_vol, root_weight, unbounded = vols[i] * unit, math.sqrt(weight), shift == NO_BARRIER
        log_strike = strikes[i] - forward if unbounded else math.log((strikes[i] + shift) / (forward + shift))
        if by_vega:
            gap = math.expm1(log_strike) if normal else log_strike - total_vol * total_vol / 2
            gap = log_strike if unbounded else gap
            root_weight *= math.exp(-((gap / total_vol) ** 2) / 4)
        scaled[0, kept], scaled[1, kept], scaled[2, kept] = log_strike, total_vol, root_weight
        kept, lowest, size = kept + 1, min(lowest, vols[i]), math.hypot(size, root_weight * total_vol)
        new = distinct < _MOST_PARAMETERS
        for j in range(distinct):
            new &= abs(log_strike - seen[j]) > SAME_STRIKE
        if new:
            seen[distinct] = log_strike
            distinct += 1
    for i in range(kept):
        scaled[2, i] /= size
    return kept, distinct, lowest
