"""The constant elasticity of variance model, dF = alpha F^beta dW, for every beta.

Below beta = 1 the forward is absorbed at zero. Above it the forward is a strict local martingale: its mean
falls short of today's forward, and call - put = mean - strike. Arrays broadcast; scalars give a float.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sabrnet import _arguments as arguments
from sabrnet._errors import DomainError
from sabrnet._options import payoff_sign
from sabrnet_solvers import cev, cev_pde
from sabrnet_solvers.arrays import FloatArray

__all__ = ["cdf", "mass_at_zero", "mean", "price", "quantile"]

_ENGINES = ("formula", "pde")
_PDE_TOLERANCE = 1e-6  # of the forward, times the total vol where that is below 1
_TOTAL_VOL = arguments.Rule(1e-12, 1e6, "between 1e-12 and 1e6")


def price(
    strike: ArrayLike,
    *,
    forward: ArrayLike,
    expiry: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    option: Literal["call", "put"] = "put",
    engine: Literal["formula", "pde"] = "formula",
) -> float | NDArray[np.float64]:
    """The undiscounted price of a European option.

    Args:
        strike: In the forward's unit; positive.
        forward: Today's forward; positive.
        expiry: In years; positive.
        alpha: The vol times forward^(1 - beta), a year; positive.
        beta: The elasticity; any real number.
        option: "put" or "call".
        engine: "formula" for the closed form, or "pde" for finite differences.

    Returns:
        The expected payoff, in the forward's unit.

    Raises:
        InputError: An argument is outside its range.
        DomainError: The PDE cannot reach its tolerance.

    Example:
        >>> from sabrnet import cev
        >>> cev.price([0.8, 1.2], forward=1.0, expiry=1.0, alpha=0.3, beta=0.5, option="call").round(4)
        array([0.2401, 0.0497])
    """
    call = payoff_sign(option) > 0
    by_pde = arguments.choice("engine", engine, _ENGINES) == "pde"

    def prices(total_vol: float, beta: float, strikes: FloatArray, forwards: FloatArray) -> FloatArray:
        log_strikes = np.log(strikes / forwards)
        parts = (_by_pde if by_pde else _by_formula)(total_vol, beta, log_strikes)
        return forwards * cev.prices(*parts, log_strikes, call=call)

    strikes = arguments.numbers("strike", strike, arguments.POSITIVE)
    return _for_each_model(prices, forward, expiry, alpha, beta, strike=strikes)


def cdf(
    strike: ArrayLike, *, forward: ArrayLike, expiry: ArrayLike, alpha: ArrayLike, beta: ArrayLike
) -> float | NDArray[np.float64]:
    """The forward's distribution function at the expiry.

    Args:
        strike: In the forward's unit; 0 or more.
        forward: Today's forward; positive.
        expiry: In years; positive.
        alpha: The vol times forward^(1 - beta), a year; positive.
        beta: The elasticity; any real number.

    Returns:
        The probability of ending at or below the strike, the mass at zero included.

    Raises:
        InputError: An argument is outside its range.

    Example:
        >>> from sabrnet import cev
        >>> round(cev.cdf(1.0, forward=1.0, expiry=1.0, alpha=0.3, beta=0.5), 4)
        0.53
    """

    def chances(total_vol: float, beta: float, strikes: FloatArray, forwards: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            log_strikes = np.log(strikes / forwards)
        return cev.cdf(total_vol, beta, log_strikes)

    strikes = arguments.numbers("strike", strike, arguments.NOT_NEGATIVE)
    return _for_each_model(chances, forward, expiry, alpha, beta, strike=strikes)


def quantile(
    probability: ArrayLike, *, forward: ArrayLike, expiry: ArrayLike, alpha: ArrayLike, beta: ArrayLike
) -> float | NDArray[np.float64]:
    """The inverse of `cdf`.

    Args:
        probability: From 0 to 1.
        forward: Today's forward; positive.
        expiry: In years; positive.
        alpha: The vol times forward^(1 - beta), a year; positive.
        beta: The elasticity; any real number.

    Returns:
        The least strike whose `cdf` reaches the probability: 0 up to the mass at zero, and infinite at 1.

    Raises:
        InputError: An argument is outside its range.

    Example:
        >>> from sabrnet import cev
        >>> cev.quantile([0.05, 0.5], forward=1.0, expiry=1.0, alpha=0.6, beta=0.0).round(4)
        array([0.    , 0.9994])
    """

    def strikes(total_vol: float, beta: float, chances: FloatArray, forwards: FloatArray) -> FloatArray:
        return forwards * cev.quantiles(total_vol, beta, chances)

    probabilities = arguments.numbers("probability", probability, arguments.UNIT_INTERVAL)
    return _for_each_model(strikes, forward, expiry, alpha, beta, probability=probabilities)


def mass_at_zero(
    *, forward: ArrayLike, expiry: ArrayLike, alpha: ArrayLike, beta: ArrayLike
) -> float | NDArray[np.float64]:
    """The probability that the forward has been absorbed at zero by the expiry.

    Args:
        forward: Today's forward; positive.
        expiry: In years; positive.
        alpha: The vol times forward^(1 - beta), a year; positive.
        beta: The elasticity; any real number.

    Returns:
        The probability, which is 0 unless beta < 1.

    Raises:
        InputError: An argument is outside its range.

    Example:
        >>> from sabrnet import cev
        >>> round(cev.mass_at_zero(forward=1.0, expiry=1.0, alpha=0.6, beta=0.0), 4)
        0.0956
    """
    return _for_each_model(
        lambda total_vol, beta, _: cev.mass_at_zero(total_vol, beta), forward, expiry, alpha, beta
    )


def mean(
    *, forward: ArrayLike, expiry: ArrayLike, alpha: ArrayLike, beta: ArrayLike
) -> float | NDArray[np.float64]:
    """The expected forward at the expiry.

    Args:
        forward: Today's forward; positive.
        expiry: In years; positive.
        alpha: The vol times forward^(1 - beta), a year; positive.
        beta: The elasticity; any real number.

    Returns:
        Today's forward if beta <= 1, and less above that.

    Raises:
        InputError: An argument is outside its range.

    Example:
        >>> from sabrnet import cev
        >>> round(cev.mean(forward=1.0, expiry=1.0, alpha=0.6, beta=2.0), 4)
        0.9044
    """

    def means(total_vol: float, beta: float, forwards: FloatArray) -> FloatArray:
        return forwards * (1 - cev.lost_mean(total_vol, beta))

    return _for_each_model(means, forward, expiry, alpha, beta)


def _by_formula(total_vol: float, beta: float, log_strikes: FloatArray) -> tuple[FloatArray, float]:
    return cev.time_values(total_vol, beta, log_strikes), cev.lost_mean(total_vol, beta)


def _by_pde(total_vol: float, beta: float, log_strikes: FloatArray) -> tuple[FloatArray, float]:
    tolerance = _PDE_TOLERANCE * min(total_vol, 1.0)
    solution = cev_pde.solve(total_vol, beta, log_strikes, tolerance=tolerance)
    if not solution.error <= tolerance:
        raise DomainError(
            f"the PDE's error of {solution.error:.1e} misses {tolerance:.1e} at beta = {beta:.10g} and "
            f'alpha * forward^(beta - 1) * sqrt(expiry) = {total_vol:.10g}: pass engine="formula"'
        )
    return solution.time_values, solution.lost_mean


def _for_each_model(
    work: Callable[..., ArrayLike],
    forward: ArrayLike,
    expiry: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    **points: FloatArray,
) -> float | NDArray[np.float64]:
    """Check and scale the parameters, and call `work(total_vol, beta, *points, forwards)` once a model."""
    forwards = arguments.numbers("forward", forward, arguments.POSITIVE)
    expiries = arguments.numbers("expiry", expiry, arguments.POSITIVE)
    alphas = arguments.numbers("alpha", alpha, arguments.POSITIVE)
    betas = arguments.numbers("beta", beta)
    shape = arguments.common_shape(**points, forward=forwards, expiry=expiries, alpha=alphas, beta=betas)
    with np.errstate(over="ignore"):
        total_vols = alphas * forwards ** (betas - 1) * np.sqrt(expiries)
    arguments.numbers("(alpha * forward^(beta - 1) * sqrt(expiry))", total_vols, _TOTAL_VOL)

    # As complex numbers the pairs sort, and so group, in one pass.
    models, places = np.unique(total_vols + 1j * betas, return_inverse=True)
    places = np.broadcast_to(places.reshape(np.shape(total_vols)), shape)
    columns = [np.broadcast_to(column, shape) for column in (*points.values(), forwards)]
    results = np.empty(shape)
    for place, model in enumerate(models.tolist()):
        rows = places == place
        results[rows] = work(model.real, model.imag, *(column[rows] for column in columns))
    return arguments.unwrap(results)
