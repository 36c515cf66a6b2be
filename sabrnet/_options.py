"""From a caller's arrays of options to the scaled variables that engines take, and back to vols."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as arguments
from sabrnet_solvers import bachelier
from sabrnet_solvers.arrays import FloatArray


def checked(rules: dict[str, arguments.Rule], *values: ArrayLike) -> dict[str, FloatArray]:
    """Strike, forward, expiry, alpha, beta, nu, rho and shift, as arrays by name."""
    return {
        name: arguments.numbers(name, value, rule)
        for (name, rule), value in zip({"strike": arguments.FINITE, **rules}.items(), values, strict=True)
    }


def scaled(given: dict[str, Any], count: int) -> tuple[FloatArray, Any, Any]:
    """Rows of a, n, beta, rho and k for `count` options; the shifted forward; the root of the expiry."""
    forward = arguments.shifted("forward", given["forward"], given["shift"])
    strike = arguments.shifted("strike", given["strike"], given["shift"])
    root_time = np.sqrt(given["expiry"])
    options = np.empty((5, count))
    options[0] = given["alpha"] * np.power(forward, given["beta"] - 1) * root_time
    options[1] = given["nu"] * root_time
    options[2], options[3], options[4] = given["beta"], given["rho"], np.log(strike / forward)
    return options, forward, root_time


def annual_vols(
    total_vols: FloatArray, log_strikes: FloatArray, forward: Any, root_time: Any, vol_type: str
) -> FloatArray:
    """An engine's total Black vols as the caller's type of vol. `forward` is shifted."""
    if vol_type == "normal":
        total_vols = bachelier.from_black_vols(log_strikes, total_vols) * forward
    return total_vols / root_time
