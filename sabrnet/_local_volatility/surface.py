"""A fitted Andreasen-Huge surface, in the units of its quotes."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sabrnet._arguments import (
    NOT_NEGATIVE,
    POSITIVE,
    VOL_TYPES,
    choice,
    common_shape,
    count,
    numbers,
    shifted,
    unwrap,
)
from sabrnet._errors import DomainError
from sabrnet._local_volatility.forwards import Forwards
from sabrnet._local_volatility.market import MarketSmile
from sabrnet._local_volatility.misses import vols_at_prices_of
from sabrnet._options import payoff_sign
from sabrnet_solvers import bachelier, black
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.finite_differences.richardson import extrapolate
from sabrnet_solvers.local_volatility import dupire
from sabrnet_solvers.local_volatility.model import Model

Reading = Callable[[float, FloatArray], FloatArray]  # from one expiry and its moneyness

_FEWEST_PDE_STEPS = 20


class LocalVolSurface:
    """Prices free of butterfly and calendar arbitrage, and their local vol. `andreasen_huge` makes one.

    Strikes and expiries broadcast, and numbers give a float. Each distinct expiry costs one solve. Prices
    are served from a thousandth of the first expiry to the last, and to four standard deviations beyond the
    quotes.

    Example:
        >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
        >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
        >>> round(surface.price(100.0, 1.0), 3)
        9.887
    """

    _smiles: Sequence[MarketSmile]
    _forwards: Forwards
    _model: Model

    def __init__(self) -> None:
        raise TypeError("a LocalVolSurface comes from sabrnet.local_volatility.andreasen_huge")

    @classmethod
    def _of(cls, smiles: Sequence[MarketSmile], forwards: Forwards, model: Model) -> Self:
        surface = cls.__new__(cls)
        surface._smiles, surface._forwards, surface._model = smiles, forwards, model
        return surface

    @property
    def expiries(self) -> NDArray[np.float64]:
        """The quoted expiries, in years and in order.

        Example:
            >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
            >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
            >>> surface.expiries.tolist()
            [0.25, 0.5, 1.0, 2.0, 5.0]
        """
        return self._model.expiries.copy()

    @property
    def shift(self) -> float:
        """What is added to strikes and forwards, in their unit.

        Example:
            >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
            >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
            >>> surface.shift
            0.0
        """
        return self._forwards.shift

    @property
    def converged(self) -> bool:
        """Whether every expiry's search ended at a minimum. `max_error` says whether the quotes were met.

        Example:
            >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
            >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
            >>> surface.converged
            True
        """
        return all(interval.converged for interval in self._model.intervals)

    @property
    def quotes(self) -> pd.DataFrame:
        """Each quote's expiry, strike, vol, vol_type and error, which is this surface's vol less the quote.

        Example:
            >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
            >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
            >>> surface.quotes.columns.tolist()
            ['expiry', 'strike', 'vol', 'vol_type', 'error']
        """
        rows = [
            (smile.scaled.expiry, strike, vol, smile.vol_type)
            for smile in self._smiles
            for strike, vol in zip(smile.strikes, smile.vols, strict=True)
        ]
        return pd.DataFrame(rows, columns=["expiry", "strike", "vol", "vol_type"]).assign(error=self._errors)

    @property
    def rms_error(self) -> float:
        """The root mean square of the quotes' errors, unweighted, in their own vol units.

        Example:
            >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
            >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
            >>> surface.rms_error < 1e-6
            True
        """
        return float(np.sqrt(np.mean(self._errors**2)))

    @property
    def max_error(self) -> float:
        """The largest absolute error of a quote, in its own vol units.

        Example:
            >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
            >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
            >>> surface.max_error < 1e-6
            True
        """
        return float(np.abs(self._errors).max())

    def forward(self, expiry: ArrayLike) -> float | NDArray[np.float64]:
        """The forward. With its shift, it is log-linear from the spot through the quoted forwards.

        Args:
            expiry: In years, from 0, which gives the spot, to the last quoted.

        Returns:
            The forward without its shift.

        Raises:
            InputError: The expiry is negative or, as a `DomainError`, past the last.

        Example:
            >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
            >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
            >>> surface.forward([0.0, 1.5]).round(2)
            array([100.  , 103.05])
        """
        return unwrap(self._forwards.levels(self._expiries(expiry, earliest=0.0)) - self.shift)

    def vol(
        self, strike: ArrayLike, expiry: ArrayLike, vol_type: Literal["lognormal", "normal"] = "lognormal"
    ) -> float | NDArray[np.float64]:
        """The implied vol.

        Args:
            strike: In the quotes' unit, without the shift.
            expiry: In years, up to the last quoted.
            vol_type: "lognormal" for Black's vol of the shifted forward, or "normal" for Bachelier's.

        Returns:
            The annual vol: a decimal if lognormal, and in the strike's unit if normal.

        Raises:
            DomainError: The strike or the expiry is beyond what the surface serves.
            InputError: An argument breaks its rule.

        Example:
            >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
            >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
            >>> surface.vol([80.0, 100.0, 120.0], 1.5).round(4)
            array([0.2692, 0.2272, 0.198 ])
        """
        normal = choice("vol_type", vol_type, VOL_TYPES) == "normal"
        moneyness, expiries, levels = self._served(strike, expiry)
        with np.errstate(divide="ignore"):
            log_prices = np.log(_by_expiry(self._model.prices, moneyness, expiries))
        total_vols = (bachelier if normal else black).total_vols(np.log(moneyness), log_prices)
        if (lost := np.flatnonzero(np.isnan(total_vols))).size:
            raise DomainError(
                f"strike must be nearer the forward at expiry = {expiries.flat[lost[0]]:.10g} for its time "
                f"value to imply a vol, but strike = {(moneyness * levels).flat[lost[0]] - self.shift:.10g}"
            )
        return unwrap(total_vols * (levels if normal else 1.0) / np.sqrt(expiries))

    def price(
        self,
        strike: ArrayLike,
        expiry: ArrayLike,
        option: Literal["call", "put"] = "call",
        discount: ArrayLike = 1.0,
    ) -> float | NDArray[np.float64]:
        """A European option's price.

        Args:
            strike: In the quotes' unit, without the shift.
            expiry: In years, up to the last quoted.
            option: "call" or "put".
            discount: The discount factor to the payment; positive.

        Returns:
            The price, in the strike's unit.

        Raises:
            DomainError: The strike or the expiry is beyond what the surface serves.
            InputError: An argument breaks its rule.

        Example:
            >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
            >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
            >>> round(surface.price(90.0, 1.5, "put", discount=0.97), 3)
            6.029
        """
        return self._price(self._model.prices, strike, expiry, option, discount)

    def density(self, strike: ArrayLike, expiry: ArrayLike) -> float | NDArray[np.float64]:
        """The underlying's probability density: the undiscounted price's second derivative in the strike.

        Args:
            strike: In the quotes' unit, without the shift.
            expiry: In years, up to the last quoted.

        Returns:
            The probability for each unit of the strike; never negative.

        Raises:
            DomainError: The strike or the expiry is beyond what the surface serves.
            InputError: An argument breaks its rule.

        Example:
            >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
            >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
            >>> round(surface.density(100.0, 1.5), 4)
            0.0142
        """
        moneyness, expiries, levels = self._served(strike, expiry)
        return unwrap(_by_expiry(self._model.densities, moneyness, expiries) / levels)

    def local_vol(self, strike: ArrayLike, expiry: ArrayLike) -> float | NDArray[np.float64]:
        """Dupire's lognormal vol of the shifted underlying, at one level and time.

        It jumps just after each quoted expiry. So that any path can be simulated, it is held flat beyond
        the mesh, and before a millionth of the first expiry.

        Args:
            strike: The underlying's level, without the shift and above minus the shift.
            expiry: The time in years, from 0 to the last quoted expiry.

        Returns:
            The annual vol, as a decimal.

        Raises:
            InputError: An argument breaks its rule; a `DomainError` past the last expiry.

        Example:
            >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
            >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
            >>> surface.local_vol([80.0, 100.0, 120.0], 1.5).round(3)
            array([0.314, 0.23 , 0.18 ])
        """
        moneyness, expiries, _ = self._scaled(strike, expiry, earliest=0.0)
        return unwrap(_by_expiry(self._model.local_vols, moneyness, expiries))

    def pde_price(
        self,
        strike: ArrayLike,
        expiry: ArrayLike,
        option: Literal["call", "put"] = "call",
        discount: ArrayLike = 1.0,
        *,
        steps: int = 2000,
        time_steps: int = 40,
    ) -> float | NDArray[np.float64]:
        """A check on `price`, from a PDE that knows only `local_vol`.

        The PDE's mesh is the fit's, with each step cut into equal parts. The price is extrapolated from two
        solves, the second with twice the steps in strike and in time.

        Args:
            strike: In the quotes' unit, without the shift.
            expiry: In years, up to the last quoted.
            option: "call" or "put".
            discount: The discount factor to the payment; positive.
            steps: The second solve has at least this many steps in strike, and at least twice the fit's; 20
                or more.
            time_steps: Of the first solve, between two quoted expiries; 1 or more.

        Returns:
            The price, in the strike's unit.

        Raises:
            DomainError: The strike or the expiry is beyond what the surface serves.
            InputError: An argument breaks its rule.

        Example:
            >>> quotes = sabrnet.read_quotes("examples/heston_quotes.csv")
            >>> surface = sabrnet.local_volatility.andreasen_huge(quotes)
            >>> round(surface.pde_price(100.0, 0.4), 3), round(surface.price(100.0, 0.4), 3)
            (5.933, 5.933)
        """
        model, time_steps = self._model, count("time_steps", time_steps)
        parts = math.ceil(count("steps", steps, _FEWEST_PDE_STEPS) / (2 * model.lattice.steps))
        coarse, fine = (
            dupire.DupirePricer(
                model.local_vols, model.lattice.subdivided(scale * parts), model.expiries, scale * time_steps
            ).prices
            for scale in (1, 2)
        )

        def extrapolated(time: float, moneyness: FloatArray) -> FloatArray:
            return extrapolate(coarse(time, moneyness), fine(time, moneyness), order=2)

        return self._price(extrapolated, strike, expiry, option, discount)

    def __repr__(self) -> str:
        return f"<LocalVolSurface of {len(self._smiles)} expiries: rms error {self.rms_error:.3g}>"

    @functools.cached_property
    def _errors(self) -> FloatArray:
        return np.concatenate(
            [
                vols_at_prices_of(self._model, smile.scaled.expiry, smile) - smile.vols
                for smile in self._smiles
            ]
        )

    def _price(
        self, reading: Reading, strike: ArrayLike, expiry: ArrayLike, option: str, discount: ArrayLike
    ) -> float | NDArray[np.float64]:
        sign = payoff_sign(option)
        discounts = numbers("discount", discount, POSITIVE)
        moneyness, expiries, levels = self._served(strike, expiry)
        common_shape(strike=moneyness, discount=discounts)
        intrinsic = np.maximum(sign * (1 - moneyness), 0.0)
        return unwrap(discounts * levels * (_by_expiry(reading, moneyness, expiries) + intrinsic))

    def _expiries(self, expiry: ArrayLike, earliest: float) -> FloatArray:
        expiries, last = numbers("expiry", expiry, NOT_NEGATIVE), self._model.expiries[-1]
        if (outside := expiries[(expiries < earliest) | (expiries > last)]).size:
            raise DomainError(
                f"expiry must be between {earliest:.3g} and {last:.10g}, the last quoted, "
                f"but expiry = {outside[0]:.10g}"
            )
        return expiries

    def _scaled(
        self, strike: ArrayLike, expiry: ArrayLike, earliest: float
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Moneyness, expiry and shifted forward, in one shape."""
        strikes, expiries = numbers("strike", strike), self._expiries(expiry, earliest)
        expiries = np.broadcast_to(expiries, common_shape(strike=strikes, expiry=expiries))
        levels = self._forwards.levels(expiries)
        return np.asarray(shifted("strike", strikes, self.shift) / levels), expiries, levels

    def _served(self, strike: ArrayLike, expiry: ArrayLike) -> tuple[FloatArray, FloatArray, FloatArray]:
        """`_scaled`, refusing what the mesh does not resolve."""
        moneyness, expiries, levels = self._scaled(strike, expiry, self._model.earliest)
        low, high = np.exp(self._model.served)
        if (outside := np.flatnonzero((moneyness < low) | (moneyness > high))).size:
            first = outside[0]
            lowest, highest, given = (
                np.array([low, high, moneyness.flat[first]]) * levels.flat[first] - self.shift
            )
            raise DomainError(
                f"strike must be between {lowest:.6g} and {highest:.6g}, four standard deviations beyond the "
                f"quotes at expiry = {expiries.flat[first]:.10g}, but strike = {given:.10g}"
            )
        return moneyness, expiries, levels


def _by_expiry(reading: Reading, moneyness: FloatArray, expiries: FloatArray) -> FloatArray:
    """Each distinct expiry costs a solve, whatever its number of strikes."""
    results = np.empty(moneyness.shape)
    for expiry in np.unique(expiries):
        chosen = expiries == expiry
        results[chosen] = reading(float(expiry), moneyness[chosen])
    return results
