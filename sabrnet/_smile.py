"""One SABR smile: its vols, prices, Greeks and distribution."""

import dataclasses
import functools
import math
import warnings
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as arguments
from sabrnet._doubt import count_doubtful, describe_doubt
from sabrnet._engines.base import Engine
from sabrnet._engines.selection import AUTO, for_normal_sabr, for_smile
from sabrnet._errors import SabrnetWarning
from sabrnet._implied_vol import implied_vol
from sabrnet._normal_risk import NormalSmile
from sabrnet._options import payoff_sign
from sabrnet._risk import Greeks, ScaledSmile, distribution, scaled_greeks
from sabrnet_solvers import black
from sabrnet_solvers.arrays import BoolArray, FloatArray


@dataclasses.dataclass(frozen=True, kw_only=True)
class Smile:
    """dF = alpha F^beta dW, d alpha = nu alpha dZ, <dW, dZ> = rho dt, where F is the forward plus `shift`.

    F is absorbed at zero. With `beta=0, shift=math.inf` it is normal SABR, which has no barrier and no Black
    vol. The arguments are those of `implied_vol`: decimals, and years. Strikes are not shifted, and may be
    arrays; a scalar in gives a float out. `dataclasses.replace` gives the smile with another parameter.

    Example:
        >>> smile = Smile(forward=350, expiry=30, alpha=100, beta=0, nu=0.5, rho=-0.6, shift=math.inf)
        >>> round(smile.price(700), 2)
        144.45
    """

    forward: float
    expiry: float
    alpha: float
    beta: float
    nu: float
    rho: float
    shift: float = 0.0
    engine: str | Engine = "auto"

    def __post_init__(self) -> None:
        for name, rule in arguments.RULES_WITH_NORMAL_SABR.items():
            object.__setattr__(self, name, arguments.number(name, getattr(self, name), rule))
        if self._level <= 0:
            arguments.shifted("forward", self.forward, self.shift)
        _ = self._normal or self._scaled  # an engine that cannot serve this smile says so now

    @property
    def _level(self) -> float:
        return self.forward + self.shift

    @functools.cached_property
    def _normal(self) -> NormalSmile | None:
        """Normal SABR has this in place of `_scaled`."""
        if self.shift != arguments.NO_BARRIER:
            return None
        arguments.normal_sabr(self.beta)
        engine = for_normal_sabr(self.engine, self.nu * math.sqrt(self.expiry))
        return NormalSmile(engine, self.expiry, self.alpha, self.nu, self.rho)

    @functools.cached_property
    def _scaled(self) -> ScaledSmile:
        root_time = math.sqrt(self.expiry)
        scaled_alpha = self.alpha * self._level ** (self.beta - 1) * root_time
        parameters = scaled_alpha, self.nu * root_time, self.beta, self.rho
        return ScaledSmile(for_smile(self.engine, *parameters), *parameters)

    @property
    def engine_used(self) -> str:
        """The name of the engine that prices this smile: "auto" is "network", "pde" or "integral"."""
        return (self._normal or self._scaled).engine.name

    @functools.cached_property
    def mass_at_zero(self) -> float:
        """The probability that the forward ends at minus the shift: the model's own, whatever the engine."""
        from sabrnet_solvers.sabr.absorption import mass_at_zero

        return 0.0 if self._normal else mass_at_zero(*self._scaled[1:])

    def vol(self, strike: ArrayLike, vol_type: str = "lognormal") -> Any:
        """The Black vol on forward and strike plus the shift, or with "normal" the Bachelier vol."""
        parameters = {name: getattr(self, name) for name in arguments.SABR_RULES}
        engine = (self._normal or self._scaled).engine
        vols = implied_vol(strike, **parameters, vol_type=vol_type, engine=engine)
        if self.engine == AUTO and not self._normal:
            self._priced_log_strikes(arguments.floats("strike", strike))
        return vols

    def price(self, strike: ArrayLike, option: str = "call", discount: ArrayLike = 1.0) -> Any:
        """The price of a European "call" or "put". `discount` may be an annuity."""
        strikes, sign, discounts = _contract(strike, option, discount)
        prices = np.array(np.maximum(sign * (self.forward - strikes), 0.0))
        if self._normal:
            return arguments.unwrap((prices + self._normal.time_values(strikes - self.forward)) * discounts)
        alive, log_strikes = self._priced_log_strikes(strikes)
        prices[alive] += self._level * np.exp(
            black.log_prices(log_strikes, self._scaled.total_vols(log_strikes))
        )
        return arguments.unwrap(prices * discounts)

    def greeks(
        self, strike: ArrayLike, option: str = "call", discount: ArrayLike = 1.0, vol_type: str | None = None
    ) -> Greeks:
        """The derivatives of `price`.

        Vega is in the vol at the money of type `vol_type`: by default "lognormal", if the model has one.
        """
        strikes, sign, discounts = _contract(strike, option, discount)
        if vol_type is None:
            vol_type = "normal" if self._normal else "lognormal"
        normal = arguments.choice("vol_type", vol_type, arguments.VOL_TYPES) == "normal"
        if self._normal:
            arguments.normal_sabr(self.beta, vol_type)
            greeks = self._normal.greeks(strikes - self.forward, sign)
            return Greeks(*(arguments.unwrap(values * discounts) for values in greeks))
        alive, log_strikes = self._priced_log_strikes(strikes)
        scaled = scaled_greeks(self._scaled, log_strikes, sign, normal)
        level, root_time, scaled_alpha = self._level, math.sqrt(self.expiry), self._scaled.scaled_alpha

        def spread(values: FloatArray, where_certain: float = 0.0) -> Any:
            result = np.full(strikes.shape, where_certain)
            result[alive] = values
            return arguments.unwrap(result * discounts)

        return Greeks(
            delta=spread(scaled.delta, float(sign > 0)),
            bartlett_delta=spread(scaled.bartlett_delta, float(sign > 0)),
            gamma=spread(scaled.gamma / level),
            vega=spread(scaled.vega * root_time * (1.0 if normal else level)),
            theta=spread(scaled.theta * level / self.expiry),
            d_alpha=spread(scaled.d_alpha * level * scaled_alpha / self.alpha),
            d_beta=spread((scaled.d_beta + scaled.d_alpha * scaled_alpha * math.log(level)) * level),
            d_nu=spread(scaled.d_nu * level * root_time),
            d_rho=spread(scaled.d_rho * level),
        )

    def density(self, strike: ArrayLike) -> Any:
        """The density of the forward at expiry. It integrates to 1 less `mass_at_zero`."""
        strikes = arguments.numbers("strike", strike)
        if self._normal:
            return arguments.unwrap(self._normal.density(strikes - self.forward))
        alive, log_strikes = self._priced_log_strikes(strikes)
        densities = np.zeros(strikes.shape)
        densities[alive] = distribution(self._scaled, log_strikes)[1] / (strikes[alive] + self.shift)
        return arguments.unwrap(densities)

    def cdf(self, strike: ArrayLike) -> Any:
        """The probability that the forward ends at or below the strike, `mass_at_zero` included."""
        strikes = arguments.numbers("strike", strike)
        if self._normal:
            return arguments.unwrap(self._normal.cdf(strikes - self.forward))
        alive, log_strikes = self._priced_log_strikes(strikes)
        probabilities = np.zeros(strikes.shape)
        probabilities[alive] = distribution(self._scaled, log_strikes)[0]
        if (absorbed := strikes + self.shift == 0).any():
            probabilities[absorbed] = self.mass_at_zero
        return arguments.unwrap(probabilities)

    def in_wing(self, strike: ArrayLike) -> Any:
        """Whether a strike lies past the last one that the engine resolves, where the smile is continued."""
        strikes = arguments.numbers("strike", strike)
        if self._normal:
            continued = self._normal.in_wing(strikes - self.forward)
        else:
            alive, log_strikes = self._log_strikes(strikes)
            continued = np.zeros(strikes.shape, dtype=bool)
            continued[alive] = self._scaled.engine.in_wing(*self._scaled.options(log_strikes))
        return continued if continued.ndim else bool(continued)

    def strike_for_delta(
        self,
        delta: ArrayLike,
        *,
        delta_type: Literal["spot", "forward"],
        premium_adjusted: bool,
        foreign_discount: float | None = None,
    ) -> Any:
        """The strike whose Black delta, at the smile's own vol there, is the one given.

        Args:
            delta: A decimal, positive for a call and negative for a put; or an array of them.
            delta_type: "spot" or "forward".
            premium_adjusted: Whether the delta includes the premium. A call's then has a peak, and the
                strike is the one above it.
            foreign_discount: The foreign currency's discount factor to expiry, which a spot delta needs.

        Returns:
            A float, or an array shaped like `delta`.

        Raises:
            InputError: No strike has the delta, a convention is missing, or the smile has a shift.

        Example:
            >>> smile = Smile(forward=1.1, expiry=1.0, alpha=0.1, beta=1.0, nu=0.0, rho=0.0)
            >>> round(smile.strike_for_delta(0.25, delta_type="forward", premium_adjusted=False), 3)
            1.183
        """
        from sabrnet._fx.conventions import checked_deltas, strikes_on_smile

        return strikes_on_smile(self, delta, checked_deltas(delta_type, premium_adjusted, foreign_discount))

    def vol_for_delta(
        self,
        delta: ArrayLike,
        *,
        delta_type: Literal["spot", "forward"],
        premium_adjusted: bool,
        foreign_discount: float | None = None,
    ) -> Any:
        """The Black vol at the strike that has a delta.

        Args:
            delta: A decimal, positive for a call and negative for a put; or an array of them.
            delta_type: "spot" or "forward".
            premium_adjusted: Whether the delta includes the premium.
            foreign_discount: The foreign currency's discount factor to expiry, which a spot delta needs.

        Returns:
            A decimal, or an array shaped like `delta`.

        Raises:
            InputError: As `strike_for_delta` does.

        Example:
            >>> smile = Smile(forward=1.1, expiry=1.0, alpha=0.1, beta=1.0, nu=0.0, rho=0.0)
            >>> round(smile.vol_for_delta(-0.25, delta_type="forward", premium_adjusted=True), 3)
            0.1
        """
        from sabrnet._fx.conventions import checked_deltas, strikes_on_smile

        convention = checked_deltas(delta_type, premium_adjusted, foreign_discount)
        return self.vol(strikes_on_smile(self, delta, convention))

    def _priced_log_strikes(self, strikes: FloatArray) -> tuple[BoolArray, FloatArray]:
        """`_log_strikes`, and the warning that "auto" owes the public method's caller."""
        alive, log_strikes = self._log_strikes(strikes)
        if self.engine == AUTO and (doubtful := count_doubtful(*self._scaled[1:], log_strikes)):
            warnings.warn(describe_doubt(doubtful, strikes.size), SabrnetWarning, stacklevel=3)
        return alive, log_strikes

    def _log_strikes(self, strikes: FloatArray) -> tuple[BoolArray, FloatArray]:
        """Which strikes lie above minus the shift, and their k. At the others, exercise is certain."""
        alive = np.asarray(strikes + self.shift > 0)
        return alive, np.log((strikes[alive] + self.shift) / self._level)


def _contract(strike: ArrayLike, option: str, discount: ArrayLike) -> tuple[FloatArray, int, FloatArray]:
    """Strikes, the sign of the payoff's slope, and discount factors."""
    strikes = arguments.numbers("strike", strike)
    discounts = arguments.numbers("discount", discount, arguments.POSITIVE)
    arguments.common_shape(strike=strikes, discount=discounts)
    return strikes, payoff_sign(option), discounts
