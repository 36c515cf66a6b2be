"""CLV prices by finite differences in the score z, over log time.

The score is a diffusion that is standard normal at every date, so its probability flux is zero. That
fixes its drift, and for any kernel with unit-volatility state y(t, z) the backward equation is

    dV/dt + 1 / phi d/dz (phi a dV/dz) = 0,    a = 1 / (2 (dy/dz)^2)

Unlike the kernel's own equation, this needs one mesh for all dates and no boundary condition at a state of
zero. Finite volumes keep that distribution exactly, and payoffs are averaged over each cell, so put-call
parity holds on any mesh.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.special import ndtr

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.clv.corridor import FARTHEST_SCORE, Corridor
from sabrnet_solvers.clv.kernels import Kernel
from sabrnet_solvers.clv.spot_map import SpotMap
from sabrnet_solvers.finite_differences import operators, richardson, theta_scheme
from sabrnet_solvers.gaussian import PEAK_DENSITY

_TABLE_STEP = 0.125  # in the score and in log time
_LEAST_RESISTANCE = 1e-5  # a floor on 1 / (phi a), which vanishes where a square-root kernel is near zero
_CELLS, _TIME_STEPS = 64, 8  # on the coarsest mesh; steps are for each unit of log time, and the fewest
_MOST_CELLS = 2100
_CELLS_PER_DEVIATION = 1.0
_DAMPING_STEPS = 2
_VANILLA_SPAN = 4.0
_SHARE_OF_PRICE, _SHARE_OF_FORWARD = 1e-3, 2e-8  # two successive extrapolations must agree within their sum
_BARRIER_TOLERANCE = 5e-5


class _Diffusion:
    """The equation's coefficient between two dates, tabulated because a kernel's quantiles can be slow."""

    def __init__(self, kernel: Kernel, start: float, end: float) -> None:
        self.span = math.log(end / start)
        lags = np.linspace(0, self.span, 4 + int(self.span / _TABLE_STEP))
        scores = np.arange(-FARTHEST_SCORE, FARTHEST_SCORE + _TABLE_STEP / 2, _TABLE_STEP)
        states = np.array([kernel.state(time, scores) / math.sqrt(time) for time in end * np.exp(-lags)])
        self._slope = RectBivariateSpline(lags, scores, states - states[:, :1]).partial_derivative(0, 1)

    def deviation(self) -> float:
        """Roughly how far a score above the median moves between the dates."""
        return math.sqrt(self.span) / float(self._slope(0.0, [0.0, 1.0, 2.0]).max())

    def bands(self, lags: FloatArray, faces: FloatArray, capacities: FloatArray) -> FloatArray:
        """The operator for each step, on cells of these probabilities between evenly spaced inner faces."""
        slopes = self._slope((lags[1:] + lags[:-1])[:, np.newaxis] / 2, faces, grid=False)
        resistances = np.maximum(2 * slopes**2 / _normal_density(faces), _LEAST_RESISTANCE)
        flows = np.pad(1 / (resistances * (faces[..., 1:2] - faces[..., :1])), ((0, 0), (1, 1)))
        down, up = flows[:, :-1] / capacities, flows[:, 1:] / capacities
        return np.stack([down, -down - up, up], axis=-1)

    def roll_back(self, values: FloatArray, cells: "_Cells", refinement: int) -> FloatArray:
        lags = _lags(self.span, refinement)
        bands = self.bands(lags, cells.faces[1:-1], cells.probabilities)
        return theta_scheme.march(bands, values, lags, damping_steps=_DAMPING_STEPS)


class _Cells:
    """Equal cells in the score, of which the outer two reach to infinity."""

    def __init__(self, count: int) -> None:
        self.faces = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, count + 1)
        self.faces[[0, -1]] = -np.inf, np.inf
        self.probabilities = np.diff(ndtr(self.faces))

    def spots(self, spot_map: SpotMap) -> FloatArray:
        """The mean spot in each cell."""
        return np.diff(spot_map.partial_means(self.faces)[0]) / self.probabilities

    def puts(self, spot_map: SpotMap, strikes: FloatArray) -> FloatArray:
        """The mean payoff in each cell, as [cells, strikes]."""
        strikes = np.maximum(strikes, 0.0)
        scores = spot_map.scores(strikes)
        whole = strikes * ndtr(scores) - spot_map.partial_means(scores)[0]
        faces = self.faces[:, np.newaxis]
        so_far = np.where(faces < scores, strikes * ndtr(faces) - spot_map.partial_means(faces)[0], whole)
        return np.diff(so_far, axis=0) / self.probabilities[:, np.newaxis]


def puts(kernel: Kernel, expiry: float, spot_map: SpotMap, strikes: FloatArray) -> FloatArray:
    """Undiscounted European puts. The scheme keeps the distribution, so they need no fine mesh."""
    cells = _Cells(_CELLS)
    diffusion = _Diffusion(kernel, expiry * math.exp(-_VANILLA_SPAN), expiry)
    return cells.probabilities @ diffusion.roll_back(cells.puts(spot_map, strikes), cells, 1)


def forward_start(
    kernel: Kernel,
    dates: tuple[float, float],
    maps: tuple[SpotMap, SpotMap],
    moneyness: FloatArray,
    offset: float,
) -> FloatArray:
    """Undiscounted puts, struck at moneyness * (the earlier spot + offset). NaN if unresolved."""
    diffusion = _Diffusion(kernel, *dates)
    coarsest = max(_CELLS, math.ceil(_CELLS_PER_DEVIATION * 2 * FARTHEST_SCORE / diffusion.deviation()))
    call_less_put = maps[1].forward - moneyness * (maps[0].forward + offset)

    def solve(refinement: int) -> FloatArray:
        cells = _Cells(coarsest * refinement)
        # One solve from every cell gives the joint distribution of both dates, which serves all strikes.
        joint = diffusion.roll_back(np.eye(coarsest * refinement), cells, refinement).T * cells.probabilities
        resets = cells.spots(maps[0]) + offset
        return np.array([np.vdot(joint, cells.puts(maps[1], share * resets)) for share in moneyness])

    def tolerance(prices: FloatArray) -> FloatArray:
        return _SHARE_OF_PRICE * (prices + np.minimum(call_less_put, 0)) + _SHARE_OF_FORWARD * maps[1].forward

    return _extrapolate(solve, tolerance, coarsest, len(moneyness))


def double_no_touch(kernel: Kernel, corridors: list[Corridor]) -> list[float]:
    """The probability of touching neither barrier, for corridors with one expiry. NaN if unresolved."""
    if not corridors:
        return []
    diffusion = _Diffusion(kernel, min(corridor.start for corridor in corridors), corridors[0].expiry)
    return [_survival(diffusion, corridor) for corridor in corridors]


def _survival(diffusion: _Diffusion, corridor: Corridor) -> float:
    """On a mesh that moves with the barriers."""

    def solve(refinement: int) -> FloatArray:
        lags, shares = _lags(corridor.span, refinement), np.linspace(0, 1, _CELLS * refinement + 1)
        lower, upper = corridor.scores(corridor.expiry * np.exp(-lags))[..., np.newaxis]
        if np.any(lower >= upper):  # the whole distribution leaves the corridor
            return np.zeros(1)
        nodes = lower + shares * (upper - lower)
        midway = (nodes[1:] + nodes[:-1]) / 2
        spacing = midway[:, 1:2] - midway[:, :1]
        bands = diffusion.bands(lags, midway[:, :-1] + spacing / 2, _normal_density(midway) * spacing)
        speeds = np.diff(nodes, axis=0) / np.diff(lags)[:, np.newaxis]
        bands += operators.convection_diffusion(shares, diffusion=0.0, drift=speeds * shares[1] / spacing)
        values = theta_scheme.march(
            bands, np.ones(len(shares)), lags, damping_steps=_DAMPING_STEPS, lower=0.0, upper=0.0
        )
        return np.array([np.trapezoid(values * _normal_density(nodes[-1]), nodes[-1])])

    return float(np.clip(_extrapolate(solve, lambda _: _BARRIER_TOLERANCE, _CELLS, 1)[0], 0.0, 1.0))


def _extrapolate(
    solve: Callable[[int], FloatArray],
    tolerance: Callable[[FloatArray], FloatArray | float],
    cells: int,
    size: int,
) -> FloatArray:
    """Halve the steps until two successive Richardson extrapolations agree. NaN where they never do."""
    answer = estimate = np.full(size, np.nan)
    if 4 * cells > _MOST_CELLS:
        return answer
    refinement, coarse = 2, solve(1)
    while cells * refinement <= _MOST_CELLS and np.isnan(answer).any():
        fine = solve(refinement)
        previous, estimate = estimate, richardson.extrapolate(coarse, fine, order=2)
        answer = np.where(np.abs(estimate - previous) <= tolerance(estimate), estimate, np.nan)
        refinement, coarse = 2 * refinement, fine
    return answer


def _lags(span: float, refinement: int) -> FloatArray:
    """Log times back from the end, closest where the payoff is still rough."""
    shares = np.linspace(0, 1, _TIME_STEPS * math.ceil(span) * refinement + 1)
    return span * shares * (1 + 3 * shares) / 4


def _normal_density(scores: FloatArray) -> FloatArray:
    return PEAK_DENSITY * np.exp(-(scores**2) / 2)
