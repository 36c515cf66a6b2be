"""Words for the quotes that a fit drops, and for the smiles that have no fit."""

import math
from typing import NamedTuple

from sabrnet._calibration import inputs, screening
from sabrnet._calibration.batch import Fits
from sabrnet._engines.selection import AUTO, for_normal_sabr
from sabrnet._errors import DomainError, InputError
from sabrnet_solvers.least_squares import NOT_FINITE

ZERO_WEIGHT = "its weight is zero"
_REASONS = {
    screening.NO_STRIKE: "the strike is blank or not finite",
    screening.LOW_STRIKE: (
        "the strike is at or below minus the {shift}; a {shift} above {needed:.10g} would keep it"
    ),
    screening.NO_VOL: "the vol is blank",
    screening.BAD_VOL: "the vol is not positive and finite",
    screening.NO_WEIGHT: "its weight or spread is blank, or its market is crossed",
    screening.ZERO_WEIGHT: ZERO_WEIGHT,
    screening.WILD: "it is wild: far from the smile that the other quotes make",
}
_FIRST_TO_FIX = ("beta", "nu", "rho")


class DroppedQuote(NamedTuple):
    """A quote that a fit left out.

    Attributes:
        position: its place in the arrays that were passed, from zero.
        strike: as it was given.
        vol: as it was given.
        reason: in words.

    Example:
        >>> strikes, vols = [80, 90, 100, 120], [0.25, 0.0, 0.2, 0.19]
        >>> (quote,) = sabrnet.calibrate(strikes, vols, forward=100, expiry=1, beta=1, warn=False).dropped
        >>> quote.position, quote.strike
        (1, 90.0)
    """

    position: int
    strike: float
    vol: float
    reason: str


def dropped_quotes(fits: Fits, smile: int) -> tuple[DroppedQuote, ...]:
    request, screened, _ = fits.view(smile)
    shift = "shift" if request.shift <= request.quote_shift else "quote_shift"
    dropped = []
    for row, code, *_ in fits.quotes[request.first + screened.kept + request.floors : request.end][
        ::-1
    ].tolist():
        strike, vol = fits.batch.strikes.item(row), fits.batch.vols.item(row)
        reason = _REASONS[code].format(shift=shift, needed=0.0 - strike)
        dropped.append(DroppedQuote(row - request.first, strike, vol, reason))
    return tuple(dropped)


def describe_dropped(dropped: tuple[DroppedQuote, ...]) -> str:
    """How many quotes were dropped, for each reason.

    Wild ones are listed; of others, the lowest speaks for all.
    """
    groups: dict[str, list[DroppedQuote]] = {}
    for quote in dropped:
        groups.setdefault(quote.reason.partition(";")[0], []).append(quote)
    parts = []
    for reason, group in groups.items():
        lowest = min(group, key=lambda quote: quote.strike)
        if reason == _REASONS[screening.WILD]:
            parts.append(f"set aside {describe_wild([quote.strike for quote in group])}")
            continue
        which = "1 quote, at" if len(group) == 1 else f"{len(group)} quotes, the lowest at"
        parts.append(f"dropped {which} strike {lowest.strike:.10g} ({lowest.reason})")
    return "; ".join(parts)


def describe_wild(strikes: list[float]) -> str:
    *others, last = (f"{strike:.10g}" for strike in sorted(strikes))
    if not others:
        return f"the wild quote at strike {last}"
    return f"the wild quotes at strikes {', '.join(others)} and {last}"


def raise_failure(fits: Fits, smile: int) -> None:
    """Raise the reason why a smile has no fit, if it has none."""
    request, screened, outcome = fits.view(smile)
    note = describe_dropped(dropped_quotes(fits, smile)) if screened.fault else ""
    note = f"; {note}" if note else ""
    match screened.fault:
        case screening.BAD_MARKET:
            normal = request.quote_shift == math.inf
            quote_shift, vol_type = (None, "normal") if normal else (request.quote_shift, "lognormal")
            inputs.market(request.forward, request.expiry, request.shift, quote_shift, vol_type, request.beta)
        case screening.NO_QUOTES:
            raise InputError(f"strikes and vols must hold a usable quote, but hold none{note}")
        case screening.IN_PERCENT:
            raise InputError(
                "vols must be decimals (0.2 is 20%), but they look like percent: the lowest is "
                f"{screened.lowest_vol:.10g}. Divide them by 100"
            )
        case screening.OUT_OF_REACH:
            raise InputError(
                f"vols must be within reach of a forward + shift of {screened.level:.10g}, but "
                "the lowest normal "
                f"vol is {screened.lowest_vol:.10g}: if they are in bp or percent, pass decimals "
                "(0.0085 is 85 bp); "
                "if not, pass a larger shift"
            )
        case screening.TOO_FEW:
            free = screening.count_free(request)
            to_fix = [name for name in _FIRST_TO_FIX if math.isnan(getattr(request, name))][
                : free - screened.distinct
            ]
            raise InputError(
                f"fitting {free} parameters needs quotes at as many different strikes, but vols has "
                f"{screened.distinct}: hold {' and '.join(to_fix)} by passing "
                f"{', '.join(f'{name}=' for name in to_fix)}{note}"
            )
        case screening.MONEY_OUTSIDE:
            side = "below" if screened.highest_strike < 0 else "above"
            raise InputError(
                f"match_atm needs a quote at the forward or one on each side, but all lie {side} it"
            )
    if request.shift == math.inf:
        for_normal_sabr(fits.choice, outcome.scaled_nu)
    name = fits.engine(smile).name
    if smile in fits.departures and fits.choice != AUTO:
        raise DomainError(
            f"the fit leaves the domain of {name!r}: {fits.departures[smile]}. Use engine='auto'"
        )
    if outcome.status == NOT_FINITE:
        goal = (
            "no alpha reproduces the vol at the money"
            if request.match_atm
            else "no start gives a vol at every strike"
        )
        raise DomainError(
            f"engine {name!r} has broken down on these quotes: {goal}. "
            "Check the held parameters and the shift, or use another engine"
        )
