"""From a caller's quotes to scaled ones: which to drop, their weights, and whether a fit can start."""

import math
from typing import Any

import numpy as np

from sabrnet._calibration.records import Records
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.routines import routine
from sabrnet_solvers.sabr.evaluator import PARAMETERS

# Why a quote is dropped.
USABLE, NO_STRIKE, LOW_STRIKE, NO_VOL, BAD_VOL, NO_WEIGHT, ZERO_WEIGHT, WILD = range(8)
# Why a smile cannot be fitted.
NO_FAULT, BAD_MARKET, NO_QUOTES, IN_PERCENT, OUT_OF_REACH, TOO_FEW, MONEY_OUTSIDE = range(7)

# Black vols all above the first are suspect. They are refused above the second, or if their total vol,
# which the expiry does not excuse, is above the third as well.
SUSPECT_VOL, _ABSURD_VOL, _ABSURD_TOTAL_VOL = 3.0, 10.0, 2.2
# At this total normal vol over the forward, the option at the money is worth the whole forward.
_ABSURD_NORMAL_VOL = math.sqrt(2 * math.pi)
SAME_STRIKE = 1e-9  # as scaled
FAR_DEVIATIONS = 20.0
# Normal SABR has no unit of price, so a fit takes the one in which the lowest total vol is about this.
_LOWEST_NORMAL_SABR_VOL = 0.1


@kernel
def screen(
    requests: Records,
    strikes: FloatArray,
    vols: FloatArray,
    weights: FloatArray,
    set_aside: BoolArray,
    screenings: Records,
    quotes: Records,
) -> int:
    """Fill the screenings and the quotes of a batch, and count the smiles of normal SABR."""
    unbounded = 0
    for smile in range(len(requests)):
        request, screening = requests[smile], screenings[smile]
        front, back, screening.faulty, screening.lowest_vol = request.first, request.end, 0, math.inf
        for row in range(request.first, request.end):
            weight = weights[row] if len(weights) else 1.0
            reason = _reason(strikes[row], min(request.shift, request.quote_shift), vols[row], weight)
            reason = WILD if reason == USABLE and len(set_aside) and set_aside[row] else reason
            if reason == USABLE:
                quote, front = quotes[front], front + 1
                screening.lowest_vol = min(screening.lowest_vol, vols[row])
            else:
                quote, back = quotes[back - 1], back - 1
                screening.faulty += reason != ZERO_WEIGHT
            quote.position, quote.reason, quote.root_weight = row, reason, math.sqrt(weight)
        screening.kept = front - request.first - request.floors
        _scale(request, screening, strikes, vols, quotes[request.first : front])
        _summarise(request, screening, quotes[request.first : request.first + screening.kept])
        screening.fault = _fault(request, screening)
        unbounded += request.shift == math.inf
    return unbounded


@routine
def _reason(strike: float, shift: float, vol: float, weight: float) -> int:
    if not abs(strike) < math.inf:
        return NO_STRIKE
    if not 0 < vol < math.inf:
        return NO_VOL if math.isnan(vol) else BAD_VOL
    if strike + shift <= 0:
        return LOW_STRIKE
    if not weight > 0:
        return NO_WEIGHT if math.isnan(weight) else ZERO_WEIGHT
    return USABLE


@routine
def _scale(request: Any, screening: Any, strikes: FloatArray, vols: FloatArray, quotes: Records) -> None:
    normal, unbounded, root_time = (
        request.quote_shift == math.inf,
        request.shift == math.inf,
        math.sqrt(request.expiry),
    )
    quote_level, level = request.forward + request.quote_shift, request.forward + request.shift
    if unbounded:
        level = screening.lowest_vol * root_time * (1.0 if normal else quote_level) / _LOWEST_NORMAL_SABR_VOL
    screening.level, screening.unit = level, root_time / level if normal else root_time
    size = 0.0
    for row in range(len(quotes)):
        quote = quotes[row]
        strike = strikes[quote.position]
        quote.offset, quote.target = (strike - request.forward) / level, vols[quote.position] * screening.unit
        quote.strike = quote.offset if unbounded else math.log((strike + request.shift) / level)
        if row < screening.kept:
            if request.by_vega:
                gap = quote.offset
                if not normal:
                    gap = (
                        math.log((strike + request.quote_shift) / quote_level)
                        - quote.target * quote.target / 2
                    )
                quote.root_weight *= math.exp(-gap * gap / (4 * quote.target * quote.target))
            size = math.hypot(size, quote.root_weight * quote.target)
    for row in range(len(quotes)):
        # A floor's weight is that of its relative shortfall.
        quotes[row].root_weight /= size if row < screening.kept else quotes[row].target


