"""Remove calendar arbitrage from a surface, from the first expiry to the last.

Where a smile's total variance is below that of the one before it, it is fitted again with that variance as a
floor. A cube is left alone: each of its expiries has another underlying swap, so no arbitrage links them.
"""

import itertools
import math
import warnings

import numpy as np

from sabrnet._calibration.batch import Fits
from sabrnet._calibration.fit import Fit
from sabrnet._calibration.records import Batch
from sabrnet._engines.base import Engine
from sabrnet._errors import InputError, SabrnetWarning
from sabrnet._smile import Smile
from sabrnet._surface.arbitrage import calendar_violations, least_vols
from sabrnet._surface.interpolation import SAME_YEARS
from sabrnet._surface.quoted import MARKET_KEYS, QuoteTable
from sabrnet_solvers.conversion import convert

_STRIKES_A_FLOOR = 3  # of those that are scanned for arbitrage
_MARGIN = 1.0003  # a floor gives a little, and the smile may sag between two
_FLOOR_WEIGHTS = (1e2, 1e4, 1e6)  # each is tried if the one before was too light
# Forwards of one underlying differ by less than this in their logarithm, plus as much for each year between.
_LARGEST_CARRY = 0.5


def without_calendar_arbitrage(table: QuoteTable, fits: Fits) -> Fits:
    if table.tenors is not None:
        return fits
    started, lifted = fits.batch._replace(requests=fits.from_outcomes()), {}
    for group in table.groups(*MARKET_KEYS):
        numbers = sorted(group[fits.converged[group]].tolist(), key=started.requests["expiry"].item)
        smiles = [Fit(fits, number).smile for number in numbers]
        if not all(itertools.starmap(_may_follow, itertools.pairwise(smiles))):
            continue
        for place, number in list(enumerate(numbers))[1:]:
            if refit := _lifted(
                started.take(np.array([number])), smiles[place - 1], smiles[place], fits.choice
            ):
                smiles[place] = Fit(refit, 0).smile
                lifted[number] = refit.batch._replace(requests=refit.from_outcomes())
    if not lifted:
        return fits
    parts = [lifted.get(number) or started.take(np.array([number])) for number in range(len(table))]
    return Fits(_joined(parts), fits.choice, workers=fits.workers)


def _lifted(batch: Batch, earlier: Smile, later: Smile, engine: str | Engine) -> Fits | None:
    """The later smile's fit above the earlier one; None if it needs no lifting, or cannot be lifted."""
    try:
        if not calendar_violations(earlier, later):
            return None
        for weight in _FLOOR_WEIGHTS:
            refit = Fits(_with_floors(batch, earlier, later, weight), engine)
            if not calendar_violations(earlier, Fit(refit, 0).smile):
                return refit
    except InputError:  # an expansion has broken down, and has no variance to compare
        pass
    warnings.warn(
        f"the smile at expiry {later.expiry:.6g} keeps its calendar arbitrage: with match_atm or the held "
        "parameters, it cannot be lifted above the one before it",
        SabrnetWarning,
        stacklevel=2,
    )
    return None


def _may_follow(earlier: Smile, later: Smile) -> bool:
    """Whether two smiles can be of one surface.

    A table need not say that they are of different underlyings.
    """
    if later.expiry <= earlier.expiry * (1 + SAME_YEARS) or math.isinf(earlier.shift) != math.isinf(
        later.shift
    ):
        return False
    carry = (
        0.0
        if math.isinf(later.shift)
        else math.log((later.forward + later.shift) / (earlier.forward + earlier.shift))
    )
    return abs(carry) < _LARGEST_CARRY * (1 + later.expiry - earlier.expiry)


def _with_floors(batch: Batch, earlier: Smile, later: Smile, weight: float) -> Batch:
    """One smile's batch, and after its quotes the least vols that it may have, of the quotes' own type."""
    strikes, vols = (values[::_STRIKES_A_FLOOR] for values in least_vols(earlier, later))
    requests, root_time = batch.requests.copy(), math.sqrt(later.expiry)
    level, quote_level = later.forward + later.shift, later.forward + requests["quote_shift"].item()
    quotable = strikes - later.forward > -quote_level
    floors = [
        convert(strike - later.forward, _MARGIN * vol * root_time, level, quote_level)[0] / root_time
        for strike, vol in zip(strikes[quotable].tolist(), vols[quotable].tolist(), strict=True)
    ]
    strikes, vols = strikes[quotable][np.isfinite(floors)], np.array(floors)[np.isfinite(floors)]
    requests["floors"], requests["end"] = len(strikes), len(batch.strikes) + len(strikes)
    _, _, _, weights, set_aside = _in_full(batch)
    return Batch(
        requests,
        np.append(batch.strikes, strikes),
        np.append(batch.vols, vols),
        np.append(weights, np.full(len(strikes), weight)),
        np.append(set_aside, np.zeros(len(strikes), bool)),
    )


def _in_full(batch: Batch) -> Batch:
    """With a weight and a flag for every quote."""
    count = len(batch.strikes)
    weights = batch.weights if len(batch.weights) else np.ones(count)
    return batch._replace(
        weights=weights, set_aside=batch.set_aside if len(batch.set_aside) else np.zeros(count, bool)
    )


def _joined(batches: list[Batch]) -> Batch:
    joined = Batch(*map(np.concatenate, zip(*map(_in_full, batches), strict=True)))
    sizes = joined.requests["end"] - joined.requests["first"]
    joined.requests["end"] = np.cumsum(sizes)
    joined.requests["first"] = joined.requests["end"] - sizes
    return joined
