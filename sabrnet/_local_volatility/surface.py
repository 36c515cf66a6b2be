"""A fitted Andreasen-Huge surface, in the units of its quotes."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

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
from sabrnet._local_volatility.market import MarketSmile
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

    Strikes and expiries broadcast. Nothing is served past the last quoted expiry.
    """

    def __init__(self, smiles: Sequence[MarketSmile], model: Model) -> None:
        self._smiles, self._model, self._shift = smiles, model, smiles[0].shift
        self._log_levels = np.log([smile.forward + self._shift for smile in smiles])

    @property
    def expiries(self) -> FloatArray:
        """The quoted expiries, in years and in order."""
        return self._model.expiries.copy()

    @property
    def shift(self) -> float:
        """What is added to strikes and forwards."""
        return self._shift

    @property
    def converged(self) -> bool:
        """Whether every expiry's search ended at a minimum. The errors say how close that is."""
        return all(interval.converged for interval in self._model.intervals)

    @property
    def quotes(self) -> pd.DataFrame:
        """One row a quote: expiry, strike, vol, vol_type, and error: this surface's vol less the quote."""
        rows = [
            (smile.scaled.expiry, strike, vol, smile.vol_type)
            for smile in self._smiles
            for strike, vol in zip(smile.strikes, smile.vols, strict=True)
        ]
        return pd.DataFrame(rows, columns=["expiry", "strike", "vol", "vol_type"]).assign(error=self._errors)

    @property
    def rms_error(self) -> float:
        """Over all quotes, unweighted, in their own units."""
        return float(np.sqrt(np.mean(self._errors**2)))

    @property
    def max_error(self) -> float:
        """The largest absolute error, in the quotes' own units."""
        return float(np.abs(self._errors).max())

    def forward(self, expiry: ArrayLike) -> Any:
        """Forward plus shift is log-linear between quoted expiries, and flat before the first."""
        return unwrap(self._levels(self._expiries(expiry, earliest=0.0)) - self._shift)

    def vol(self, strike: ArrayLike, expiry: ArrayLike, vol_type: str = "lognormal") -> Any:
        """The implied vol: Black's of the shifted forward, or Bachelier's for "normal"."""
        normal = choice("vol_type", vol_type, VOL_TYPES) == "normal"
        moneyness, expiries, levels = self._served(strike, expiry)
        with np.errstate(divide="ignore"):
            log_prices = np.log(_by_expiry(self._model.prices, moneyness, expiries))
        total_vols = (bachelier if normal else black).total_vols(np.log(moneyness), log_prices)
        if (lost := np.flatnonzero(np.isnan(total_vols))).size:
            raise DomainError(
                f"strike must be nearer the forward at expiry = {expiries.flat[lost[0]]:.10g} for its time "
                f"value to imply a vol, but strike = {(moneyness * levels).flat[lost[0]] - self._shift:.10g}"
            )
        return unwrap(total_vols * (levels if normal else 1.0) / np.sqrt(expiries))

    def price(
        self, strike: ArrayLike, expiry: ArrayLike, option: str = "call", discount: ArrayLike = 1.0
    ) -> Any:
        """A European option's price."""
        return self._price(self._model.prices, strike, expiry, option, discount)

    def density(self, strike: ArrayLike, expiry: ArrayLike) -> Any:
        """The undiscounted price's second derivative in the strike."""
        moneyness, expiries, levels = self._served(strike, expiry)
        return unwrap(_by_expiry(self._model.densities, moneyness, expiries) / levels)

    def local_vol(self, strike: ArrayLike, expiry: ArrayLike) -> Any:
        """Dupire's lognormal vol of the shifted underlying, at the level `strike` and the time `expiry`.

        It jumps just after each quoted expiry. So that any path can be simulated, it is held flat beyond
        the mesh, and before a millionth of the first expiry.
        """
        moneyness, expiries, _ = self._scaled(strike, expiry, earliest=0.0)
        return unwrap(_by_expiry(self._model.local_vols, moneyness, expiries))

    def pde_price(
        self,
        strike: ArrayLike,
        expiry: ArrayLike,
        option: str = "call",
        discount: ArrayLike = 1.0,
        *,
        steps: int = 2000,
        time_steps: int = 40,
    ) -> Any:
        """A check on `price`, from a PDE that knows only `local_vol`.

        It is extrapolated from `time_steps` and twice as many steps between quoted expiries.
        """
        model, time_steps = self._model, count("time_steps", time_steps)
        nodes = model.lattice.remeshed(count("steps", steps, _FEWEST_PDE_STEPS))
        coarse, fine = (
            dupire.DupirePricer(model.local_vols, nodes, model.expiries, refinement * time_steps).prices
            for refinement in (1, 2)
        )
        return extrapolate(
            *(self._price(part, strike, expiry, option, discount) for part in (coarse, fine)), order=2
        )

    def __repr__(self) -> str:
        return f"<LocalVolSurface of {len(self._smiles)} expiries: rms error {self.rms_error:.3g}>"

    @functools.cached_property
    def _errors(self) -> FloatArray:
        return np.concatenate(
            [
                self.vol(smile.strikes, smile.scaled.expiry, smile.vol_type) - smile.vols
                for smile in self._smiles
            ]
        )

    def _price(
        self, reading: Reading, strike: ArrayLike, expiry: ArrayLike, option: str, discount: ArrayLike
    ) -> Any:
        sign = payoff_sign(option)
        discounts = numbers("discount", discount, POSITIVE)
        moneyness, expiries, levels = self._served(strike, expiry)
        common_shape(strike=moneyness, discount=discounts)
        intrinsic = np.maximum(sign * (1 - moneyness), 0.0)
        return unwrap(discounts * levels * (_by_expiry(reading, moneyness, expiries) + intrinsic))

    def _levels(self, expiries: FloatArray) -> FloatArray:
        return np.exp(np.interp(expiries, self._model.expiries, self._log_levels))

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
        levels = self._levels(expiries)
        return np.asarray(shifted("strike", strikes, self._shift) / levels), expiries, levels

    def _served(self, strike: ArrayLike, expiry: ArrayLike) -> tuple[FloatArray, FloatArray, FloatArray]:
        """`_scaled`, refusing what the mesh does not resolve."""
        moneyness, expiries, levels = self._scaled(strike, expiry, self._model.earliest)
        low, high = np.exp(self._model.served)
        if (outside := np.flatnonzero((moneyness < low) | (moneyness > high))).size:
            first = outside[0]
            lowest, highest, given = (
                np.array([low, high, moneyness.flat[first]]) * levels.flat[first] - self._shift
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
