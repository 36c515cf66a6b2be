"""Fit each expiry's step in turn: minimise the weighted errors in Black vol over ln(sigma) at its strikes.

The derivatives are exact: one more solve with the step's factors for each strike.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from sabrnet_solvers import black, least_squares
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.gaussian import PEAK_DENSITY
from sabrnet_solvers.local_volatility.model import Interval, Model
from sabrnet_solvers.local_volatility.one_step import Lattice, State, Step

INTERPOLATIONS = ("constant", "linear", "spline")

_MARGIN = 4.0  # total vols from the outermost quote to the last strike served, and again to the mesh's end
_WIDEST_VOL = 2.0  # with a larger total vol, the tails are too flat for more mesh to help
_CROWDING = 0.3  # of the least total vol: the mesh's width, small so that early times are resolved
_VOL_RANGE = 100.0  # quotes with arbitrage drive sigma to 0 or infinity: keep it within this factor
_NODES_A_PILLAR = 1.5  # pillars any closer could not be told apart
_STOPPING = least_squares.Stopping(tolerance=1e-4, resolution=1e-9, max_iterations=500)


class Quotes(NamedTuple):
    """One expiry, with rising strikes. An error in total Black vol counts `weights` times."""

    expiry: float
    log_strikes: FloatArray
    total_vols: FloatArray
    weights: FloatArray


def calibrate(smiles: Sequence[Quotes], *, interpolation: str, smoothing: float, steps: int) -> Model:
    """Fit smiles in order of expiry. `smoothing` is the error that a unit rise in ln(sigma) counts as."""
    low = min(0.0, *(smile.log_strikes[0] for smile in smiles))
    high = max(0.0, *(smile.log_strikes[-1] for smile in smiles))
    total_vols = np.concatenate([smile.total_vols for smile in smiles])
    margin = _MARGIN * min(total_vols.max(), _WIDEST_VOL)
    lattice = Lattice(low - 2 * margin, high + 2 * margin, steps, _CROWDING * total_vols.min())
    intervals, start, state = [], 0.0, lattice.start()
    for smile in smiles:
        interval = _fit(lattice, start, state, smile, interpolation, smoothing)
        intervals.append(interval)
        start, state = smile.expiry, Step(lattice, state, interval.vols, smile.expiry - start).after
    return Model(lattice, intervals, served=(low - margin, high + margin))


def _fit(
    lattice: Lattice, start: float, before: State, smile: Quotes, interpolation: str, smoothing: float
) -> Interval:
    log_nodes, moneyness = np.log(lattice.nodes), np.exp(smile.log_strikes)
    pillars = _pillars(log_nodes, smile.log_strikes)
    curve = _Curve(log_nodes, pillars, interpolation)
    penalty = smoothing * np.diff(np.eye(len(pillars)), axis=0)
    step: Step
    fitted: FloatArray

    def residuals(log_vols: FloatArray) -> FloatArray:
        nonlocal step, fitted
        step = Step(lattice, before, curve.vols(log_vols), smile.expiry - start)
        with np.errstate(divide="ignore"):  # a price that underflows has no vol, and the search retreats
            log_prices = np.log(lattice.prices(step.after.time_values, moneyness))
        fitted = black.total_vols(smile.log_strikes, log_prices)
        return np.concatenate([smile.weights * (fitted - smile.total_vols), penalty @ log_vols])

    def jacobian(log_vols: FloatArray) -> FloatArray:
        vegas = PEAK_DENSITY * np.exp(-((fitted / 2 - smile.log_strikes / fitted) ** 2) / 2)
        derivatives = lattice.spline(step.jacobian(curve.jacobian(log_vols)), moneyness)
        return np.concatenate([smile.weights[:, None] * (derivatives / vegas[:, None]), penalty])

    guess = np.log(np.interp(pillars, smile.log_strikes, smile.total_vols) / math.sqrt(smile.expiry))
    span = math.log(_VOL_RANGE)
    solution = least_squares.solve(
        residuals, guess, jacobian=jacobian, lower=guess - span, upper=guess + span, stopping=_STOPPING
    )
    return Interval(start, smile.expiry, before, curve.vols(solution.point), solution.converged)


def _pillars(log_nodes: FloatArray, log_strikes: FloatArray) -> FloatArray:
    """The strikes that get a sigma of their own: all, unless they lie closer than the mesh resolves."""
    places = np.interp(log_strikes, log_nodes, np.arange(len(log_nodes))).tolist()
    kept = [0]
    for index, place in enumerate(places):
        if place - places[kept[-1]] >= _NODES_A_PILLAR:
            kept.append(index)
    return log_strikes[kept]


class _Curve:
    """sigma at the nodes from ln(sigma) at the pillars: interpolated in ln x, and flat beyond them."""

    def __init__(self, log_nodes: FloatArray, pillars: FloatArray, interpolation: str) -> None:
        # A spline through sigma itself could swing below zero.
        self._logarithmic = interpolation == "spline" and len(pillars) > 2
        if self._logarithmic:
            spline = CubicSpline(pillars, np.eye(len(pillars)), bc_type="natural")
            self._shares = spline(np.clip(log_nodes, pillars[0], pillars[-1]))
        else:
            ranks = np.arange(len(pillars))
            places = np.interp(log_nodes, pillars, ranks)
            places = np.round(places) if interpolation == "constant" else places
            self._shares = np.maximum(1 - np.abs(places[:, None] - ranks), 0.0)

    def vols(self, log_vols: FloatArray) -> FloatArray:
        return np.exp(self._shares @ log_vols) if self._logarithmic else self._shares @ np.exp(log_vols)

    def jacobian(self, log_vols: FloatArray) -> FloatArray:
        """The derivatives [nodes, pillars] of ln(sigma)."""
        if self._logarithmic:
            return self._shares
        return self._shares * np.exp(log_vols) / self.vols(log_vols)[:, None]
