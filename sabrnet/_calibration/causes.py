"""Why a fit is poor, where the quotes themselves show it.

Any model's put P(K) is convex and rises more slowly than the strike. If the forward is absorbed at minus the
shift, P is also zero there, so P / (K + shift) rises with the strike. Quotes that break these rules are out
of reach at any parameters: Davis and Hobson (2007), The Range of Traded Option Prices.
"""

import math

import numpy as np

from sabrnet._calibration.batch import Fits
from sabrnet._calibration.faults import describe_wild
from sabrnet._calibration.outliers import USUAL_THRESHOLD, find_wild
from sabrnet._calibration.screening import SAME_STRIKE
from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.gaussian import PEAK_DENSITY

# Smaller breaches, as probabilities, come from rounding and from the bid-ask spread.
_LEAST_BREACH = 0.01
_TELLING_ERROR = 0.15  # a few quotes that are less far off than this do not make a fit poor

_erfc = np.vectorize(math.erfc, otypes=[float])  # SciPy's takes longer to import than a cube takes to fit


def explain(fits: Fits, smiles: IntArray) -> dict[int, str]:
    """The cause of each of these poor fits that has one."""
    causes = _out_of_reach(fits, smiles)
    owners, wild = fits.batch.owners(), dict[int, list[float]]()
    bounded = fits.batch.requests["shift"][smiles] < math.inf
    for group in (smiles[bounded], smiles[~bounded]):
        for row in (
            find_wild(fits, group, fits.engine(group[0]).guide, USUAL_THRESHOLD, _TELLING_ERROR)
            if len(group)
            else ()
        ):
            wild.setdefault(int(owners[row]), []).append(fits.batch.strikes[row])
    for smile, strikes in wild.items():
        causes[smile] = f"the others fit well without {describe_wild(strikes)}"
    return causes


def _out_of_reach(fits: Fits, smiles: IntArray) -> dict[int, str]:
    rows = fits.batch.rows_of(smiles)
    rows = rows[fits.used[rows]]
    owners, quotes = fits.batch.owners()[rows], fits.quotes[rows]
    order = np.lexsort((quotes["offset"], owners))
    owners, quotes = owners[order], quotes[order]
    new = np.append(True, (np.diff(owners) != 0) | (np.diff(quotes["offset"]) > SAME_STRIKE))
    owners, quotes = owners[new], quotes[new]

    requests, levels, offsets = (
        fits.batch.requests[owners],
        fits.screenings["level"][owners],
        quotes["offset"],
    )
    puts = _puts(offsets, quotes["target"], (requests["forward"] + requests["quote_shift"]) / levels)
    strikes = fits.batch.strikes[quotes["position"]]
    # Between two strikes of a smile: the probability of ending below them.
    with np.errstate(all="ignore"):
        slopes = np.where(np.diff(owners) == 0, np.diff(puts) / np.diff(offsets), math.nan)
        too_dear = np.where(requests["shift"] < math.inf, puts / (1 + offsets), math.nan)[:-1] - slopes
    breaches = np.fmax(np.fmax(-slopes, slopes - 1), np.append(math.nan, -np.diff(slopes)))

    causes, worst = {}, {}
    for row in _worst_of_each(breaches, owners):
        worst[owners[row]] = breaches[row]
        causes[int(owners[row])] = (
            f"the quotes near strike {strikes[row]:.10g} allow an arbitrage, which no model fits"
        )
    for row in _worst_of_each(np.where(slopes > 0, too_dear, math.nan), owners):
        if too_dear[row] > worst.get(owners[row], 0.0):
            needed = puts[row] / slopes[row] * levels[row] - strikes[row]
            quote_shift = requests["quote_shift"][row]
            keep = "" if quote_shift == math.inf else f", with quote_shift = {quote_shift:g}"
            causes[int(owners[row])] = (
                f"no model absorbed at {0.0 - requests['shift'][row]:g} reaches the put prices near strike "
                f"{strikes[row]:.10g}, which need a lower barrier: try a shift well above "
                f"{needed:.2g}, or inf at beta = 0{keep}"
            )
    return causes


def _worst_of_each(breaches: FloatArray, owners: IntArray) -> IntArray:
    rows = np.flatnonzero(breaches > _LEAST_BREACH)
    rows = rows[np.argsort(-breaches[rows])]
    return rows[np.unique(owners[rows], return_index=True)[1]]


def _puts(offsets: FloatArray, total_vols: FloatArray, levels: FloatArray) -> FloatArray:
    """By Black's formula at a finite level, and otherwise by Bachelier's."""
    puts, normal = np.empty(len(offsets)), np.isinf(levels)
    deviations = offsets[normal] / total_vols[normal]
    density = PEAK_DENSITY * np.exp(-(deviations**2) / 2)
    puts[normal] = offsets[normal] * _below(deviations) + total_vols[normal] * density
    offsets, vols, levels = offsets[~normal], total_vols[~normal], levels[~normal]
    upper = np.log1p(offsets / levels) / vols + vols / 2
    puts[~normal] = (levels + offsets) * _below(upper) - levels * _below(upper - vols)
    return puts


def _below(deviations: FloatArray) -> FloatArray:
    return _erfc(-deviations * math.sqrt(0.5)) / 2
