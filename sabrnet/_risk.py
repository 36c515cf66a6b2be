"""Greeks, from Black's or Bachelier's formula and the exact derivatives of the total vol, at a level of 1.

For a Black vol s, with x = ln F at fixed alpha, k = ln(K/F) and d1, d2 = -k/s +- s/2; and for a normal vol v,
with y = (K - F)/v:

    delta = N(d1) + phi(d1) s_x        gamma = phi(d1) ((1 - d1 s_x)(1 - d2 s_x)/s + s_xx)
    delta = N(-y) + phi(y) v_F         gamma = phi(y) ((1 + y v_F)^2/v + v_FF)

Hagan, Kumar, Lesniewski and Woodward (2002) for vega; Bartlett (2006), Hedging Under SABR Model, for his
delta. A second derivative is the difference of two exact first ones.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet._arguments import Floats
from sabrnet._engines.base import Engine
from sabrnet._engines.pde import PDE
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.conversion import NORMAL, convert
from sabrnet_solvers.gaussian import PEAK_DENSITY
from sabrnet_solvers.routines import routine
from sabrnet_solvers.sabr.evaluator import (
    ALL_DERIVATIVES,
    ALPHA,
    BETA,
    NU,
    OPTION_COLUMNS,
    RESULT_COLUMNS,
    RHO,
    STRIKE,
    VOL,
    Evaluator,
    evaluate,
)

# A contract's columns: those of an evaluator's option, and then these. The sign is 1 for a call, -1 for a
# put.
LEVEL, ROOT_TIME, SIGN, DISCOUNT = range(OPTION_COLUMNS, OPTION_COLUMNS + 4)
_CHUNK = 256


class Greeks(NamedTuple):
    """Derivatives of a price, each for a change of 1, with the discount factor fixed.

    Each is a float for one option, and otherwise an array in the options' shape.

    Attributes:
        delta: in the forward, at fixed alpha.
        bartlett_delta: in the forward, with the move in alpha that the correlation leads one to expect.
        gamma: twice in the forward, at fixed alpha.
        vega: in the vol at the money, moved through alpha. For a vol point, divide by 100.
        theta: in calendar time, a year: minus the derivative in the expiry.
        d_alpha: in alpha.
        d_beta: in beta, at fixed alpha. It is zero in normal SABR.
        d_nu: in nu.
        d_rho: in rho.

    Example:
        >>> import sabrnet
        >>> smile = sabrnet.Smile(forward=100, expiry=1, alpha=0.2, beta=1, nu=0, rho=0)
        >>> round(smile.greeks(100).delta, 3)
        0.54
    """

    delta: Floats
    bartlett_delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    d_alpha: Floats
    d_beta: Floats
    d_nu: Floats
    d_rho: Floats


Greeks.__new__.__annotations__ = dict.fromkeys(Greeks._fields, "Floats")  # or `help()` spells each one out


DELTA, BARTLETT_DELTA, GAMMA, VEGA, THETA, D_ALPHA, D_BETA, D_NU, D_RHO = range(len(Greeks._fields))
_NEEDING = {"scaled_nu": [THETA, D_NU], "beta": [D_BETA], "rho": [D_RHO]}


def greek_table(engine: Engine, contracts: FloatArray, normal_vega: bool) -> FloatArray:
    """A row for each Greek and a column for each contract; NaN where the engine has no vol."""
    greeks = np.empty((len(Greeks._fields), len(contracts)))
    step = engine.precision.strike_step
    engine.run(_fill_greeks, engine.normal, engine.unbounded, step, normal_vega, contracts, greeks)
    for name, rows in _NEEDING.items() if engine.domain else ():
        low, high = getattr(engine.domain, name)
        if low == high:  # trained at one value, a model knows no derivative in it
            greeks[rows] = greek_table(PDE, contracts, normal_vega)[rows]
    return greeks


@routine
def _in_forward(option: FloatArray, result: FloatArray, unbounded: bool) -> float:
    """The total vol's derivative in x; in normal SABR, in F."""
    return -result[STRIKE] + (0.0 if unbounded else (option[BETA] - 1) * option[ALPHA] * result[ALPHA])


