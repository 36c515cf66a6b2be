"""One backward solve, and the smiles that it holds.

By SABR's scaling symmetries, the state (F, alpha) at time t of the option with strike 1 is the option
with k = -ln F, a = alpha F^(beta-1) sqrt(t) and n = nu sqrt(t). So a smile is a curve across the mesh.
"""

import numpy as np

from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.elementary import relative_exp
from sabrnet_solvers.finite_differences import adi
from sabrnet_solvers.finite_differences.interpolation import stencil
from sabrnet_solvers.finite_differences.richardson import extrapolate
from sabrnet_solvers.sabr.pde.equation import discretise, log_weight
from sabrnet_solvers.sabr.pde.grid import TIME_STEP_MULTIPLE, Grid
from sabrnet_solvers.sabr.pde.mesh import Mesh

# Time steps grow linearly over about this share of their number, from the least at nu = 0.
_LEAST_GRADING, _MOST_GRADING = 0.01, 0.3
_HALF_GRADED_VARIANCE = 2.0


class PriceSolution:
    """Prices at the grid's times from `earliest` to 1, for states with alpha F^(beta-1) in `alphas`."""

    def __init__(
        self,
        alphas: tuple[float, float],
        nu: float,
        beta: float,
        rho: float,
        grid: Grid,
        earliest: float = 1.0,
    ) -> None:
        self.alphas, self.nu, self.beta, self.rho, self.grid = alphas, nu, beta, rho, grid
        self._mesh = Mesh(alphas, nu, beta, rho, grid)
        operator, start, source, *payoffs = discretise(self._mesh, rho)
        self._payoffs = np.array(payoffs)
        times = _graded_times(grid.time_steps // TIME_STEP_MULTIPLE, nu)
        self.root_times = np.sqrt(times[1:][times[1:] >= earliest])
        kept = len(self.root_times)

        def march(substeps: int) -> FloatArray:
            return adi.march(operator, start, source, times, kept=kept, substeps=substeps, scheme=grid.scheme)

        self._values = march(TIME_STEP_MULTIPLE)
        if grid.richardson:
            half, quarter = march(2), march(1)
            coarse, fine = extrapolate(quarter, half, order=2), extrapolate(half, self._values, order=2)
            self._values = extrapolate(coarse, fine, order=3)

    def total_vol(self, snapshot: IntArray, scaled_alpha: FloatArray, log_strike: FloatArray) -> FloatArray:
        """Vols straight from the mesh, for arrays that broadcast; NaN where the price there is noise."""
        snapshot, scaled_alpha, log_strike = np.broadcast_arrays(snapshot, scaled_alpha, log_strike)
        mesh, tilt = self._mesh, (self.beta - 1) * log_strike
        log_alpha = np.log(scaled_alpha / self.root_times[snapshot]) + tilt
        distance = mesh.distance(-log_strike * relative_exp(tilt), log_alpha)
        rows, row_weights = stencil(mesh.row(distance, log_alpha), self._values.shape[1])
        columns, column_weights = stencil(mesh.column(log_alpha), self._values.shape[2])
        nodes = rows[..., :, None], columns[..., None, :]
        is_call = (log_strike > 0).astype(int)
        values = (
            self._values[snapshot[..., None, None], *nodes] + self._payoffs[is_call[..., None, None], *nodes]
        )
        price = np.einsum("...ij,...i,...j->...", values, row_weights, column_weights)
        with np.errstate(all="ignore"):
            log_price = np.log(price) + log_weight(-log_strike, log_alpha, self.beta) + log_strike
        return black.total_vols(log_strike, log_price)


def _graded_times(intervals: int, nu: float) -> FloatArray:
    """Short steps first. A large nu takes alpha to where all the change in price comes at the start."""
    grading = _LEAST_GRADING + (_MOST_GRADING - _LEAST_GRADING) * nu**2 / (_HALF_GRADED_VARIANCE + nu**2)
    share = np.linspace(0, 1, intervals + 1)
    return share * share * (1 + grading) / (share + grading)
