"""A caller's options: their sides, the scaled variables that engines take, and the way back to vols."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sabrnet import _arguments as arguments
from sabrnet._errors import InputError
from sabrnet_solvers import bachelier
from sabrnet_solvers.arrays import FloatArray

# The sign of the payoff's slope in the forward. A payer swaption is a call on the swap rate.
SIDES = {
    **dict.fromkeys(("call", "calls", "c", "ce", "payer", "payers", "pay", "cap", "caps", "caplet"), 1),
    **dict.fromkeys(("put", "puts", "p", "pe", "receiver", "receivers", "receive", "rec"), -1),
    **dict.fromkeys(("floor", "floors", "floorlet"), -1),
}


def payoff_sign(option: object, place: str = "option") -> int:
    """1 for a call and -1 for a put, from a word of `SIDES` in any case, or from the sign itself."""
    if type(option) is str and option in SIDES:
        return SIDES[option]
    if isinstance(option, bytes):
        option = option.decode(errors="replace")
    if isinstance(option, str):
        if sign := SIDES.get(option.strip().lower()):
            return sign
    elif isinstance(option, int | float) and not isinstance(option, bool) and abs(option) == 1:
        return int(option)
    elif isinstance(option, np.number):
        return payoff_sign(option.item(), place)
    raise InputError(
        "option must be one of 'call', 'c', 'payer', 'cap' or 1, or of 'put', 'p', 'receiver', 'floor' or "
        f"-1, in any case, but {place} = {option!r:.80}"
    )


def payoff_signs(option: ArrayLike) -> NDArray[np.int8]:
    """`payoff_sign` for one side or an array of them, in its shape. Each spelling is parsed only once."""
    if isinstance(option, str):
        return np.array(payoff_sign(option), dtype=np.int8)
    if isinstance(option, np.ndarray) and option.dtype != object:
        return _signs_by_comparison(option)
    # A pandas column is left as it is, since its own kind of array finds its distinct values fastest.
    sides: Any = option if isinstance(option, pd.Series) else np.asarray(option, dtype=object)
    try:
        codes, spellings = pd.factorize(sides if sides.ndim == 1 else sides.ravel(), use_na_sentinel=False)
    except TypeError:
        raise InputError(f"option must be a side or an array of sides, but is {option!r:.80}") from None
    signs = np.empty(len(spellings), dtype=np.int8)
    for code, spelling in enumerate(spellings):
        signs[code] = payoff_sign(spelling, element("option", sides.shape, np.argmax(codes == code)))
    return signs[codes].reshape(sides.shape)


def _signs_by_comparison(sides: NDArray[Any]) -> NDArray[np.int8]:
    """One pass for each spelling: hashing would first make a Python object of every element."""
    signs = np.zeros(sides.shape, dtype=np.int8)
    while not signs.all():
        first = np.argmax(signs == 0)
        sign = payoff_sign(sides.item(first), element("option", sides.shape, first))
        signs += (sides == sides.flat[first]) * np.int8(sign)
    return signs


def element(name: str, shape: tuple[int, ...], position: int | np.integer) -> str:
    """How a message names one element of an argument, from its position in the flattened array."""
    return f"{name}[{', '.join(map(str, np.unravel_index(position, shape)))}]" if shape else name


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
    options[0] = given["alpha"] * np.exp((given["beta"] - 1) * np.log(forward)) * root_time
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
