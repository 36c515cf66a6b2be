"""Black's model by finite differences: the test bed for stencils, since its answer is known.

With a strike of 1, y = ln F - v / 2 and the total variance v as time, the put obeys the heat equation

    du/dv = u'' / 2,    u(0, y) = max(1 - e^y, 0)

so one solve prices every strike. Spanderen, "Arbitrary Number of Stencil Points", hpcquantlib.wordpress.com.
"""

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences import mesh, stencils
from sabrnet_solvers.finite_differences.operators import convection_diffusion
from sabrnet_solvers.finite_differences.richardson import extrapolate
from sabrnet_solvers.finite_differences.theta_scheme import march

_REACH = 7.0  # standard deviations, beyond which an option has no time value
_WIDTH = 2.0  # standard deviations over which the mesh is almost uniform
_KINK_ORDER = 4  # the payoff's kink allows no more, however wide the stencil
_DAMPING_STEPS = 2


def put_prices(
    log_strikes: FloatArray,
    total_vol: float,
    *,
    points: int,
    steps: int,
    time_steps: int,
    iterate: bool,
    richardson: bool,
) -> FloatArray:
    """Undiscounted puts over their strikes. `iterate` solves wide stencils by BiCGStab."""
    places = -log_strikes - total_vol**2 / 2
    coarse = _solve(places, total_vol, points, steps, time_steps, iterate)
    if not richardson:
        return coarse
    # Time is of order 2, so its step must shrink faster for both errors to fall by the same factor.
    order = min(points - 1, _KINK_ORDER)
    fine = _solve(places, total_vol, points, steps, time_steps * 2 ** (order // 2), iterate, refinement=2)
    return extrapolate(coarse, fine, order=order)


def _solve(
    places: FloatArray,
    total_vol: float,
    points: int,
    steps: int,
    time_steps: int,
    iterate: bool,
    refinement: int = 1,
) -> FloatArray:
    variance, high = total_vol**2, _REACH * total_vol
    low = -high - variance
    nodes = mesh.concentrated(
        low, high, steps, centre=0.0, width=_WIDTH * total_vol, on_node=0.0, refinement=refinement
    )
    values = march(
        convection_diffusion(nodes, diffusion=0.5, points=points),
        np.maximum(-np.expm1(nodes), 0.0) + mesh.kink_correction(nodes, 0.0),
        np.linspace(0.0, variance, time_steps + 1),
        damping_steps=_DAMPING_STEPS,
        lower=lambda elapsed: -np.expm1(low + elapsed / 2),
        upper=0.0,
        preconditioner=convection_diffusion(nodes, diffusion=0.5) if iterate else None,
    )
    intrinsic = -np.expm1(np.minimum(places + variance / 2, 0.0))
    # Reading between nodes must err less than the scheme, or it would spoil the extrapolation.
    inside = stencils.interpolate(nodes, values, np.clip(places, low, high), points=8)
    return np.where((low < places) & (places < high), inside, intrinsic)
