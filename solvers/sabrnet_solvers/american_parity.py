"""The forward, and if need be the rate and the spot, at which American calls and puts share their vols.

Put-call parity fails for American options, but a call and a put of one strike still have one vol. So the
leg that is out of the money gives the vol, and the other leg's model price less its quote is the residual.
Gauss-Newton minimises the weighted squares over a forward for each smile, and a rate and a spot for each
market. Weak priors on those two keep the step finite where the quotes are silent on them.
"""

from typing import NamedTuple

import numpy as np

from sabrnet_solvers.american import Options, european_prices, exercise_ratios, implied_total_vols
from sabrnet_solvers.arrays import BoolArray, FloatArray, IntArray

_FORWARD_BUMP, _LONGEST_FORWARD_STEP, _TOLERANCE = 0.01, 0.5, 1e-3  # in total vols
_BUMPS = np.array([2e-3, 1e-3])  # of the rate, and of the spot's logarithm
_LONGEST_STEPS = np.array([0.02, 0.02])
_PRIOR_WIDTHS = np.array([0.05, 0.05])
_SHARED_TOLERANCE = 0.1  # in standard errors
_MOST_ITERATIONS = 20
_STEPS_A_SLOPE = 3  # where only forwards are free, their slopes change little
_OUTLIER = 4.0  # in median absolute residuals
_NOISE_OF_SPREAD = 0.25  # a mid's error, as a share of the two spreads
_NOISE_OF_MODEL = 0.002  # as a share of the typical time value


class Pairs(NamedTuple):
    """An entry a strike. Smiles and markets are numbered from 0, and a smile's entries are adjacent."""

    options: Options  # with first guesses for what is not known; their sign is not read
    calls: FloatArray
    puts: FloatArray
    spreads: FloatArray
    smiles: IntArray
    markets: IntArray


class Solution(NamedTuple):
    """An entry a strike. The forward is NaN where none was found."""

    options: Options
    residuals: FloatArray  # of the call less the put
    rate_errors: FloatArray  # standard errors, from the doubt about the rate and the spot
    spot_errors: FloatArray  # relative
    forward_errors: FloatArray  # relative
    vol_errors: FloatArray


class _Linear(NamedTuple):
    """The residuals' derivatives, an entry a strike."""

    weights: FloatArray
    slopes: FloatArray  # in the log forward; zero where that is not free
    vol_slopes: FloatArray  # of the total vols

    def forward_steps(self, values: FloatArray, smiles: IntArray) -> FloatArray:
        """The change in each smile's log forward that takes the most out of the values."""
        weighted = self.weights * self.slopes
        pull, curvature = (np.bincount(smiles, np.nan_to_num(weighted * x)) for x in (values, self.slopes))
        return np.divide(-pull, curvature, np.zeros(pull.size), where=curvature > 0)[smiles]


def solve(pairs: Pairs, free_forward: BoolArray, free_rate: BoolArray, free_spot: BoolArray) -> Solution:
    """Each mask has an entry a strike, and says what is to be found."""
    smiles, markets, free = pairs.smiles, pairs.markets, np.column_stack([free_rate, free_spot])
    options = pairs.options._replace(sign=np.where(pairs.options.strike >= pairs.options.spot, 1.0, -1.0))
    residuals, vols = _residuals(pairs, options, None)
    weights, size = _weights(pairs, residuals), np.nan_to_num(_medians(vols, smiles), nan=1.0)
    shared = np.zeros((markets.max() + 1, 2))  # how far each rate and log spot is from its prior

    for iteration in range(_MOST_ITERATIONS):
        if free.any() or iteration % _STEPS_A_SLOPE == 0:
            bump = _FORWARD_BUMP * size
            new_residuals, new_vols = _residuals(pairs, _moved(options, bump, np.zeros(free.shape)), vols)
            linear = _Linear(
                weights, (new_residuals - residuals) / bump * free_forward, (new_vols - vols) / bump
            )
        own_steps = linear.forward_steps(residuals, smiles)
        left = residuals + linear.slopes * own_steps

        # The effects of the rate and of the spot, once the forwards have followed them.
        effects, follows, vol_effects = np.zeros((3, smiles.size, 2))
        for part in np.flatnonzero(free.any(axis=0)):
            new_residuals, new_vols = _residuals(
                pairs, _moved(options, 0.0, free * np.diag(_BUMPS)[part]), vols
            )
            direct = (new_residuals - residuals) / _BUMPS[part] * free[:, part]
            follows[:, part] = linear.forward_steps(direct, smiles)
            effects[:, part] = direct + linear.slopes * follows[:, part]
            vol_effects[:, part] = (new_vols - vols) / _BUMPS[part] + linear.vol_slopes * follows[:, part]
        live = np.where(np.isnan(left + effects.sum(axis=1)), 0.0, weights)
        shared_steps, covariance = _shared_step(
            np.nan_to_num(effects), np.nan_to_num(left), live, markets, shared
        )

        steps = own_steps + np.sum(follows * shared_steps[markets], axis=1)
        longest = _LONGEST_FORWARD_STEP * size
        options = _moved(options, np.clip(steps, -longest, longest), shared_steps[markets] * free)
        shared += shared_steps
        errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        is_still = np.all(np.abs(shared_steps) < _SHARED_TOLERANCE * errors, axis=1)[markets]
        done = is_still & (np.abs(own_steps) < _TOLERANCE * size)
        if done.all():
            break
        residuals, vols = _residuals(pairs, options, vols)

    def doubt(gradients: FloatArray) -> FloatArray:
        return np.sqrt(np.einsum("ni,nij,nj->n", gradients, covariance[markets], gradients))

    found = (done & (np.bincount(smiles, live)[smiles] > 0)) | ~free_forward
    options = options._replace(forward=np.where(found, options.forward, np.nan))
    rate_errors, spot_errors = (errors[markets] * free).T
    vol_errors = doubt(vol_effects * free) / np.sqrt(options.expiry)
    return Solution(options, left, rate_errors, spot_errors, doubt(follows), vol_errors)


