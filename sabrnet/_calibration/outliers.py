"""Wild quotes: a few that lie far from the smile that all the others make.

They are found by deleting, one at a time, the quote whose loss helps the fit most. That is the one with the
largest e^2 / (1 - h), for its error e and its leverage h: Cook and Weisberg (1982), Residuals and Influence
in Regression. Errors are relative to the larger of the vol and its smile's typical one, so that
neither a huge vol nor a tiny one has the fit to itself.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet._calibration.batch import Fits
from sabrnet._calibration.records import NAMES, Request, columns
from sabrnet._calibration.screening import count_free
from sabrnet._calibration.verdict import POOR_MISFIT
from sabrnet._engines.base import Engine
from sabrnet_solvers.arrays import FloatArray, IntArray

USUAL_THRESHOLD = 8.0  # a wild quote is this many times further from the smile than the others, by their RMS
LEAST_WILD_ERROR = 0.1  # and this far, relative to its vol
_QUOTES_A_WILD_ONE, _FEW, _MOST_WILD = 6, 2, 8
_LEAST_SPARE = 2  # quotes beyond the parameters, without which any remainder fits
_WATCHING_WEIGHT = 1e-14  # a deleted quote stays, so that its error is known
_LEAST_FREEDOM = 1e-6  # of 1 - h
# A search goes on while some quote is this many times further from the others' fit than their RMS error is.
_STANDING_OUT = 2.0


class _Deletions(NamedTuple):
    """For each row of a batch; zero for a quote that was not fitted."""

    errors: FloatArray  # relative to the vol
    deleted_errors: FloatArray  # the same, from a fit without that quote


def _deletions(fits: Fits) -> _Deletions:
    known = fits.used & fits.fitted[fits.batch.owners()]
    positions, errors, deleted_errors = fits.quotes["position"][known], *np.zeros((2, len(known)))
    errors[positions] = np.abs(fits.quotes["error"][known]) / fits.batch.vols[positions]
    deleted_errors[positions] = errors[positions] / np.maximum(
        1 - fits.quotes["leverage"][known], _LEAST_FREEDOM
    )
    return _Deletions(errors, deleted_errors)


def find_wild(
    fits: Fits, smiles: IntArray, engine: str | Engine, threshold: float, least_error: float
) -> IntArray:
    """The batch's rows of these smiles' wild quotes, as refits with this engine show them.

    Only smiles with a relative error above `least_error` are searched.
    """
    kept, free = fits.screenings["kept"][smiles], count_free(columns(Request, fits.batch.requests[smiles]))
    allowed = np.minimum(np.clip(kept // _QUOTES_A_WILD_ONE, _FEW, _MOST_WILD), kept - free - _LEAST_SPARE)
    errors = _deletions(fits).errors
    searched = (allowed > 0) & (
        np.maximum.reduceat(errors, fits.batch.requests["first"])[smiles] > least_error
    )
    smiles, allowed = smiles[searched], allowed[searched]
    trial, rows = fits.batch.take(smiles), fits.batch.rows_of(smiles)
    if not len(smiles):
        return rows
    used = np.zeros(len(errors), bool)
    used[fits.quotes["position"][fits.used]] = True
    logarithms = np.log(trial.vols, out=np.zeros(len(rows)), where=used[rows])
    typical = np.exp(np.add.reduceat(logarithms, trial.requests["first"]) / kept[searched])[trial.owners()]
    trial = trial._replace(weights=np.where(used[rows], np.fmax(trial.vols, typical) ** -2.0, 0.0))
    trial.requests["by_vega"] = trial.requests["match_atm"] = trial.requests["floors"] = 0
    for name in NAMES:
        trial.requests[f"start_{name}"] = math.nan

    wild, deleted = [np.empty(0, np.int64)], np.zeros(len(rows), bool)
    while len(allowed):
        refits = Fits(
            trial._replace(weights=trial.weights * np.where(deleted, _WATCHING_WEIGHT, 1.0)), engine
        )
        (errors, deleted_errors), misfit = _deletions(refits), refits.outcomes["misfit"]
        owners, first = trial.owners(), trial.requests["first"]
        furthest = np.maximum.reduceat(np.where(deleted, 0.0, deleted_errors), first)
        going_on = (allowed > 0) & (furthest > np.maximum(_STANDING_OUT * misfit, LEAST_WILD_ERROR))
        far = deleted & (errors > np.maximum(threshold * misfit, LEAST_WILD_ERROR)[owners])
        wild.append(rows[far & (~going_on & (misfit < POOR_MISFIT))[owners]])

        gains = np.where(deleted, 0.0, errors * deleted_errors * trial.weights * trial.vols**2)
        best = np.flatnonzero(gains == np.maximum.reduceat(gains, first)[owners])
        deleted[best[np.unique(owners[best], return_index=True)[1]]] = True
        trial, allowed = trial.take(np.flatnonzero(going_on)), allowed[going_on] - 1
        rows, deleted = rows[going_on[owners]], deleted[going_on[owners]]
    return _isolated(fits, np.concatenate(wild))


def _isolated(fits: Fits, rows: IntArray) -> IntArray:
    """Those of smiles with no long run of them between other quotes, which is a shape and no slip."""
    owners, kept = fits.batch.owners()[rows], [rows[:0]]
    for smile in np.unique(owners).tolist():
        quotes = fits.kept(smile)
        is_wild = np.isin(quotes["position"][np.argsort(quotes["strike"])], rows)
        between = np.diff(np.flatnonzero(~is_wild)) - 1
        if between.max(initial=0) <= _FEW:
            kept.append(rows[owners == smile])
    return np.concatenate(kept)
