"""Fit SABR parameters to one smile's quotes."""

import warnings
from collections.abc import Mapping

from numpy.typing import ArrayLike

from sabrnet._arguments import (
    NO_BARRIER,
    SABR_RULES,
    SHIFT_OR_NO_BARRIER,
    VOL_TYPES,
    choice,
    count,
    normal_sabr,
    number,
    shifted,
)
from sabrnet._calibration.fit import Fit
from sabrnet._calibration.quotes import prepare
from sabrnet._calibration.request import make_request, scaled_start
from sabrnet._calibration.search import find
from sabrnet._engines.base import Engine
from sabrnet._errors import DomainError, SabrnetWarning
from sabrnet._smile import Smile
from sabrnet_solvers.least_squares import NOT_FINITE


def calibrate(
    strikes: ArrayLike,
    vols: ArrayLike,
    *,
    forward: float,
    expiry: float,
    alpha: float | None = None,
    beta: float | None = None,
    nu: float | None = None,
    rho: float | None = None,
    shift: float = 0.0,
    vol_type: str = "lognormal",
    weights: ArrayLike | str | None = None,
    spreads: ArrayLike | None = None,
    match_atm: bool = False,
    start: Smile | Mapping[str, float] | None = None,
    max_iterations: int = 1000,
    engine: str | Engine = "auto",
    warn: bool = True,
) -> Fit:
    """Minimise the sum of weight * (model vol - quote)^2. Unusable quotes are dropped and reported.

    Args:
        strikes, vols: the quotes, as decimals, in any order. Strikes and the forward are not shifted.
        forward, expiry: in the strikes' unit, and in years.
        alpha, beta, nu, rho: a number is held; None is fitted.
        shift: the forward is absorbed at minus this. `math.inf` is normal SABR, which holds beta at 0 and
            needs normal vols. Only strike less forward counts there: for offsets, pass `forward=0`.
        vol_type: "lognormal" (Black, on forward + shift) or "normal" (Bachelier).
        weights: one for each quote, or "vega".
        spreads: ask vol less bid vol for each quote; its weight is divided by the square.
        match_atm: choose alpha so that the vol at the money is reproduced exactly.
        start: a first guess at any of the parameters, such as yesterday's smile.
        max_iterations: the most steps in one descent.
        engine: "auto" fits the network, and goes on with the PDE if the fit leaves the network's domain.
        warn: issue the fit's caveats as a `SabrnetWarning`. They are in its message either way.

    Raises:
        InputError: an argument breaks a rule, or too few quotes are usable.
        DomainError: the engine cannot serve the parameters that the quotes call for.

    Example:
        >>> offsets, vols = [-0.01, 0.0, 0.01, 0.02], [0.0098, 0.0095, 0.0101, 0.0112]
        >>> fit = calibrate(offsets, vols, forward=0.0, expiry=5.0, shift=float("inf"), vol_type="normal")
        >>> fit.engine, fit.rms_error < 1e-4
        ('integral', True)
    """
    forward, shift = number("forward", forward), number("shift", shift, SHIFT_OR_NO_BARRIER)
    expiry = number("expiry", expiry, SABR_RULES["expiry"])
    if forward + shift <= 0:
        shifted("forward", forward, shift)
    normal = choice("vol_type", vol_type, VOL_TYPES) == "normal"
    if shift == NO_BARRIER:
        normal_sabr(_held("beta", beta), vol_type)
        beta = 0.0
    held = _held("alpha", alpha), _held("nu", nu), _held("beta", beta), _held("rho", rho)
    quotes = prepare(strikes, vols, weights, spreads, (forward, expiry, shift), normal)
    request = make_request(quotes, forward, expiry, shift, held, normal, match_atm)
    first = None if start is None else scaled_start(request, start)
    found = find(request, engine, first, count("max_iterations", max_iterations))
    if found.outcome.status == NOT_FINITE:
        goal = (
            "no alpha reproduces the vol at the money"
            if match_atm
            else "no start gives a vol at every strike"
        )
        raise DomainError(
            f"engine {found.engine.name!r} has broken down on these quotes: {goal}. "
            "Check the held parameters and the shift, or use another engine"
        )
    fit = Fit(request, found, engine)
    if warn and fit.caveats:
        warnings.warn("; ".join(fit.caveats), SabrnetWarning, stacklevel=2)
    return fit


def _held(name: str, value: float | None) -> float | None:
    return None if value is None else number(name, value, SABR_RULES[name])
