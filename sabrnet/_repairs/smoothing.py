"""Draw nu and rho towards those of neighbouring smiles, as far as a smile's own quotes leave them loose.

Each smile gets a normal prior on ln(n) and atanh(rho), centred on a weighted mean of its neighbours' fits,
and is fitted again. Its residuals are weighed against the prior by the noise of its first fit, so the result
is the posterior's mode: a well-determined parameter hardly moves, and an exact fit not at all.
"""

import numpy as np

from sabrnet._calibration.batch import Fits
from sabrnet._calibration.records import Request, columns
from sabrnet._calibration.residuals import nu_scale, rho_scale
from sabrnet._calibration.screening import count_free
from sabrnet._surface.quoted import MARKET_KEYS, QuoteTable
from sabrnet_solvers.arrays import BoolArray, FloatArray

USUAL_SMOOTHING = 1.0
_NU_DEVIATION, _RHO_DEVIATION = 0.35, 0.25  # of the priors, on their scales, at the usual smoothing
# Beyond these, parameters are wild: no prior is centred there, and a fit that stays there is drawn harder.
_WILD_NU, _WILD_RHO = 3.5, 0.98
_LARGEST_CENTRES = 2.5, 0.85
_HARDER, _MOST_ROUNDS = 3.0, 5
_NEAR = 0.1  # in log expiry and log tenor: closer neighbours count alike
_SMILES_AT_ONCE = 256


def is_wild(outcomes: np.ndarray) -> BoolArray:
    return (outcomes["scaled_nu"] > _WILD_NU) | (np.abs(outcomes["rho"]) > _WILD_RHO)


def smoothed(table: QuoteTable, fits: Fits, smoothing: float) -> Fits:
    requests, outcomes, usable = fits.from_outcomes(), fits.outcomes, fits.fitted
    scaled_nus, rhos = (
        np.minimum(outcomes["scaled_nu"], _LARGEST_CENTRES[0]),
        outcomes["rho"].clip(-_LARGEST_CENTRES[1], _LARGEST_CENTRES[1]),
    )
    values = np.column_stack([nu_scale(scaled_nus), rho_scale(rhos)])
    errors = np.column_stack(
        [outcomes["nu_error"] / (scaled_nus + _NEAR), outcomes["rho_error"] / (1 - rhos**2)]
    )
    errors = np.nan_to_num(errors, nan=1.0) + is_wild(outcomes)[:, None]
    precisions = 1 / (errors**2 + np.square([_NU_DEVIATION, _RHO_DEVIATION]))
    with np.errstate(all="ignore"):
        places = np.nan_to_num(
            np.log([requests["expiry"], *([] if table.tenors is None else [table.tenors])]).T, neginf=0.0
        )
    for group in table.groups(*MARKET_KEYS):
        smiles = group[usable[group]]
        centres = _neighbours_means(places[smiles], values[smiles], precisions[smiles])
        requests["prior_nu"][smiles], requests["prior_rho"][smiles] = centres.T

    spare = np.maximum(fits.screenings["kept"] - count_free(columns(Request, requests)), 1)
    noise = smoothing * outcomes["misfit"] / np.sqrt(spare)
    requests["nu_pull"] = np.where(np.isnan(requests["nu"]), noise / _NU_DEVIATION, 0.0)
    requests["rho_pull"] = np.where(np.isnan(requests["rho"]), noise / _RHO_DEVIATION, 0.0)
    for _ in range(_MOST_ROUNDS):
        fits = Fits(fits.batch._replace(requests=requests), fits.choice, workers=fits.workers)
        requests = fits.from_outcomes()
        loose_nu = fits.fitted & (fits.outcomes["scaled_nu"] > _WILD_NU) & (requests["nu_pull"] > 0)
        loose_rho = fits.fitted & (np.abs(fits.outcomes["rho"]) > _WILD_RHO) & (requests["rho_pull"] > 0)
        if not (loose_nu | loose_rho).any():
            break
        requests["nu_pull"][loose_nu] *= _HARDER
        requests["rho_pull"][loose_rho] *= _HARDER
    return fits


def _neighbours_means(places: FloatArray, values: FloatArray, precisions: FloatArray) -> FloatArray:
    """Weights fall like the fourth power of the distance. A smile with no neighbour has its own values."""
    means = values.copy()
    for start in range(0, len(places) if len(places) > 1 else 0, _SMILES_AT_ONCE):
        own = slice(start, start + _SMILES_AT_ONCE)
        closeness = (np.sum((places[own, None] - places) ** 2, axis=-1) + _NEAR**2) ** -2.0
        np.fill_diagonal(closeness[:, start:], 0.0)
        means[own] = closeness @ (precisions * values) / (closeness @ precisions)
    return means
