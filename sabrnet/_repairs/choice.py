"""Choose one beta and one shift for each underlying, by trying a few on a sample of its smiles.

Every shift on trial keeps every quote, and Black quotes keep the shift that they were quoted with. Models are
ranked by the geometric mean of their misfits, which one wild smile cannot sway.
"""

import math
from typing import Any

import numpy as np

from sabrnet._arguments import NO_BARRIER
from sabrnet._calibration.batch import Fits
from sabrnet._calibration.records import Batch
from sabrnet._engines.base import Engine
from sabrnet._engines.selection import resolve
from sabrnet._repairs.smoothing import is_wild
from sabrnet._surface.batching import FROM_COLUMN, Options
from sabrnet._surface.quoted import QuoteTable
from sabrnet_solvers.arrays import IntArray
from sabrnet_solvers.sabr.evaluator import ALPHA, BETA

_SAMPLE = 24
# Both in order of preference. Fewer betas are tried with several shifts, since the two trade against each
# other.
_BETAS, _BETAS_WITH_SHIFTS = (1.0, 0.5, 0.75, 0.9, 0.25, 0.0), (0.5, 1.0, 0.0)
_HEADROOMS = (
    0.25,
    0.75,
    2.0,
    4.0,
)  # from the lowest strike down to the barrier, in the largest total normal vol
_ROUND_DIGITS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)
_LARGEST_RATE, _LARGEST_RATE_SHIFT = 0.2, 0.4  # a forward above the first is a price, which is never negative
_NEGLIGIBLE_MISFIT = 5e-4
# These multiply a misfit: for wild parameters; for each step down the order of preference; and for another
# shift than Black quotes' own, which needs a clear gain.
_WILD_PENALTY, _STEP_PENALTY, _RESHIFT_PENALTY = 2.0, 1.003, 1.25


def choose_models(
    table: QuoteTable, batch: Batch, options: Options, engine: str | Engine, workers: int | None
) -> dict[Any, dict[str, Any]]:
    """Set the beta and the shift of the batch's requests.

    Returns, by underlying, the arguments that do the same.
    """
    requests, choices = batch.requests, {}
    trial_engine = resolve(engine).guide if resolve(engine).costly else engine
    for smiles in table.groups("underlying"):
        chosen: dict[str, Any] = {}
        if math.isnan(
            options.fixed[ALPHA]
        ):  # a given alpha has a meaning only with the caller's beta and shift
            beta, shift = _best(
                batch, smiles, _candidates(batch.take(smiles), options), trial_engine, workers
            )
            own = requests["quote_shift"][smiles]
            if shift is not None:
                chosen["shift"] = requests["shift"][smiles] = shift
                if options.quote_shift is None and (black := set(own[own < math.inf].tolist())) - {shift}:
                    chosen["quote_shift"] = black.pop() if len(black) == 1 else FROM_COLUMN
            requests["beta"][smiles] = np.where(requests["shift"][smiles] == NO_BARRIER, 0.0, beta)
            chosen = {"beta": beta, **chosen}
        choices[table.underlyings[smiles[0]] if "underlying" in table.labels else None] = chosen
    return choices


def _candidates(batch: Batch, options: Options) -> list[tuple[float, float | None]]:
    """Pairs of a beta and a shift, which is None for the one that the smiles have."""
    requests, given_beta = batch.requests, options.fixed[BETA]
    if (requests["shift"] == NO_BARRIER).any():
        return [(0.0 if math.isnan(given_beta) else given_beta, None)]
    shifts = [] if options.shift is not None else _shifts(batch)
    betas = (given_beta,) if not math.isnan(given_beta) else _BETAS_WITH_SHIFTS if len(shifts) > 1 else _BETAS
    return [(beta, shift) for shift in shifts or [None] for beta in betas if shift != NO_BARRIER or beta == 0]


def _shifts(batch: Batch) -> list[float | None]:
    requests, owners = batch.requests, batch.owners()
    forwards, quote_shifts = requests["forward"][owners], requests["quote_shift"][owners]
    usable = (
        (batch.strikes + quote_shifts > 0)
        & (batch.vols > 0)
        & np.isfinite(batch.strikes + batch.vols + forwards)
    )
    usable &= (requests["expiry"] > 0)[owners] & (forwards + quote_shifts > 0)
    if not usable.any():
        return []
    lowest = np.minimum(batch.strikes, forwards)
    keeps_all = (lowest + requests["shift"][owners] > 0)[usable].all()
    are_rates = np.abs(forwards[usable]).max() < _LARGEST_RATE
    if keeps_all and not are_rates:
        return []
    levels = np.where(np.isinf(quote_shifts), 1.0, forwards + quote_shifts)
    total_vols = np.where(usable, batch.vols * levels * np.sqrt(np.abs(requests["expiry"][owners])), math.inf)
    deviations = np.minimum.reduceat(total_vols, requests["first"])  # each smile's is near its money
    needed, deviation = max(-lowest[usable].min(), 0.0), deviations[np.isfinite(deviations)].max()
    rounded = sorted({_rounded_up(needed + headroom * deviation) for headroom in _HEADROOMS})
    finite = [shift for shift in rounded if not are_rates or shift <= _LARGEST_RATE_SHIFT] or rounded[:1]
    return [*([None] if keeps_all else []), *finite, NO_BARRIER]


def _rounded_up(value: float) -> float:
    power = math.floor(math.log10(value))
    return next(each for digits in _ROUND_DIGITS if (each := float(f"{digits}e{power}")) >= value)


def _best(
    batch: Batch,
    smiles: IntArray,
    candidates: list[tuple[float, float | None]],
    engine: str | Engine,
    workers: int | None,
) -> tuple[float, float | None]:
    if len(candidates) == 1:
        return candidates[0]
    # Steps of the golden ratio cover both axes of a cube, where every so-many-th smile could keep to one
    # tenor.
    sample = smiles[np.argsort(np.arange(len(smiles)) * (math.sqrt(5) - 1) / 2 % 1)[:_SAMPLE]]
    trial = batch.take(np.tile(sample, len(candidates)))
    requests = trial.requests.reshape(len(candidates), -1)
    penalties = _STEP_PENALTY ** np.arange(len(candidates))
    for number, (beta, shift) in enumerate(candidates):
        requests["beta"][number] = beta
        if shift is not None:
            requests["shift"][number] = shift
            penalties[number] *= _RESHIFT_PENALTY if np.isfinite(requests["quote_shift"]).any() else 1.0
    fits = Fits(trial, engine, workers=workers)
    misfits = (fits.outcomes["misfit"] + _NEGLIGIBLE_MISFIT) * np.where(
        is_wild(fits.outcomes), _WILD_PENALTY, 1.0
    )
    scores = np.log(np.where(fits.converged, misfits, 1.0)).reshape(requests.shape).mean(axis=1) + np.log(
        penalties
    )
    return candidates[int(np.argmin(scores))]
