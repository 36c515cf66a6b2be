"""A fitted CLV model, and its prices by quadrature and finite differences."""

from __future__ import annotations

import math
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sabrnet import _arguments as check
from sabrnet._clv.kernels import OrnsteinUhlenbeck, SquareRoot, process
from sabrnet._clv.maps import Date, ForwardStart, Maps, barriers
from sabrnet._clv.markets import Black
from sabrnet._clv.simulation import MonteCarlo
from sabrnet._errors import DomainError, InputError
from sabrnet._local_volatility.surface import LocalVolSurface
from sabrnet._options import payoff_sign
from sabrnet._smile import Smile
from sabrnet._surface.surface import Surface
from sabrnet.heston import Heston
from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.clv import gauss, pde

_METHODS = ("quadrature", "pde")
_FEWEST_POINTS = 4
_LEAST_FORWARD_PRICE = 1e-9  # as a share of the forward; the PDE does not resolve a smaller one


class Model:
    """The spot as a rising function of a kernel process, up to the last fitted expiry. `fit` makes one.

    Prices are discounted at a Heston or Black market's rate. The other markets have none, so their prices
    are undiscounted, and their vols are on forward and strike plus the shift. Numbers give a float. Any
    method that meets a new date reads the market there, and so can raise what `fit` does.

    Example:
        >>> from sabrnet import clv
        >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
        >>> model
        <CLV model up to 1 years, with OrnsteinUhlenbeck(kappa=0.5, theta=0.0, sigma=1.0, start=0.0)>
    """

    _maps: Maps
    _kernel: OrnsteinUhlenbeck | SquareRoot
    _horizon: float

    def __init__(self) -> None:
        raise TypeError("a Model comes from sabrnet.clv.fit")

    @classmethod
    def _of(cls, maps: Maps, kernel: OrnsteinUhlenbeck | SquareRoot, horizon: float) -> Self:
        model = cls.__new__(cls)
        model._maps, model._kernel, model._horizon = maps, kernel, horizon
        return model

    def __repr__(self) -> str:
        return f"<CLV model up to {self._horizon:g} years, with {self._kernel}>"

    @property
    def spot(self) -> float:
        """Today's level, in the strikes' unit. For a SABR surface it is the first forward.

        Example:
            >>> from sabrnet import clv
            >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
            >>> model.spot
            100.0
        """
        return self._maps.spot

    def price(
        self,
        strike: ArrayLike,
        expiry: ArrayLike,
        option: Literal["call", "put"] = "call",
        *,
        method: Literal["quadrature", "pde"] = "quadrature",
    ) -> float | NDArray[np.float64]:
        """The price of a European option.

        Args:
            strike: In the spot's unit. It broadcasts with the expiry.
            expiry: In years; positive, and up to the last fitted.
            option: "call" or "put".
            method: "quadrature" integrates the payoff, and "pde" solves for it.

        Returns:
            The price, in the spot's unit.

        Raises:
            InputError: An argument is outside its range.

        Example:
            >>> from sabrnet import clv
            >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
            >>> model.price([90.0, 110.0], 1.0, "put").round(3)
            array([ 3.589, 14.292])
        """
        sign, by_pde = payoff_sign(option), check.choice("method", method, _METHODS) == "pde"
        strikes, expiries = self._vanillas(strike, expiry)
        prices = np.empty(strikes.shape)
        for time in np.unique(expiries):
            date, chosen = self._maps.at(float(time)), expiries == time
            levels = strikes[chosen] + date.shift
            if by_pde:
                puts = pde.puts(self._maps.kernel, date.time, date.map, levels)
                prices[chosen] = date.discount * _from_puts(puts, sign, date, levels)
            else:
                prices[chosen] = date.discount * date.map.prices(levels, sign)
        return check.unwrap(prices)

    def vol(self, strike: ArrayLike, expiry: ArrayLike) -> float | NDArray[np.float64]:
        """The Black vol of the model's own price, to compare with the market's.

        Args:
            strike: In the spot's unit; above minus the shift. It broadcasts with the expiry.
            expiry: In years; positive, and up to the last fitted.

        Returns:
            The annual vol, as a decimal.

        Raises:
            InputError: An argument is outside its range.
            DomainError: The strike is too far out for its price to imply a vol.

        Example:
            >>> from sabrnet import clv
            >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
            >>> round(model.vol(120.0, 0.5), 4)
            0.2
        """
        strikes, expiries = self._vanillas(strike, expiry)
        vols = np.empty(strikes.shape)
        for time in np.unique(expiries):
            date, chosen = self._maps.at(float(time)), expiries == time
            levels, forward = check.shifted("strike", strikes[chosen], date.shift), date.map.forward
            prices = date.map.prices(levels, np.where(levels < forward, -1.0, 1.0))
            vols[chosen] = _implied_vols(
                "strike", strikes[chosen], levels / forward, prices / forward, time, 0.0
            )
        return check.unwrap(vols)

    def forward_start(
        self, moneyness: ArrayLike, *, reset: float, expiry: float, option: Literal["call", "put"] = "call"
    ) -> float | NDArray[np.float64]:
        """The price, by the PDE, of an option whose strike is fixed at a later date.

        Args:
            moneyness: The strike as a multiple of the spot at `reset`, both with any shift; positive.
            reset: When the strike is fixed, in years; positive, and before the expiry.
            expiry: In years; positive, and up to the last fitted.
            option: "call" or "put".

        Returns:
            The price, in the spot's unit and the shape of `moneyness`.

        Raises:
            InputError: An argument is outside its range.
            DomainError: The PDE does not converge on its finest mesh: use `monte_carlo`.

        Example:
            >>> from sabrnet import clv
            >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
            >>> round(model.forward_start(1.0, reset=0.5, expiry=1.0), 2)
            6.33
        """
        contract = self._maps.forward_start(moneyness, reset, expiry, option)
        prices = _from_puts(
            self._forward_puts(contract), contract.sign, contract.expiry, contract.mean_strike
        )
        return check.unwrap(contract.expiry.discount * prices)

    def forward_vol(
        self, moneyness: ArrayLike, *, reset: float, expiry: float
    ) -> float | NDArray[np.float64]:
        """The flat vol from `reset` to `expiry` at which Black's model gives `forward_start`'s price.

        Args:
            moneyness: The strike as a multiple of the spot at `reset`, both with any shift; positive.
            reset: When the strike is fixed, in years; positive, and before the expiry.
            expiry: In years; positive, and up to the last fitted.

        Returns:
            The annual vol, as a decimal, in the shape of `moneyness`.

        Raises:
            InputError: An argument is outside its range.
            DomainError: The PDE does not converge, or the price is too small to imply a vol.

        Example:
            >>> from sabrnet import clv
            >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
            >>> round(model.forward_vol(1.0, reset=0.5, expiry=1.0), 3)
            0.225
        """
        contract = self._maps.forward_start(moneyness, reset, expiry, "put")
        ratios = contract.mean_strike / contract.expiry.map.forward
        prices = self._forward_puts(contract) / contract.expiry.map.forward - np.maximum(ratios - 1, 0.0)
        life = contract.expiry.time - contract.reset.time
        return check.unwrap(
            _implied_vols("moneyness", contract.moneyness, ratios, prices, life, _LEAST_FORWARD_PRICE)
        )

    def double_no_touch(
        self, *, lower: ArrayLike, upper: ArrayLike, expiry: float
    ) -> float | NDArray[np.float64]:
        """The price, by the PDE, of 1 paid at the expiry if the spot has never touched either barrier.

        Args:
            lower: The lower barrier, in the spot's unit; above minus the shift.
            upper: The upper barrier; above `lower`, with which it broadcasts.
            expiry: In years; positive, and up to the last fitted.

        Returns:
            The price; 0 if today's spot is not between the barriers.

        Raises:
            InputError: An argument is outside its range.
            DomainError: The PDE does not converge on its finest mesh: use `monte_carlo`.

        Example:
            >>> from sabrnet import clv
            >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
            >>> round(model.double_no_touch(lower=70.0, upper=130.0, expiry=1.0), 3)
            0.701
        """
        lowers, uppers = barriers(lower, upper)
        date = self._maps.date("expiry", expiry)
        corridors = [
            self._maps.corridor(*pair, date.time) for pair in zip(lowers.flat, uppers.flat, strict=True)
        ]
        chances = np.zeros(lowers.size)
        chances[[each is not None for each in corridors]] = pde.double_no_touch(
            self._maps.kernel, [each for each in corridors if each is not None]
        )
        if np.isnan(chances).any():
            first = int(np.argmax(np.isnan(chances)))
            raise _unresolved(f"lower = {lowers.flat[first]:.10g} and upper = {uppers.flat[first]:.10g}")
        return check.unwrap(date.discount * chances.reshape(lowers.shape))

    def monte_carlo(self, *, paths: int, seed: int | None = None) -> MonteCarlo:
        """A simulation of this model, which prices the same contracts and gives paths for any other.

        Args:
            paths: How many; at least 2.
            seed: A whole number, 0 or more, that repeats the paths. By default each simulation has its own.

        Returns:
            The simulation. It draws nothing until a price is asked for.

        Raises:
            InputError: An argument is outside its range.

        Example:
            >>> from sabrnet import clv
            >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
            >>> round(model.monte_carlo(paths=10_000, seed=1).price(100.0, 1.0).value)
            8
        """
        return MonteCarlo._of(
            self._maps, check.count("paths", paths, 2), None if seed is None else check.count("seed", seed, 0)
        )

    def _vanillas(self, strike: ArrayLike, expiry: ArrayLike) -> tuple[FloatArray, FloatArray]:
        strikes, expiries = check.numbers("strike", strike), self._maps.times("expiry", expiry)
        shape = check.common_shape(strike=strikes, expiry=expiries)
        return np.broadcast_to(strikes, shape), np.broadcast_to(expiries, shape)

    def _forward_puts(self, contract: ForwardStart) -> FloatArray:
        moneyness, _, reset, expiry = contract
        puts = pde.forward_start(
            self._maps.kernel,
            (reset.time, expiry.time),
            (reset.map, expiry.map),
            moneyness.ravel(),
            contract.offset,
        )
        if np.isnan(puts).any():
            first = moneyness.flat[np.argmax(np.isnan(puts))]
            raise _unresolved(
                f"moneyness = {first:.10g}, reset = {reset.time:.10g} and expiry = {expiry.time:.10g}"
            )
        return puts.reshape(moneyness.shape)


