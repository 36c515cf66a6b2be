"""One solve for the implied vol, and the far strikes' Black vols that it holds.

The mesh holds phi = ln(v / v0), where v0 = (1 - F)/u. On a forward of 1, with w = v sqrt(t), the time value
of Bachelier's model with absorption at zero is, by the method of images,

    w (psi(|K - 1| / w) - psi((K + 1) / w))        psi(x) = E[(Z - x)+]
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.elementwise import elementwise
from sabrnet_solvers.finite_differences.interpolation import POINTS, stencil
from sabrnet_solvers.finite_differences.richardson import extrapolate
from sabrnet_solvers.gaussian import PEAK_DENSITY, mills
from sabrnet_solvers.sabr.pde.grid import TIME_STEP_MULTIPLE, Grid
from sabrnet_solvers.sabr.pde.tails.equation import discretise
from sabrnet_solvers.sabr.pde.tails.march import march
from sabrnet_solvers.sabr.pde.tails.mesh import Mesh
from sabrnet_solvers.simd.lanes import LANES

# The equation is singular at t = 0. It starts from phi = 0, whose error then decays like 1/t. Damped steps
# in a geometric series let it settle where the shortest path would cross F = 0, and phi(0) is not zero.
_SETTLING_TIMES = np.geomspace(5e-4, 5e-3, 25)
_TIME_POWER = 3
# phi is much smoother than a price, and needs this share of the price's steps.
_ROW_SHARE, _COLUMN_SHARE = 0.5, 0.7


class Reading(NamedTuple):
    total_vol: FloatArray
    step_error: FloatArray  # the relative change that extrapolation made nearby; infinite off the mesh


class VolSolution:
    """Implied vols at the given times, for states with alpha F^(beta-1) in `alphas`."""

    def __init__(
        self,
        alphas: tuple[float, float],
        nu: float,
        beta: float,
        rho: float,
        grid: Grid,
        root_times: FloatArray,
    ) -> None:
        shape = _whole_lanes(_ROW_SHARE * grid.strike_steps), _whole_lanes(_COLUMN_SHARE * grid.vol_steps)
        self._mesh, self._root_times = Mesh(alphas, nu, beta, rho, shape), root_times
        equation = discretise(self._mesh)
        start = march(equation, np.zeros(shape), _SETTLING_TIMES, 1, True)[-1]

        steps = max(grid.time_steps // TIME_STEP_MULTIPLE, POINTS)
        clock = np.linspace(_SETTLING_TIMES[-1] ** (1 / _TIME_POWER), 1, 2 * steps + 1)
        place = np.interp(root_times ** (2 / _TIME_POWER), clock[2::2], np.arange(steps))
        snapshots, weights = stencil(place, steps)
        coarse, fine = (
            np.einsum("st,stij->sij", weights, march(equation, start, times, substeps, False)[snapshots])
            for times, substeps in ((clock[::2] ** _TIME_POWER, 1), (clock**_TIME_POWER, 2))
        )
        self._values = extrapolate(coarse, fine, order=2)
        self._step_errors = np.abs(self._values - fine)

    def read(self, snapshot: IntArray, scaled_alpha: FloatArray, log_strike: FloatArray) -> Reading:
        """For arrays that broadcast."""
        snapshot, scaled_alpha, log_strike = np.broadcast_arrays(snapshot, scaled_alpha, log_strike)
        mesh, root_time = self._mesh, self._root_times[snapshot]
        log_alpha = np.log(scaled_alpha / root_time) + (mesh.beta - 1) * log_strike
        distance = mesh.position_of(log_alpha, log_strike).distance
        row, column = mesh.row(distance, log_strike), mesh.column(log_alpha)
        _, row_count, column_count = self._values.shape
        (rows, row_weights), (columns, column_weights) = (
            stencil(row, row_count),
            stencil(column, column_count),
        )
        nodes = snapshot[..., None, None], rows[..., :, None], columns[..., None, :]
        weights = row_weights[..., :, None] * column_weights[..., None, :]

        phi = (weights * self._values[nodes]).sum(axis=(-2, -1))
        normal_vol = np.expm1(log_strike) / distance * np.exp(phi) * root_time
        total_vol = black.total_vols(log_strike, elementwise(_each_log_price, log_strike, normal_vol))
        step_error = (np.abs(weights) * self._step_errors[nodes]).sum(axis=(-2, -1))
        on_mesh = (row >= 0) & (row <= row_count - 1) & (column >= 0) & (column <= column_count - 1)
        return Reading(total_vol, np.where(on_mesh & (total_vol > 0), step_error, np.inf))


def _whole_lanes(nodes: float) -> int:
    return LANES * max(2, round(nodes / LANES))


@kernel
def _each_log_price(log_strikes: FloatArray, normal_vols: FloatArray, results: FloatArray) -> None:
    for index in range(results.size):
        vol, gap = normal_vols[index], math.expm1(log_strikes[index])
        if not 0 < vol < math.inf:
            results[index] = math.nan
            continue
        direct, reflected = abs(gap) / vol, (gap + 2) / vol
        loss = mills(direct)[1] - math.exp(-2 * (gap + 1) / vol**2) * mills(reflected)[1]
        results[index] = math.log(PEAK_DENSITY * vol * loss) - direct**2 / 2
