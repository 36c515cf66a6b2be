"""Finite-difference stencils of any width, and a Black-Scholes PDE that shows what they gain."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sabrnet._arguments import POSITIVE, choice, count, number, numbers, unwrap
from sabrnet._errors import InputError
from sabrnet._options import payoff_sign
from sabrnet_solvers import black_pde
from sabrnet_solvers.finite_differences import stencils

__all__ = ["black_scholes", "weights"]

_FEWEST_STEPS = 10


def weights(nodes: ArrayLike, *, at: float, derivative: int) -> NDArray[np.float64]:
    """Fornberg's finite-difference weights: `weights(...) @ f(nodes)` is a derivative of f.

    It is exact for a polynomial of lower degree than the number of nodes.

    Args:
        nodes: Distinct places, more of them than `derivative`. They may be uneven and in any order.
        at: Where the derivative is taken, in the nodes' unit.
        derivative: Its order; 0 or more. With 0 the weights interpolate.

    Returns:
        One weight for each node.

    Raises:
        InputError: The nodes are too few or repeat, or an argument is outside its range.

    Example:
        >>> from sabrnet import stencils
        >>> stencils.weights([-1.0, 0.0, 1.0], at=0.0, derivative=2)
        array([ 1., -2.,  1.])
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
    option: Literal["call", "put"] = "call",
    points: int = 5,
    steps: int = 100,
    time_steps: int = 100,
    solver: Literal["banded", "bicgstab"] = "banded",
    richardson: bool = True,
) -> float | NDArray[np.float64]:
    """European prices from the Black-Scholes PDE, by Crank-Nicolson on a stencil of any width.

    Args:
        strike: In the spot's unit; positive. One solve serves all strikes.
        spot: Today's price; positive.
        expiry: In years; positive.
        vol: Annual, as a decimal; positive.
        rate: The interest rate, continuously compounded, as a decimal.
        dividend: The dividend yield, likewise.
        option: "call" or "put".
        points: The stencil's width; odd, and at least 3.
        steps: Of the mesh in space; at least 10, and at least `points`.
        time_steps: Of Crank-Nicolson; 1 or more.
        solver: Beyond three points, "banded" for LU, or "bicgstab" to iterate with the three-point operator
            as preconditioner.
        richardson: Whether to solve again on twice the steps in space, and extrapolate.

    Returns:
        The discounted price, in the shape of `strike`.

    Raises:
        InputError: An argument is outside its range.

    Example:
        >>> from sabrnet import stencils
        >>> round(stencils.black_scholes(100.0, spot=100.0, expiry=1.0, vol=0.2, rate=0.05), 4)
        10.4506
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