@kernel
def _fill_greeks(
    evaluator: Evaluator,
    normal: bool,
    unbounded: bool,
    strike_step: float,
    normal_vega: bool,
    contracts: FloatArray,
    greeks: FloatArray,
) -> None:
    # Each contract needs four options: itself, the same with the forward moved up and down, and the money.
    size = min(len(contracts), _CHUNK)
    options, results = np.empty((4 * size, OPTION_COLUMNS)), np.empty((4 * size, RESULT_COLUMNS))
    steps = np.empty(size)
    for start in range(0, len(contracts), _CHUNK):
        count = min(_CHUNK, len(contracts) - start)
        for own in range(count):
            contract, up, down, money = contracts[start + own], count + own, 2 * count + own, 3 * count + own
            for column in range(OPTION_COLUMNS):
                options[own, column] = options[up, column] = contract[column]
                options[down, column] = options[money, column] = contract[column]
            steps[own] = step = (
                strike_step * contract[ALPHA] / (1 + contract[ALPHA] * (not unbounded) + contract[NU])
            )
            growth = 1.0 if unbounded else math.exp((contract[BETA] - 1) * step)
            options[up, ALPHA], options[up, STRIKE] = contract[ALPHA] * growth, contract[STRIKE] - step
            options[down, ALPHA], options[down, STRIKE] = contract[ALPHA] / growth, contract[STRIKE] + step
            options[money, STRIKE] = 0.0
        evaluate(evaluator, options[:count], results, ALL_DERIVATIVES)
        evaluate(evaluator, options[count : 4 * count], results[count:], 1 << ALPHA | 1 << STRIKE)

        for own in range(count):
            contract, up, down, money = contracts[start + own], count + own, 2 * count + own, 3 * count + own
            result, sign, level, root_time = (
                results[own],
                contract[SIGN],
                contract[LEVEL],
                contract[ROOT_TIME],
            )
            vol = result[VOL] if result[VOL] > 0 else math.nan
            first = _in_forward(options[own], result, unbounded)
            rise = _in_forward(options[up], results[up], unbounded) - _in_forward(
                options[down], results[down], unbounded
            )
            second = rise / (2 * steps[own])
            if normal:
                if not unbounded:  # the vol is over the level, and the derivatives were in its logarithm
                    first, second = vol + first, first + second
                d1 = d2 = -(contract[STRIKE] if unbounded else math.expm1(contract[STRIKE])) / vol
            else:
                d1, d2 = vol / 2 - contract[STRIKE] / vol, -vol / 2 - contract[STRIKE] / vol
            weight = contract[DISCOUNT] * PEAK_DENSITY * math.exp(-d1 * d1 / 2)
            delta = contract[DISCOUNT] * sign * math.erfc(-sign * d1 * math.sqrt(0.5)) / 2 + weight * first
            by_alpha, by_nu = weight * result[ALPHA], weight * result[NU]
            kinds = NORMAL if normal else 1.0, NORMAL if normal_vega else 1.0
            money_by_alpha = results[money, ALPHA] * convert(0.0, results[money, VOL], kinds[0], kinds[1])[1]
            log_level, column = math.log(level), start + own

            greeks[DELTA, column] = delta
            greeks[BARTLETT_DELTA, column] = delta + by_alpha * contract[RHO] * contract[NU]
            greeks[GAMMA, column] = weight * ((1 - d1 * first) * (1 - d2 * first) / vol + second) / level
            greeks[VEGA, column] = by_alpha / money_by_alpha * root_time * (1.0 if normal_vega else level)
            greeks[THETA, column] = (
                -(contract[ALPHA] * by_alpha + contract[NU] * by_nu) * level / (2 * root_time * root_time)
            )
            greeks[D_ALPHA, column] = by_alpha * math.exp(contract[BETA] * log_level) * root_time
            greeks[D_BETA, column] = (weight * result[BETA] + by_alpha * contract[ALPHA] * log_level) * level
            greeks[D_NU, column] = by_nu * level * root_time
            greeks[D_RHO, column] = weight * result[RHO] * level
