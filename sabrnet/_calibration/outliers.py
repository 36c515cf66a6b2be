"""Wild quotes: a few that lie far from the smile that all the others make.

They are found by deleting, one at a time, the quote whose loss helps the fit most. That is the one with the
largest e^2 / (1 - h), for its error e and its leverage h: Cook and Weisberg (1982), Residuals and Influence
in Regression. Errors are relative here, or a huge vol would have the fit to itself.
"""

import math

import numpy as np

from sabrnet._calibration.batch import Fits
from sabrnet._calibration.records import NAMES, Request, columns
from sabrnet._calibration.screening import count_free
from sabrnet._calibration.verdict import POOR_MISFIT
from sabrnet._engines.base import Engine
from sabrnet_solvers.arrays import IntArray

USUAL_THRESHOLD = 8.0  # a wild quote is this many times further from the smile than the others, by their RMS
LEAST_WILD_ERROR = 0.1  # and this far, relative to its vol
_QUOTES_A_WILD_ONE, _MOST_WILD = 6, 8
_LEAST_SPARE = 2  # quotes beyond the parameters, without which any remainder fits
_WATCHING_WEIGHT = 1e-14  # a deleted quote stays, so that its error is known
_LEAST_FREEDOM = 1e-6  # of 1 - h
_LEAST_GAIN = 0.3  # deleting one of a few wild quotes removes this share of the squared errors


def find_wild(
    fits: Fits, smiles: IntArray, engine: str | Engine, threshold: float = USUAL_THRESHOLD
) -> IntArray:
    """The batch's rows of these smiles' wild quotes, as refits with this engine show them."""
    kept, free = fits.screenings["kept"][smiles], count_free(columns(Request, fits.batch.requests[smiles]))
    allowed = np.minimum(np.clip(kept // _QUOTES_A_WILD_ONE, 1, _MOST_WILD), kept - free - _LEAST_SPARE)
    smiles, allowed = smiles[allowed > 0], allowed[allowed > 0]
    trial, rows = fits.batch.take(smiles), fits.batch.rows_of(smiles)
    used = np.zeros(len(fits.quotes), bool)
    used[fits.quotes["position"][fits.used]] = True
    with np.errstate(all="ignore"):
        trial = trial._replace(weights=np.where(used[rows], trial.vols**-2.0, 0.0))
    trial.requests["by_vega"] = trial.requests["match_atm"] = trial.requests["floors"] = 0
    for name in NAMES:
        trial.requests[f"start_{name}"] = math.nan

    wild, deleted = [np.empty(0, np.int64)], np.zeros(len(rows), bool)
    while len(allowed):
        refits = Fits(
            trial._replace(weights=trial.weights * np.where(deleted, _WATCHING_WEIGHT, 1.0)), engine
        )
        owners, first, quotes = trial.owners(), trial.requests["first"], refits.quotes
        known = refits.used & refits.converged[owners]
        errors, freedom = np.zeros(len(rows)), np.ones(len(rows))
        positions = quotes["position"][known]
        errors[positions] = np.abs(quotes["error"][known]) / trial.vols[positions]
        freedom[positions] = np.maximum(1 - quotes["leverage"][known], _LEAST_FREEDOM)

        misfit = refits.outcomes["misfit"]
        far = deleted & (errors > np.maximum(threshold * misfit, LEAST_WILD_ERROR)[owners])
        gains = np.where(deleted, 0.0, errors**2 / freedom)
        best_gain, squares = (
            np.maximum.reduceat(gains, first),
            np.add.reduceat(np.where(deleted, 0, errors**2), first),
        )
        # The search goes on while some quote stands out, or the rest still fit poorly.
        stands_out = np.maximum.reduceat(np.where(deleted, 0, errors / freedom), first) > LEAST_WILD_ERROR
        promising = best_gain > _LEAST_GAIN * np.minimum(1.0, 2 / np.maximum(allowed, 1)) * squares
        going_on = (allowed > 0) & stands_out & promising
        wild.append(rows[far & (~going_on & (misfit < POOR_MISFIT))[owners]])

        candidates = np.flatnonzero(gains == best_gain[owners])
        deleted[candidates[np.unique(owners[candidates], return_index=True)[1]]] = True
        left = np.flatnonzero(going_on)
        trial, rows, deleted, allowed = (
            trial.take(left),
            rows[going_on[owners]],
            deleted[going_on[owners]],
            allowed[left] - 1,
        )
    return np.concatenate(wild)