def fit(
    market: Heston | Black | Smile | Surface | LocalVolSurface,
    expiries: ArrayLike,
    *,
    kernel: OrnsteinUhlenbeck | SquareRoot,
    tenor: float | None = None,
    points: int = 10,
    refine: bool = True,
) -> Model:
    """Map a kernel process onto the market's distribution at every date.

    Args:
        market: A `Heston`, `Black`, `Surface` or `LocalVolSurface`, or a `Smile`, whose parameters then hold
            at every date. It needs a finite shift.
        expiries: In years; positive. These are fitted and checked now. Any other date up to the last is
            fitted when a price needs it.
        kernel: Decides forward smiles and barrier prices; vanillas do not depend on it.
        tenor: Picks one underlying from a cube, in years.
        points: How many quantiles of the kernel are matched to the market's at each date; 4 to 64.
        refine: Whether to add points until the map meets the market's whole distribution function.

    Returns:
        The model.

    Raises:
        InputError: An argument is outside its range, or the market's distribution function falls, which is
            an arbitrage. The message names the expiry and the strike.
        DomainError: The market's distribution cannot be tabulated.

    Example:
        >>> from sabrnet import clv, heston
        >>> market = heston.Heston(spot=100, v0=0.04, kappa=1.0, theta=0.04, sigma=0.5, rho=-0.7)
        >>> model = clv.fit(market, [0.5, 1.0], kernel=clv.OrnsteinUhlenbeck(kappa=0.0))
        >>> round(model.vol(90.0, 1.0), 4), round(market.vol(90.0, 1.0), 4)
        (0.2022, 0.2022)
    """
    times = np.unique(check.numbers("expiries", expiries, check.POSITIVE))
    if not times.size:
        raise InputError("expiries must hold at least one expiry, but is empty")
    if check.count("points", points, _FEWEST_POINTS) > gauss.MOST_NODES:
        raise InputError(f"points must be at most {gauss.MOST_NODES}, but points = {points}")
    maps = Maps(market, tenor, process(kernel, times[-1]), times[-1], int(points), refine)
    for time in times:
        maps.at(float(time))
    return Model._of(maps, kernel, times[-1])


def _from_puts(puts: FloatArray, sign: float, date: Date, mean_strikes: FloatArray) -> FloatArray:
    """Parity. The floor only meets the PDE's error in a worthless option."""
    return np.maximum(puts + (date.map.forward - mean_strikes if sign > 0 else 0.0), 0.0)


def _implied_vols(
    name: str, labels: FloatArray, ratios: FloatArray, prices: FloatArray, life: float, least_price: float
) -> FloatArray:
    """From out-of-the-money prices and strikes, both over the forward."""
    vols = black.total_vols(np.log(ratios), np.log(np.where(prices > least_price, prices, np.nan)))
    if np.isnan(vols).any():
        first = labels.flat[np.argmax(np.isnan(vols))]
        raise DomainError(
            f"{name} must be near enough to the money to imply a vol, but {name} = {first:.10g}"
        )
    return vols / math.sqrt(life)


def _unresolved(contract: str) -> DomainError:
    return DomainError(f"the PDE does not converge on its finest mesh for {contract}: use monte_carlo")