def _moved(options: Options, log_forwards: FloatArray | float, shared: FloatArray) -> Options:
    rate, spot = options.rate + shared[:, 0], options.spot * np.exp(shared[:, 1])
    return options._replace(forward=options.forward * np.exp(log_forwards), rate=rate, spot=spot)


def _residuals(pairs: Pairs, options: Options, guesses: FloatArray | None) -> tuple[FloatArray, FloatArray]:
    """The model's call less put, less the market's, and the total vols. The sign marks the vol's leg."""
    own, other = np.where(options.sign > 0, (pairs.calls, pairs.puts), (pairs.puts, pairs.calls))
    vols = implied_total_vols(options, own, guesses)
    opposite = options._replace(sign=-options.sign)
    return options.sign * (other - european_prices(opposite, vols) * exercise_ratios(opposite, vols)), vols


def _shared_step(
    effects: FloatArray, residuals: FloatArray, weights: FloatArray, markets: IntArray, shared: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each market's step in the rate and the spot, and their covariance."""
    # A misfit beyond the noise widens the errors.
    misfit = np.bincount(markets, weights * residuals**2) / np.maximum(np.bincount(markets, weights > 0), 1)
    weights = weights / np.maximum(misfit, 1.0)[markets]
    hessian, gradient = np.tile(np.diag(_PRIOR_WIDTHS**-2), (len(shared), 1, 1)), shared / _PRIOR_WIDTHS**2
    np.add.at(hessian, markets, np.einsum("n,ni,nj->nij", weights, effects, effects))
    np.add.at(gradient, markets, (weights * residuals)[:, None] * effects)
    covariance = np.linalg.inv(hessian)
    step = -np.einsum("mij,mj->mi", covariance, gradient)
    return step / np.maximum(np.max(np.abs(step) / _LONGEST_STEPS, axis=1, keepdims=True), 1.0), covariance


def _weights(pairs: Pairs, residuals: FloatArray) -> FloatArray:
    """One over each residual's variance, and zero for a stale quote, which misses the rest of its smile."""
    time_values = _medians(np.minimum(pairs.calls, pairs.puts), pairs.smiles)
    noise = np.hypot(_NOISE_OF_SPREAD * pairs.spreads, _NOISE_OF_MODEL * time_values)
    misses = np.abs(residuals - _medians(residuals, pairs.smiles))
    sound = misses <= _OUTLIER * np.maximum(_medians(misses, pairs.smiles), noise / 2)
    return np.where(sound, noise**-2.0, 0.0)


def _medians(values: FloatArray, smiles: IntArray) -> FloatArray:
    """For each entry, the median over its smile of the values that are not NaN."""
    ordered = values[np.lexsort((values, smiles))]
    starts, counts = (
        np.searchsorted(smiles, smiles),
        np.bincount(smiles, ~np.isnan(values)).astype(int)[smiles],
    )
    return (ordered[starts + np.maximum(counts - 1, 0) // 2] + ordered[starts + counts // 2]) / 2
