"""Richardson extrapolation: if u(h) = u + C h^p, then u = u(h) + (u(h) - u(r h)) / (r^p - 1).

Richardson (1911), Philosophical Transactions of the Royal Society A 210, 307-357.
"""

from typing import TypeVar

from sabrnet_solvers.arrays import FloatArray

Values = TypeVar("Values", float, FloatArray)


def extrapolate(coarse: Values, fine: Values, *, order: float, ratio: float = 2.0) -> Values:
    """Remove the leading error term from two results, the fine one on a step `ratio` times smaller."""
    return fine + (fine - coarse) / (ratio**order - 1)
