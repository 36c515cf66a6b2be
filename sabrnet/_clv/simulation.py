"""A CLV model's prices by Monte Carlo."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sabrnet import _arguments as check
from sabrnet._clv.maps import Date, Maps, barriers
from sabrnet._draws import Estimate
from sabrnet._errors import InputError
from sabrnet._options import payoff_sign
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.clv import monte_carlo


class MonteCarlo:
    """A CLV model's prices by simulation. `Model.monte_carlo` makes one.

    Every call starts from the same seed, so a bumped contract keeps its paths.

    Example:
        >>> from sabrnet import clv
        >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
        >>> simulation = model.monte_carlo(paths=10_000, seed=1)
        >>> simulation.price(100.0, 1.0) == simulation.price(100.0, 1.0)
        True
    """

    _maps: Maps
    _paths: int
    _seed: np.random.SeedSequence

    def __init__(self) -> None:
        raise TypeError("a MonteCarlo comes from a CLV model's method monte_carlo")

    @classmethod
    def _of(cls, maps: Maps, paths: int, seed: int | None) -> Self:
        simulation = cls.__new__(cls)
        simulation._maps, simulation._paths, simulation._seed = maps, paths, np.random.SeedSequence(seed)
        return simulation

    def spots(self, times: ArrayLike) -> NDArray[np.float64]:
        """The spot on each path, for payoffs of your own.

        Args:
            times: Rising dates, in years; positive, and up to the last fitted expiry.

        Returns:
            The spots, with a row for each path and a column for each date.

        Raises:
            InputError: An argument is outside its range.

        Example:
            >>> from sabrnet import clv
            >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
            >>> simulation = model.monte_carlo(paths=10_000, seed=1)
            >>> simulation.spots([0.25, 0.5, 1.0]).shape
            (10000, 3)
        """
        checked = self._maps.times("times", times).ravel()
        if np.any(np.diff(checked) <= 0):
            raise InputError(f"times must rise, but times = {checked}")
        dates = [self._maps.at(float(time)) for time in checked]
        return self._draw(dates).T - [date.shift for date in dates]

    def price(self, strike: ArrayLike, expiry: float, option: Literal["call", "put"] = "call") -> Estimate:
        """The price of a European option.

        Args:
            strike: In the spot's unit.
            expiry: In years; positive, and up to the last fitted.
            option: "call" or "put".

        Returns:
            The price and its standard error.

        Raises:
            InputError: An argument is outside its range.

        Example:
            >>> from sabrnet import clv
            >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
            >>> simulation = model.monte_carlo(paths=10_000, seed=1)
            >>> value, error = simulation.price(100.0, 1.0)
            >>> round(value), round(error, 1)
            (8, 0.1)
        """
        strikes, sign, date = (
            check.numbers("strike", strike),
            payoff_sign(option),
            self._maps.date("expiry", expiry),
        )
        (spots,) = self._draw([date]) - date.shift
        payoffs = (np.maximum(sign * (spots - level), 0.0) for level in strikes.flat)
        return self._estimate(payoffs, date, strikes.shape)

    def forward_start(
        self, moneyness: ArrayLike, *, reset: float, expiry: float, option: Literal["call", "put"] = "call"
    ) -> Estimate:
        """The price of an option whose strike is fixed at a later date.

        Args:
            moneyness: The strike as a multiple of the spot at `reset`, both with any shift; positive.
            reset: When the strike is fixed, in years; positive, and before the expiry.
            expiry: In years; positive, and up to the last fitted.
            option: "call" or "put".

        Returns:
            The price and its standard error.

        Raises:
            InputError: An argument is outside its range.

        Example:
            >>> from sabrnet import clv
            >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
            >>> simulation = model.monte_carlo(paths=10_000, seed=1)
            >>> value, error = simulation.forward_start(1.0, reset=0.5, expiry=1.0)
            >>> round(value), round(error, 1)
            (6, 0.1)
        """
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
        """The price of 1 paid at the expiry if the spot has never touched either barrier.

        Args:
            lower: The lower barrier, in the spot's unit; above minus the shift.
            upper: The upper barrier; above `lower`, with which it broadcasts.
            expiry: In years; positive, and up to the last fitted.
            steps: In time; 1 or more. A Brownian bridge watches the barriers between them. By default the
                number follows from the kernel and the expiry.

        Returns:
            The price and its standard error.

        Raises:
            InputError: An argument is outside its range.

        Example:
            >>> from sabrnet import clv
            >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
            >>> simulation = model.monte_carlo(paths=10_000, seed=1)
            >>> value, error = simulation.double_no_touch(lower=70.0, upper=130.0, expiry=1.0)
            >>> round(value, 1), round(error, 3)
            (0.7, 0.004)
        """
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
