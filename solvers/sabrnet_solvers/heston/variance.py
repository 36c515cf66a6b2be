"""The distribution of the square-root process dv = kappa (theta - v) dt + sigma sqrt(v) dW.

After a time t, v is c times a noncentral chi-squared variable with d degrees of freedom and noncentrality l:

    c = sigma^2 (1 - exp(-kappa t)) / (4 kappa),    d = 4 kappa theta / sigma^2,    l = v0 exp(-kappa t) / c

Cox, Ingersoll and Ross (1985), Econometrica 53, 385-407.
"""

import math
from typing import TypeVar

from sabrnet_solvers.arrays import FloatArray

Start = TypeVar("Start", float, FloatArray)


def reverting_time(kappa: float, time: float) -> float:
    """The integral of exp(-kappa t) up to the time."""
    return -math.expm1(-kappa * time) / kappa if kappa * time else time


def chi_squared_form(
    kappa: float, theta: float, sigma: float, start: Start, time: float
) -> tuple[float, float, Start]:
    """The scale, the degrees of freedom and the noncentrality."""
    scale = sigma**2 * reverting_time(kappa, time) / 4
    return scale, 4 * kappa * theta / sigma**2, start * (math.exp(-kappa * time) / scale)
