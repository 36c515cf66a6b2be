"""The operator L u = diffusion u'' + drift u' + reaction u, as a banded matrix.

Bands are an array [size, points]: bands[i, j] multiplies u[i + j - points // 2], and is zero where that lies
outside the mesh.
"""

import numpy as np
from numpy.typing import ArrayLike

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences.stencils import derivatives


def convection_diffusion(
    nodes: FloatArray,
    *,
    diffusion: ArrayLike,
    drift: ArrayLike = 0.0,
    reaction: ArrayLike = 0.0,
    points: int = 3,
) -> FloatArray:
    """The bands of L, with u'' = 0 at both ends. Coefficients [steps, size] give bands for each time step."""
    first, second = derivatives(nodes, points)
    curving, drifting, reacting = (np.asarray(part)[..., None] for part in (diffusion, drift, reaction))
    return curving * second + drifting * first + reacting * (np.arange(points) == points // 2)


def apply(bands: FloatArray, values: FloatArray) -> FloatArray:
    """The product L u, for values [size]."""
    size, points = bands.shape
    padded = np.zeros(size + points - 1)
    padded[points // 2 : points // 2 + size] = values
    return np.einsum("ij,ij->i", bands, np.lib.stride_tricks.sliding_window_view(padded, points))
