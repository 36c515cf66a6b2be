"""A CLV model's prices by Monte Carlo."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as check
from sabrnet._clv.maps import Date, Maps, barriers
from sabrnet._errors import InputError
from sabrnet._options import payoff_sign
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.clv import monte_carlo


class Estimate(NamedTuple):
    """A mean over the paths, and its standard error. Each is a float or an array."""

    value: Any
    standard_error: Any


class MonteCarlo:
    """What `Model.monte_carlo` returns. Every call starts from the same seed."""

    def __init__(self, maps: Maps, paths: int, seed: int | None) -> None:
        self._maps, self._paths, self._seed = maps, paths, np.random.SeedSequence(seed)

    def spots(self, times: ArrayLike) -> FloatArray:
        """The spot on each path at these rising dates, as [paths, times]."""
        checked = self._maps.times("times", times).ravel()
        if np.any(np.diff(checked) <= 0):
            raise InputError(f"times must rise, but times = {checked}")
        dates = [self._maps.at(float(time)) for time in checked]
        return self._draw(dates).T - [date.shift for date in dates]

    def price(self, strike: ArrayLike, expiry: float, option: str = "call") -> Estimate:
        """A European call or put."""
        strikes, sign, date = (
            check.numbers("strike", strike),
            payoff_sign(option),
            self._maps.date("expiry", expiry),
        )
        (spots,) = self._draw([date]) - date.shift
        payoffs = (np.maximum(sign * (spots - level), 0.0) for level in strikes.flat)
        return self._estimate(payoffs, date, strikes.shape)

    def forward_start(
        self, moneyness: ArrayLike, *, reset: float, expiry: float, option: str = "call"
    ) -> Estimate:
        """As `Model.forward_start`."""
        contract = self._maps.forward_start(moneyness, reset, expiry, option)
        earlier, later = self._draw([contract.reset, contract.expiry])
        earlier += contract.offset
        payoffs = (
            np.maximum(contract.sign * (later - share * earlier), 0.0) for share in contract.moneyness.flat
        )
        return self._estimate(payoffs, contract.expiry, contract.moneyness.shape)

    def double_no_touch(
        self, *, lower: ArrayLike, upper: ArrayLike, expiry: float, steps: int | None = None
    ) -> Estimate:
        """As `Model.double_no_touch`. A Brownian bridge watches the barriers between the `steps`."""
        lowers, uppers = barriers(lower, upper)
        kernel, date = self._maps.kernel, self._maps.date("expiry", expiry)
        count = monte_carlo.usual_steps(kernel, date.time) if steps is None else check.count("steps", steps)

        def survival(low: float, high: float) -> FloatArray:
            corridor = self._maps.corridor(low, high, date.time)
            if corridor is None:
                return np.zeros(self._paths)
            generator = np.random.default_rng(self._seed)
            return monte_carlo.survival(kernel, corridor, self._paths, count, generator)

        return self._estimate(map(survival, lowers.flat, uppers.flat), date, lowers.shape)

    def _draw(self, dates: list[Date]) -> FloatArray:
        """Shifted spots, as [dates, paths]."""
        times = np.array([date.time for date in dates])
        draws = monte_carlo.scores(self._maps.kernel, times, self._paths, np.random.default_rng(self._seed))
        for row, date in zip(draws, dates, strict=True):
            row[:] = date.map.spots(row)
        return draws

    def _estimate(self, payoffs: Iterable[FloatArray], date: Date, shape: tuple[int, ...]) -> Estimate:
        pairs = [(payoff.mean(), payoff.std(ddof=1) / math.sqrt(self._paths)) for payoff in payoffs]
        values, errors = date.discount * np.reshape(pairs, (-1, 2)).T
        return Estimate(check.unwrap(values.reshape(shape)), check.unwrap(errors.reshape(shape)))
