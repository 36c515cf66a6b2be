"""Fit SABR to one expiry's FX quotes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import numpy as np

import sabrnet
from sabrnet._arguments import POSITIVE, Rule, choice, number, numbers
from sabrnet._engines.base import Engine
from sabrnet._engines.selection import EngineName
from sabrnet._errors import InputError
from sabrnet._fx.conventions import DeltaType, checked_deltas
from sabrnet._fx.strangles import Structures, smile_strangles
from sabrnet._quotes.options import CHOICES
from sabrnet_solvers import fx_delta
from sabrnet_solvers.arrays import FloatArray

_WING_DELTA = Rule(1e-6, 0.5 - 1e-6, "deltas between 0 and 0.5, such as 0.25")
_SIGNED_DELTA = Rule(-1.0, 1.0, "deltas between -1 and 1, such as -0.25 for a put")
_DECIMAL_VOL = Rule(1e-6, 3.0, "a decimal, such as 0.08 for 8%")


def calibrate(
    *,
    forward: float,
    expiry: float,
    atm: float | None = None,
    risk_reversals: Mapping[float, float] | None = None,
    strangles: Mapping[float, float] | None = None,
    vols: Mapping[float, float] | None = None,
    strangle_type: Literal["smile", "market"] | None = None,
    delta_type: DeltaType | None = None,
    premium_adjusted: bool | None = None,
    foreign_discount: float | None = None,
    atm_type: Literal["delta-neutral", "forward"] = "delta-neutral",
    beta: float | None = 1.0,
    engine: EngineName | str | Engine = "auto",
) -> sabrnet.Fit:
    """Fit SABR to a vol at the money with risk reversals and strangles, or to vols by delta.

    Three quotes are matched exactly, and more by least squares in vol. `delta_type`, `premium_adjusted` and,
    with strangles, `strangle_type` must be given: each changes the smile, and no quote shows them.

    Args:
        forward: Positive, in domestic currency for one unit of foreign.
        expiry: In years; positive.
        atm: The Black vol at the money, as a decimal up to 3.
        risk_reversals: The call's vol less the put's, by a delta between 0 and 0.5: ``{0.25: -0.006}``.
        strangles: Also called butterflies, by the same deltas.
        vols: Black vols by delta, negative for puts: ``{-0.25: 0.195, 0.25: 0.189}``.
        strangle_type: With "smile", the wings' vols are ``atm + strangle +- risk_reversal / 2``. With
            "market", the one vol ``atm + strangle`` fixes two strikes, and the smile gives them its premium.
        delta_type: "spot" or "forward". Many pairs switch to forward deltas at two years.
        premium_adjusted: Whether deltas include the premium, as when it is paid in the foreign currency.
        foreign_discount: The foreign currency's discount factor to expiry; positive. Spot deltas need it.
        atm_type: The strike of `atm`: that of the "delta-neutral" straddle, or the "forward".
        beta: Between 0 and 1, or None to fit it.
        engine: As in `sabrnet.calibrate`. With "hagan" the parameters are those of Hagan's formula.

    Returns:
        The fit. Its `strikes` and `vols` are the quotes as points of the smile, by rising strike.

    Raises:
        InputError: An argument breaks a rule, a convention is missing, no strike has a delta, or no smile
            has the market strangles.

    Example:
        >>> fit = calibrate(
        ...     forward=1.33952, expiry=1.0, atm=0.1825, risk_reversals={0.25: -0.006},
        ...     strangles={0.25: 0.0095}, strangle_type="market", delta_type="spot",
        ...     premium_adjusted=False, foreign_discount=0.96599, engine="hagan",
        ... )
        >>> round(fit.smile.alpha, 4), round(fit.smile.nu, 3), round(fit.smile.rho, 3)
        (0.1743, 0.817, -0.113)
    """
    forward, expiry = number("forward", forward, POSITIVE), number("expiry", expiry, POSITIVE)
    convention = checked_deltas(delta_type, premium_adjusted, foreign_discount)
    deltas, known_vols = _by_delta("vols", vols, _SIGNED_DELTA)
    if not deltas.all():
        raise InputError("the keys of vols must be positive for calls and negative for puts, but one is 0")
    known_strikes = convention.log_strikes(deltas, numbers("vols", known_vols, _DECIMAL_VOL) * expiry**0.5)
    is_neutral = choice("atm_type", atm_type, CHOICES["atm_type"]) == "delta-neutral"
    if atm is not None:
        atm = number("atm", atm, _DECIMAL_VOL)
        centre = fx_delta.neutral_log_strikes(np.array(atm * expiry**0.5), convention.premium_adjusted)
        known_strikes, known_vols = np.append(known_strikes, centre * is_neutral), np.append(known_vols, atm)

    def fit(log_strikes: FloatArray, wing_vols: FloatArray, *, warn: bool) -> sabrnet.Fit:
        strikes, quotes = (
            forward * np.exp(np.append(known_strikes, log_strikes)),
            np.append(known_vols, wing_vols),
        )
        order = np.argsort(strikes)
        return sabrnet.calibrate(
            strikes[order], quotes[order], forward=forward, expiry=expiry, beta=beta, engine=engine, warn=warn
        )

    deltas, reversals = _by_delta("risk_reversals", risk_reversals, _WING_DELTA)
    strangle_deltas, flies = _by_delta("strangles", strangles, _WING_DELTA)
    if not np.array_equal(deltas, strangle_deltas):
        raise InputError(
            "risk_reversals and strangles must have the same deltas, "
            f"but have {deltas.tolist()} and {strangle_deltas.tolist()}"
        )
    if not deltas.size:
        return fit(deltas, deltas, warn=True)
    if atm is None:
        raise InputError("risk reversals and strangles need atm, the vol at the money")
    quoted = Structures(expiry, convention, atm, deltas, reversals, flies)
    if choice("strangle_type", strangle_type, CHOICES["strangle_type"]) == "market":
        quoted = smile_strangles(quoted, lambda *wings: fit(*wings, warn=False).smile)
    return fit(*quoted.wings(), warn=True)


def _by_delta(name: str, quotes: Mapping[float, float] | None, rule: Rule) -> tuple[FloatArray, FloatArray]:
    if quotes is None:
        return np.empty(0), np.empty(0)
    if not hasattr(quotes, "items"):
        raise InputError(f"{name} must map deltas to vols, as {{0.25: 0.01}} does, but is {quotes!r:.80}")
    deltas = numbers(f"the keys of {name}", [delta for delta, _ in quotes.items()], rule)
    order = np.argsort(deltas)
    return deltas[order], numbers(name, [value for _, value in quotes.items()])[order]
