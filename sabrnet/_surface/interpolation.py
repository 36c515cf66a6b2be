"""SABR parameters between quoted smiles.

With weight w on the second of two smiles, the expiry, forward, shift, beta and rho are linear in w. For the
vol at the money, v, and for nu, variance accrues evenly:

    v^2 T = (1 - w) v_1^2 T_1 + w v_2^2 T_2        nu^2 T = (1 - w) nu_1^2 T_1 + w nu_2^2 T_2

So v lies between its neighbours, and alpha is whatever gives it. Interpolating alpha itself would not do:
along the valley where alpha and nu grow together, fits of almost the same smile have very different alphas.
"""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sabrnet._engines.base import Engine
from sabrnet._errors import DomainError
from sabrnet._scaled import scale_smile
from sabrnet_solvers.conversion import NORMAL, convert
from sabrnet_solvers.sabr.evaluator import ALPHA
from sabrnet_solvers.sabr.money import match_alphas

# Years this close, relatively, are the same: 1/12 finds the smile that a file gave as 0.08333333.
SAME_YEARS = 1e-6
_LAST_STEP = 1e-4  # of Newton's method for alpha; it leaves an error of about its square


class Pillar(NamedTuple):
    """The arguments of one Smile, and its vol at the money."""

    expiry: float
    forward: float
    shift: float
    alpha: float
    beta: float
    nu: float
    rho: float
    money_vol: float = math.nan


def neighbours(points: Sequence[float], at: float) -> tuple[int, int, float] | None:
    """The sorted points either side of `at` and the second's weight, or None beyond their ends."""
    above = bisect.bisect_left(points, at * (1 - SAME_YEARS))
    if above < len(points) and points[above] <= at * (1 + SAME_YEARS):
        return above, above, 0.0
    if above in (0, len(points)):
        return None
    return above - 1, above, (at - points[above - 1]) / (points[above] - points[above - 1])


def blend(first: Pillar, second: Pillar, weight: float) -> Pillar:
    """The parameters a fraction `weight` of the way from one smile to another. Alpha is a first guess."""
    if weight == 0:
        return first
    pairs = zip(first, second, strict=True)  # two infinite shifts have no difference
    linear = Pillar(*(one if one == other else one + weight * (other - one) for one, other in pairs))

    def accrued(one: float, other: float) -> float:
        variance = (1 - weight) * one**2 * first.expiry + weight * other**2 * second.expiry
        return math.sqrt(variance / linear.expiry)

    alpha = accrued(_alpha_for(first, linear.beta), _alpha_for(second, linear.beta))
    return linear._replace(
        alpha=alpha, nu=accrued(first.nu, second.nu), money_vol=accrued(first.money_vol, second.money_vol)
    )


def _alpha_for(pillar: Pillar, beta: float) -> float:
    """Alpha's unit depends on beta. This one keeps the vol at the money under another beta."""
    return pillar.alpha * (pillar.forward + pillar.shift) ** (pillar.beta - beta)


def with_matched_alpha(pillar: Pillar, engine: str | Engine, normal: bool) -> Pillar:
    """The pillar whose alpha gives its vol at the money, which is a normal vol or a Black one."""
    expiry, forward, shift, alpha, beta, nu, rho, money_vol = pillar
    guess = scale_smile(engine, forward, expiry, alpha, beta, nu, rho, shift)
    total_vol = money_vol * guess.root_time / (guess.level if normal else 1.0)
    target, _ = convert(0.0, total_vol, NORMAL if normal else 1.0, NORMAL if guess.engine.normal else 1.0)
    option = np.array([[guess.scaled_alpha, beta, guess.scaled_nu, rho, 0.0]])
    largest = math.inf if guess.engine.unbounded else guess.engine.limits.scaled_alpha[1]
    guess.engine.run(match_alphas, option, np.array([target]), largest, _LAST_STEP)
    if math.isnan(option[0, ALPHA]):
        raise DomainError(
            f"with engine {guess.engine.name!r}, no alpha gives the interpolated vol at the "
            f"money, {money_vol:.6g}, "
            f"at expiry {expiry:.6g}: check the neighbouring fits"
        )
    return pillar._replace(alpha=alpha * option.item(0, ALPHA) / guess.scaled_alpha)
