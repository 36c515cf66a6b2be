"""The solver's errors against the exact formulas and against Monte Carlo."""

import itertools

import numpy as np

from sabrnet_solvers import cev
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.audit.cases import ZERO_OUT_OF_REACH, Model, black_d2, spread_strikes, tail_strikes
from sabrnet_solvers.sabr.checks import monte_carlo, normal, uncorrelated
from sabrnet_solvers.sabr.coordinates import STRONG_RHO, distance
from sabrnet_solvers.sabr.pde import Grid, harvest, solve_smile

REACH = 3.0
STRONG_REACH = 2.0
_STRIKES = 7
_LIKELY_D2 = 3.5  # options further out belong to the tails
_SAMPLED_REACH = 1.5  # further out, too few paths pay for a standard error to mean much

_BETAS = (0.0, 0.4, 0.8, 1.0)
EXACT_CASES = {
    "cev": [Model(alpha, 0.0, beta, 0.5) for alpha, beta in itertools.product((0.01, 0.4, 1.5), _BETAS)],
    "uncorrelated": [
        Model(alpha, nu, beta, 0.0)
        for (alpha, nu), beta in itertools.product(((0.02, 1.5), (0.4, 0.7), (0.3, 2.5), (1.5, 1.5)), _BETAS)
    ],
    "normal": [Model(ZERO_OUT_OF_REACH, nu, 0.0, rho) for nu in (0.3, 0.7) for rho in (-0.8, -0.3, 0.6)],
    "strong_correlation": [
        Model(ZERO_OUT_OF_REACH, nu, 0.0, rho) for nu in (0.3, 0.7, 1.1) for rho in (-0.99, -0.95, 0.95, 0.99)
    ],
}
TAIL_CASES = [
    Model(0.05, 0.0, 0.5, 0.0),
    Model(0.01, 0.3, 0.5, 0.0),
    Model(0.1, 0.6, 0.0, 0.0),
    Model(0.2, 1.3, 0.6, 0.0),
    Model(0.03, 0.5, 0.9, 0.0),
    *(Model(ZERO_OUT_OF_REACH / 10, nu, 0.0, rho) for nu in (0.2, 0.7) for rho in (-0.8, 0.5, 0.95)),
]
HARVESTED_CASES = [
    Model(0.4, 0.7, 0.3, 0.0),
    Model(1.5, 0.0, 0.6, 0.0),
    Model(1.0, 2.5, 1.0, 0.0),
    Model(ZERO_OUT_OF_REACH, 0.7, 0.0, 0.95),
    Model(ZERO_OUT_OF_REACH, 0.7, 0.0, -0.6),
]
SAMPLED_CASES = [
    Model(alpha, nu, beta, rho)
    for alpha, nu, beta in ((0.3, 1.1, 0.5), (0.5, 0.7, 1.0), (0.8, 0.5, 0.2))
    for rho in (-0.99, -0.95, 0.95, 0.99)
]


def exact_vols(model: Model, log_strikes: FloatArray) -> FloatArray:
    """By whichever formula holds."""
    alpha, nu, beta, rho = model
    if nu == 0:
        return cev.total_vol(alpha, beta, log_strikes)
    if rho == 0:
        return uncorrelated.total_vol(alpha, nu, beta, log_strikes)
    if beta == 0 and alpha <= ZERO_OUT_OF_REACH:
        return normal.total_vol(alpha, nu, rho, log_strikes)
    raise ValueError(f"no exact formula holds at {model}")


def smile_errors(model: Model, grid: Grid) -> FloatArray:
    """Relative errors along a smile that has an exact formula."""
    log_strikes = spread_strikes(model, STRONG_REACH if abs(model.rho) > STRONG_RHO else REACH, _STRIKES)
    return np.abs(solve_smile(*model, log_strikes, grid) / exact_vols(model, log_strikes) - 1)


def tail_errors(model: Model, grid: Grid) -> FloatArray:
    """Relative errors out to the last trusted strikes."""
    log_strikes = tail_strikes(model, _STRIKES + 1)
    return np.abs(solve_smile(*model, log_strikes, grid) / exact_vols(model, log_strikes) - 1)


def label_errors(model: Model, grid: Grid, *, window: float, smiles: int = 5) -> FloatArray:
    """Relative errors of labels harvested at and below this model, which rest on both scaling symmetries."""
    alpha, nu, beta, rho = model
    labels = harvest(
        beta=beta,
        rho=rho,
        scaled_nu=nu,
        lowest_alpha=alpha / window,
        highest_alpha=alpha,
        smiles=smiles,
        strikes=4,
        seed=0,
        grid=grid,
    )
    errors = []
    for row in zip(labels.scaled_alpha, labels.scaled_nu, labels.log_strike, labels.total_vol, strict=True):
        place, log_strike, vol = Model(row[0], row[1], beta, rho), row[2], row[3]
        if abs(distance(*place, log_strike)) <= REACH:
            exact = exact_vols(place, np.array(log_strike))
            if black_d2(log_strike, exact) < _LIKELY_D2:
                errors.append(abs(vol / exact - 1))
    return np.array(errors)


def sampling_scores(
    model: Model, grid: Grid, *, paths: int, seed: int, reach: float = _SAMPLED_REACH
) -> FloatArray:
    """The solver less Monte Carlo, in standard errors."""
    log_strikes = spread_strikes(model, reach, _STRIKES)
    sample = monte_carlo.simulate(*model, log_strikes, paths=paths, seed=seed)
    return (solve_smile(*model, log_strikes, grid) - sample.total_vols) / sample.standard_errors
