"""Finite-difference stencils of any width, and a Black-Scholes PDE that shows what they gain."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sabrnet._arguments import POSITIVE, choice, count, number, numbers, unwrap
from sabrnet._errors import InputError
from sabrnet._options import payoff_sign
from sabrnet_solvers import black_pde
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences import stencils

__all__ = ["black_scholes", "weights"]

_FEWEST_STEPS = 10


def weights(nodes: ArrayLike, *, at: float, derivative: int) -> FloatArray:
    """Fornberg's weights: `weights(...) @ f(nodes)` is that derivative of f, exactly so for a polynomial
    of lower degree than the number of nodes. The nodes may be uneven and in any order.
    """
    places = numbers("nodes", nodes)
    order = count("derivative", derivative, 0)
    if places.ndim != 1 or len(places) <= order:
        raise InputError(
            f"nodes must be a list of more than derivative = {order}, but has shape {places.shape}"
        )
    distinct, repeats = np.unique(places, return_counts=True)
    if repeats.max() > 1:
        raise InputError(f"nodes must be distinct, but {distinct[repeats.argmax()]:.10g} is repeated")
    return stencils.weights(places, number("at", at), order)


def black_scholes(
    strike: ArrayLike,
    *,
    spot: float,
    expiry: float,
    vol: float,
    rate: float = 0.0,
    dividend: float = 0.0,
    option: str = "call",
    points: int = 5,
    steps: int = 100,
    time_steps: int = 100,
    solver: str = "banded",
    richardson: bool = True,
) -> Any:
    """European prices from Crank-Nicolson on a stencil of `points` nodes, with `steps` steps in space.

    Beyond three points, `solver` is "banded" (LU) or "bicgstab" (preconditioned by the three-point operator).
    `richardson` solves again on twice the steps in space, and extrapolates.
    """
    strikes, expiry = numbers("strike", strike, POSITIVE), number("expiry", expiry, POSITIVE)
    rate, dividend = number("rate", rate), number("dividend", dividend)
    log_forward = math.log(number("spot", spot, POSITIVE)) + (rate - dividend) * expiry
    call = payoff_sign(option) > 0
    if count("points", points, 3) % 2 == 0:
        raise InputError(f"points must be odd, but points = {points}")
    puts = strikes * black_pde.put_prices(
        np.log(strikes) - log_forward,
        number("vol", vol, POSITIVE) * math.sqrt(expiry),
        points=int(points),
        steps=count("steps", steps, max(_FEWEST_STEPS, points)),
        time_steps=count("time_steps", time_steps),
        iterate=choice("solver", solver, ("banded", "bicgstab")) == "bicgstab",
        richardson=richardson,
    )
    prices = puts + (math.exp(log_forward) - strikes) if call else puts
    return unwrap(math.exp(-rate * expiry) * prices)
