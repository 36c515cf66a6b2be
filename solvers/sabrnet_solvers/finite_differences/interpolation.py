"""Lagrange's polynomial through the nodes of an even grid that lie nearest a point."""

import numpy as np

from sabrnet_solvers.arrays import FloatArray, IntArray

# Enough for the jumps in slope between cells to be far below a solver's error.
POINTS = 8
_OFFSETS = np.arange(POINTS)
_OTHERS = np.array([np.delete(_OFFSETS, point) for point in _OFFSETS])
_DENOMINATORS = np.prod(_OFFSETS[:, None] - _OTHERS, axis=1)


def stencil(place: FloatArray, size: int) -> tuple[IntArray, FloatArray]:
    """Nodes and weights around a fractional node number, on a new last axis."""
    first = np.clip(place.astype(int) - (POINTS // 2 - 1), 0, size - POINTS)
    weights = np.prod((place - first)[..., None, None] - _OTHERS, axis=-1) / _DENOMINATORS
    return first[..., None] + _OFFSETS, weights
