"""One SABR smile: its vols, prices, Greeks and distribution."""

from __future__ import annotations

import dataclasses
import functools
import math
import warnings
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as arguments
from sabrnet._arguments import Bools, Floats, Side, VolType
from sabrnet._distribution import distribution
from sabrnet._doubt import DOUBTFUL_RHO, count_doubtful, describe_doubt
from sabrnet._engines.base import Engine, option_table
from sabrnet._engines.selection import AUTO, EngineName
from sabrnet._errors import DomainError, SabrnetWarning
from sabrnet._implied_vol import PLAIN_NUMBERS, implied_vol
from sabrnet._options import payoff_sign
from sabrnet._risk import BARTLETT_DELTA, DELTA, Greeks, greek_table
from sabrnet._scaled import ScaledSmile, scale_smile
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.sabr.evaluator import NO_DERIVATIVES, VOL

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, kw_only=True)
class Smile:
    """dF = alpha F^beta dW, d alpha = nu alpha dZ, <dW, dZ> = rho dt, where F is the forward plus `shift`.

    A smile cannot be changed: `dataclasses.replace` gives one with another parameter. Its methods take
    strikes in the forward's unit, without the shift, as one number or an array. One number gives a float.

    Attributes:
        forward: a price, or a rate as a decimal, without the shift.
        expiry: in years; positive.
        alpha: today's vol, in the unit of F^(1 - beta) a root year; positive.
        beta: from 0 (normal) to 1 (lognormal).
        nu: the lognormal vol of alpha, as a decimal; not negative.
        rho: the correlation of the forward and alpha, from -1 to 1.
        shift: the forward is absorbed at minus this. With `beta=0`, `math.inf` is normal SABR, which has no
            barrier and no Black vol.
        engine: what gives the vols, as in `implied_vol`.

    Raises:
        InputError: a parameter is out of its range.
        DomainError: the engine cannot serve these parameters.

    Example:
        >>> smile = Smile(forward=350, expiry=30, alpha=100, beta=0, nu=0.5, rho=-0.6, shift=math.inf)
        >>> round(smile.price(700), 2)
        144.45
        >>> smile.engine_used, smile.mass_at_zero
        ('integral', 0.0)
    """

    forward: float
    expiry: float
    alpha: float
    beta: float
    nu: float
    rho: float
    shift: float = 0.0
    engine: EngineName | str | Engine = "auto"

    def __post_init__(self) -> None:
        for name, rule in arguments.RULES_WITH_NORMAL_SABR.items():
            object.__setattr__(self, name, arguments.number(name, getattr(self, name), rule))
        if self.forward + self.shift <= 0:
            arguments.shifted("forward", self.forward, self.shift)
        if self.shift == arguments.NO_BARRIER:
            arguments.normal_sabr(self.beta)
        _ = self._scaled  # an engine that cannot serve this smile says so now

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone: what is cached holds the released network's weights."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @functools.cached_property
    def _scaled(self) -> ScaledSmile:
        return scale_smile(
            self.engine, self.forward, self.expiry, self.alpha, self.beta, self.nu, self.rho, self.shift
        )

    @functools.cached_property
    def _may_be_doubtful(self) -> bool:
        return self.engine == AUTO and abs(self.rho) > DOUBTFUL_RHO and self.shift != arguments.NO_BARRIER

    @property
    def engine_used(self) -> str:
        """The name of the engine that prices this smile. "auto" is "network", "pde" or "integral"."""
        return self._scaled.engine.name

    @functools.cached_property
    def mass_at_zero(self) -> float:
        """The probability that the forward ends at minus the shift; the model's own, whatever the engine."""
        from sabrnet_solvers.sabr.absorption import mass_at_zero

        scaled = self._scaled
        return (
            0.0
            if scaled.engine.unbounded
            else mass_at_zero(scaled.scaled_alpha, scaled.scaled_nu, self.beta, self.rho)
        )

    def vol(self, strike: ArrayLike, vol_type: VolType = "lognormal") -> Floats:
        """The implied vol, as a decimal.

        Args:
            strike: above minus the shift.
            vol_type: "lognormal" (Black, on forward and strike plus the shift) or "normal" (Bachelier).

        Returns:
            A vol for each strike.

        Raises:
            InputError: a strike is out of range, or a Black vol is asked of normal SABR.
            DomainError: an expansion has broken down at a strike.

        Example:
            >>> smile = Smile(forward=100, expiry=1, alpha=0.2, beta=1, nu=0.5, rho=-0.4)
            >>> smile.vol([80, 100, 120]).round(3)
            array([0.228, 0.201, 0.19 ])
        """
        if type(strike) in PLAIN_NUMBERS and not self._may_be_doubtful:
            vol = self._scaled.one_vol(strike, vol_type)
            if vol > 0:
                return vol
        parameters = {name: getattr(self, name) for name in arguments.SABR_RULES}
        vols = implied_vol(strike, **parameters, vol_type=vol_type, engine=self._scaled.engine)
        if self._may_be_doubtful:
            self._scale_strikes(arguments.floats("strike", strike))
        return vols

    def price(self, strike: ArrayLike, option: Side | str = "call", discount: ArrayLike = 1.0) -> Floats:
        """The price of a European option, in the forward's unit.

        Args:
            strike: any; at or below minus the shift, exercise is certain.
            option: "call" or "put", or a word for one such as "payer", "receiver", "C" or "P", in any case.
            discount: the discount factor to the payment, or a swaption's annuity; positive.

        Returns:
            A price for each strike and discount, which broadcast.

        Raises:
            InputError: an argument breaks a rule.
            DomainError: an expansion has broken down at a strike.

        Example:
            >>> smile = Smile(forward=100, expiry=1, alpha=0.2, beta=1, nu=0, rho=0)
            >>> round(smile.price(100, "put", discount=0.95), 2)
            7.57
        """
        scaled = self._scaled
        if one := self._as_one(strike, discount):
            price = max(payoff_sign(option) * (self.forward - one[0]), 0.0) + scaled.one_time_value(one[0])
            if price >= 0:
                return price * one[1]
        strikes, sign, discounts = _contract(strike, option, discount)
        prices = np.array(np.maximum(sign * (self.forward - strikes), 0.0))
        alive, scaled_strikes = self._scale_strikes(strikes)
        prices[alive] += scaled.time_values(
            scaled_strikes, scaled.evaluate(scaled_strikes, NO_DERIVATIVES)[:, VOL]
        )
        return arguments.unwrap(prices * discounts)

    def greeks(
        self,
        strike: ArrayLike,
        option: Side | str = "call",
        discount: ArrayLike = 1.0,
        vol_type: VolType | None = None,
    ) -> Greeks:
        """The derivatives of `price`.

        Args:
            strike: as in `price`.
            option: as in `price`.
            discount: as in `price`.
            vol_type: of the vol at the money that vega is in. By default "lognormal", if the model has one.

        Returns:
            The nine Greeks, by name.

        Raises:
            InputError: an argument breaks a rule.
            DomainError: an expansion has broken down at a strike.

        Example:
            >>> smile = Smile(forward=100, expiry=1, alpha=0.2, beta=1, nu=0.5, rho=-0.4)
            >>> greeks = smile.greeks(90, "put")
            >>> round(greeks.delta, 2), round(greeks.vega)
            (-0.23, 33)
        """
        scaled, sign = self._scaled, payoff_sign(option)
        if vol_type is None:
            vol_type = "normal" if scaled.engine.unbounded else "lognormal"
        normal = arguments.choice("vol_type", vol_type, arguments.VOL_TYPES) == "normal"
        if scaled.engine.unbounded:
            arguments.normal_sabr(self.beta, vol_type)
        if one := self._as_one(strike, discount):
            place, discount = scaled.scale_one(one[0]), one[1]
            contract = (
                scaled.scaled_alpha,
                self.beta,
                scaled.scaled_nu,
                self.rho,
                place,
                scaled.level,
                scaled.root_time,
            )
            values = (
                greek_table(scaled.engine, np.array([(*contract, sign, discount)]), normal).ravel().tolist()
            )
            if math.isfinite(sum(values)):
                return Greeks._make(values)

        strikes, sign, discounts = _contract(strike, option, discount)
        alive, scaled_strikes = self._scale_strikes(strikes)
        options = option_table(scaled.scaled_alpha, scaled.scaled_nu, self.beta, self.rho, scaled_strikes)
        terms = np.tile([scaled.level, scaled.root_time, sign, 1.0], (len(options), 1))
        table = greek_table(scaled.engine, np.hstack([options, terms]), normal)
        if not np.isfinite(table).all():
            scaled.evaluate(
                np.append(scaled_strikes, 0.0), NO_DERIVATIVES
            )  # it says where, if a vol is missing
            raise DomainError(
                f"engine {scaled.engine.name!r} has broken down: it has no derivatives at these strikes"
            )
        greeks = np.zeros((len(table), *strikes.shape))
        greeks[[DELTA, BARTLETT_DELTA]] = sign > 0
        greeks.reshape(len(table), -1)[:, alive.ravel()] = table
        return Greeks._make(arguments.unwrap(values * discounts) for values in greeks)

    def density(self, strike: ArrayLike) -> Floats:
        """The density of the forward at expiry. It integrates to 1 less `mass_at_zero`.

        Args:
            strike: any; the density is zero at and below minus the shift.

        Returns:
            For each strike, a probability per unit of the forward.

        Raises:
            InputError: a strike is not finite.
            DomainError: an expansion has broken down at a strike.

        Example:
            >>> round(Smile(forward=100, expiry=1, alpha=0.2, beta=1, nu=0, rho=0).density(100), 3)
            0.02
        """
        strikes = arguments.numbers("strike", strike)
        alive, scaled_strikes = self._scale_strikes(strikes)
        densities = np.zeros(strikes.shape)
        densities[alive] = distribution(self._scaled, scaled_strikes)[1]
        return arguments.unwrap(densities)

    def cdf(self, strike: ArrayLike) -> Floats:
        """The probability that the forward ends at or below a strike, `mass_at_zero` included.

        Args:
            strike: any.

        Returns:
            A probability for each strike.

        Raises:
            InputError: a strike is not finite.
            DomainError: an expansion has broken down at a strike.

        Example:
            >>> round(Smile(forward=100, expiry=1, alpha=0.2, beta=1, nu=0, rho=0).cdf(100), 3)
            0.54
        """
        strikes = arguments.numbers("strike", strike)
        alive, scaled_strikes = self._scale_strikes(strikes)
        probabilities = np.zeros(strikes.shape)
        probabilities[alive] = distribution(self._scaled, scaled_strikes)[0]
        if (absorbed := strikes + self.shift == 0).any():
            probabilities[absorbed] = self.mass_at_zero
        return arguments.unwrap(probabilities)

    def in_wing(self, strike: ArrayLike) -> Bools:
        """Whether a strike lies past the last one that the engine resolves, where the smile is continued.

        Args:
            strike: any.

        Returns:
            A bool for each strike.

        Raises:
            InputError: a strike is not finite.

        Example:
            >>> Smile(forward=100, expiry=1, alpha=0.2, beta=1, nu=0.5, rho=0).in_wing([50, 1e6])
            array([False,  True])
        """
        strikes = arguments.numbers("strike", strike)
        alive, scaled_strikes = self._scaled.scale_strikes(strikes)
        continued = np.zeros(strikes.shape, dtype=bool)
        continued[alive] = self._scaled.engine.in_wing(*self._scaled.options(scaled_strikes))
        return continued if continued.ndim else bool(continued)

    def strike_for_delta(
        self,
        delta: ArrayLike,
        *,
        delta_type: Literal["spot", "forward"],
        premium_adjusted: bool,
        foreign_discount: float | None = None,
    ) -> Floats:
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
    ) -> Floats:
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

    def plot(self, strikes: ArrayLike | None = None, vol_type: VolType | None = None) -> Figure:
        """Draw the vols and the density in a new pyplot figure.

        Args:
            strikes: above minus the shift. By default, to 3.5 standard deviations on each side.
            vol_type: as in `vol`. By default "lognormal", if the model has such a vol.

        Returns:
            The matplotlib figure, to show or to save.

        Raises:
            InputError: an argument breaks a rule.
            DomainError: an expansion has broken down at a strike.

        Example:
            >>> Smile(forward=100, expiry=1, alpha=0.2, beta=1, nu=0.5, rho=-0.4).plot().savefig("smile.png")
        """
        from sabrnet._report.plots import plot_smile

        return plot_smile(self, strikes, vol_type)

    def _as_one(self, strike: Any, discount: Any) -> tuple[float, float] | None:
        """The strike and the discount, if this is one option that needs no error or warning of its own."""
        plain = type(strike) in PLAIN_NUMBERS and type(discount) in PLAIN_NUMBERS
        usual = plain and 0 < discount < math.inf and -self.shift < strike < math.inf
        usual = usual and not self._may_be_doubtful
        return (float(strike), float(discount)) if usual else None

    def _scale_strikes(self, strikes: FloatArray) -> tuple[BoolArray, FloatArray]:
        """`ScaledSmile.scale_strikes`, and the warning that "auto" owes the public method's caller."""
        scaled = self._scaled
        alive, scaled_strikes = scaled.scale_strikes(strikes)
        parameters = scaled.scaled_alpha, scaled.scaled_nu, self.beta, self.rho
        if self._may_be_doubtful and (doubtful := count_doubtful(*parameters, scaled_strikes)):
            warnings.warn(describe_doubt(doubtful, strikes.size), SabrnetWarning, stacklevel=3)
        return alive, scaled_strikes


def _contract(strike: ArrayLike, option: str, discount: ArrayLike) -> tuple[FloatArray, int, FloatArray]:
    """Strikes, the sign of the payoff's slope, and discount factors."""
    strikes = arguments.numbers("strike", strike)
    discounts = arguments.numbers("discount", discount, arguments.POSITIVE)
    arguments.common_shape(strike=strikes, discount=discounts)
    return strikes, payoff_sign(option), discounts
