"""Where a vol of `auto` may be over 1% off, and the words that say so.

As abs(rho) reaches 1, the forward can no longer pass z = -rho, with z as in `sabr.coordinates`. The price in
that thin wing ends in a front, which the network and the PDE's default grid both blur.
"""

from typing import Any

import numpy as np

from sabrnet_solvers.arrays import FloatArray

DOUBTFUL_RHO = 0.97  # in size; doubt begins above it at a large n, and above the next at any
_EXTREME_RHO, _LARGE_NU = 0.99, 2.0
DOUBTFUL_SHARE_OF_FRONT = 0.8  # and this far along the way, in z, from the money to the front
_NEGLIGIBLE = 1e-12  # it keeps quotients finite at beta = 1 and rho = 0


def count_doubtful(scaled_alpha: Any, scaled_nu: Any, beta: Any, rho: Any, log_strikes: FloatArray) -> int:
    """How many of the options are in doubt. The parameters are numbers, or arrays like `log_strikes`."""
    strong = (abs(rho) > _EXTREME_RHO) | ((abs(rho) > DOUBTFUL_RHO) & (scaled_nu > _LARGE_NU))
    if strong is False or not np.any(strong):  # the first test spares a fit NumPy's overhead
        return 0
    power = 1 - beta + _NEGLIGIBLE
    steepness = -rho / (abs(rho) + _NEGLIGIBLE) * scaled_nu / (power * scaled_alpha)
    return int(
        np.count_nonzero(strong & (steepness * np.expm1(power * log_strikes) > DOUBTFUL_SHARE_OF_FRONT))
    )


def describe_doubt(doubtful: int, total: int) -> str:
    return (
        f"{doubtful} of {total} vols may be over 1% off, as they lie in the thin wing of an abs(rho) "
        "near 1: solve_pde estimates their errors"
    )
