"""One smile in the scaled variables that engines take, with quick ways to price a single option."""

import math
from typing import Any, NamedTuple

import numpy as np

from sabrnet._arguments import NO_BARRIER
from sabrnet._engines.base import Engine, option_table
from sabrnet._engines.selection import for_normal_sabr, for_smile
from sabrnet._errors import DomainError
from sabrnet_solvers import bachelier, black
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.sabr.evaluator import VOL


class ScaledSmile(NamedTuple):
    """A scaled strike is ln((K + shift) / level), or in normal SABR, where the level is 1, K - F."""

    engine: Engine
    scaled_alpha: float
    scaled_nu: float
    beta: float
    rho: float
    forward: float
    shift: float
    level: float
    root_time: float

    def scale_strikes(self, strikes: FloatArray) -> tuple[BoolArray, FloatArray]:
        """Which strikes lie above minus the shift, and those scaled. At the others, exercise is certain."""
        alive = np.asarray(strikes + self.shift > 0)
        if self.engine.unbounded:
            return alive, strikes[alive] - self.forward
        return alive, np.log((strikes[alive] + self.shift) / self.level)

    def scale_one(self, strike: float) -> float:
        return (
            float(strike - self.forward)
            if self.engine.unbounded
            else math.log((strike + self.shift) / self.level)
        )

    def options(self, scaled_strikes: FloatArray) -> list[FloatArray]:
        """The five arrays that an engine takes."""
        parameters = self.scaled_alpha, self.scaled_nu, self.beta, self.rho
        return [*(np.full(len(scaled_strikes), value) for value in parameters), scaled_strikes]

    def evaluate(self, scaled_strikes: FloatArray, wanted: int) -> FloatArray:
        """The engine's table of results, or a `DomainError` if it has no vol."""
        options = option_table(self.scaled_alpha, self.scaled_nu, self.beta, self.rho, scaled_strikes)
        results = self.engine.evaluate(options, wanted)
        for row in np.flatnonzero(~((results[:, VOL] > 0) & (results[:, VOL] < math.inf)))[:1]:
            strike = scaled_strikes[row]
            place = f"{strike:.6g} from" if self.engine.unbounded else f"{math.exp(strike):.6g} times"
            raise DomainError(
                f"engine {self.engine.name!r} has broken down: it gives a total vol of "
                f"{results[row, VOL]:.6g} "
                f"at {place} the forward. Use engine='auto' for the exact model"
            )
        return results

    def time_values(self, scaled_strikes: FloatArray, total_vols: FloatArray) -> FloatArray:
        if self.engine.unbounded:
            scaled_strikes = np.log1p(np.abs(scaled_strikes))
        formula = bachelier if self.engine.normal else black
        return self.level * np.exp(formula.log_prices(scaled_strikes, total_vols))

    # These two give NaN for whatever is unusual. The caller then takes the long way, which says what it is.

    def one_vol(self, strike: Any, vol_type: str) -> float:
        engine, scaled_alpha, scaled_nu, beta, rho, _, shift, level, root_time = self
        if not -shift < strike < math.inf:
            return math.nan
        scaled_strike = self.scale_one(strike)
        total_vol = engine.one_total_vol(scaled_alpha, beta, scaled_nu, rho, scaled_strike)
        if not 0 < total_vol < math.inf:
            return math.nan
        if vol_type != "normal":
            return total_vol / root_time if vol_type == "lognormal" and not engine.normal else math.nan
        normal_vol = total_vol if engine.normal else bachelier.from_black(scaled_strike, total_vol)[0]
        return normal_vol * level / root_time

    def one_time_value(self, strike: float) -> float:
        """The strike must lie above minus the shift."""
        engine, scaled_alpha, scaled_nu, beta, rho, _, _, level, _ = self
        scaled_strike = self.scale_one(strike)
        total_vol = engine.one_total_vol(scaled_alpha, beta, scaled_nu, rho, scaled_strike)
        if engine.unbounded:
            scaled_strike = math.log1p(abs(scaled_strike))
        return level * math.exp((bachelier if engine.normal else black).log_price(scaled_strike, total_vol))


def scale_smile(
    engine: str | Engine,
    forward: float,
    expiry: float,
    alpha: float,
    beta: float,
    nu: float,
    rho: float,
    shift: float,
) -> ScaledSmile:
    """From checked parameters. Raises `DomainError` if the engine cannot serve them."""
    root_time, level = math.sqrt(expiry), 1.0 if shift == NO_BARRIER else forward + shift
    scaled_alpha, scaled_nu = alpha * level ** (beta - 1) * root_time, nu * root_time
    if shift == NO_BARRIER:
        chosen = for_normal_sabr(engine, scaled_nu)
    else:
        chosen = for_smile(engine, scaled_alpha, scaled_nu, beta, rho)
    return ScaledSmile(
        chosen, scaled_alpha, scaled_nu, float(beta), float(rho), forward, shift, level, root_time
    )