@routine
def _summarise(request: Any, screening: Any, quotes: Records) -> None:
    seen, distinct, far, most = np.empty(PARAMETERS), 0, 0, 0.0
    lowest, highest, below, above = math.inf, -math.inf, -math.inf, math.inf
    normal = request.quote_shift == math.inf
    for row in range(len(quotes)):
        strike = quotes[row].strike
        new = distinct < PARAMETERS
        for earlier in range(distinct):
            new &= abs(strike - seen[earlier]) > SAME_STRIKE
        if new:
            seen[distinct], distinct = strike, distinct + 1
        lowest, highest = min(lowest, strike), max(highest, strike)
        below = max(below, strike) if strike <= SAME_STRIKE else below
        above = min(above, strike) if strike >= -SAME_STRIKE else above
        deviations = abs(quotes[row].offset) / quotes[row].target
        deviations *= 1.0 if normal else screening.level / (request.forward + request.quote_shift)
        most, far = max(most, deviations), far + (deviations > FAR_DEVIATIONS)
    screening.distinct, screening.lowest_strike, screening.highest_strike = distinct, lowest, highest
    screening.most_deviations, screening.far_share = most, far / len(quotes)
    screening.below_money, screening.above_money = below, above

    on_below = on_above = sum_below = sum_above = 0.0  # a strike may repeat
    for row in range(len(quotes)):
        is_below, is_above = quotes[row].strike == below, quotes[row].strike == above
        on_below, sum_below = on_below + is_below, sum_below + is_below * quotes[row].target
        on_above, sum_above = on_above + is_above, sum_above + is_above * quotes[row].target
    share = share_above(below, above)
    screening.money_vol = (1 - share) * sum_below / on_below + share * sum_above / on_above


@routine
def share_above(below: float, above: float) -> float:
    """The upper strike's share in the vol at the money, which is linear between the nearest on each side."""
    return -below / (above - below) if above - below > 2 * SAME_STRIKE else 0.5


@routine
def count_free(request: Any) -> Any:
    """How many parameters are to be fitted."""
    return 0 + np.isnan(request.alpha) + np.isnan(request.beta) + np.isnan(request.nu) + np.isnan(request.rho)


@routine
def _fault(request: Any, screening: Any) -> int:
    lowest, lowest_total = screening.lowest_vol, screening.lowest_vol * screening.unit
    normal, fault = request.quote_shift == math.inf, NO_FAULT
    other_beta = request.shift == math.inf and request.beta != 0
    positive = request.forward + request.shift > 0 and request.forward + request.quote_shift > 0
    if not (positive and 0 < request.expiry < math.inf and abs(request.forward) < math.inf) or other_beta:
        fault = BAD_MARKET
    elif not screening.kept:
        fault = NO_QUOTES
    elif normal and lowest_total > _ABSURD_NORMAL_VOL:
        fault = OUT_OF_REACH
    elif not normal and lowest > SUSPECT_VOL and (lowest > _ABSURD_VOL or lowest_total > _ABSURD_TOTAL_VOL):
        fault = IN_PERCENT
    elif count_free(request) > screening.distinct:
        fault = TOO_FEW
    elif request.match_atm and math.isnan(screening.money_vol):
        fault = MONEY_OUTSIDE
    return fault
