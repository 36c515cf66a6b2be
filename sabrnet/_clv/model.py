"""A fitted CLV model, and its prices by quadrature and finite differences."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as check
from sabrnet._clv.kernels import OrnsteinUhlenbeck, SquareRoot, process
from sabrnet._clv.maps import Date, ForwardStart, Maps, barriers
from sabrnet._clv.markets import Market
from sabrnet._clv.simulation import MonteCarlo
from sabrnet._errors import DomainError, InputError
from sabrnet._options import payoff_sign
from sabrnet_solvers import black
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.clv import gauss, pde

_METHODS = ("quadrature", "pde")
_FEWEST_POINTS = 4
_LEAST_FORWARD_PRICE = 1e-9  # as a share of the forward; the PDE does not resolve a smaller one


class Model:
    """What `fit` returns: the spot as a rising function of a kernel process, up to the last fitted expiry.

    Prices are discounted at a Heston or Black market's rate. The other markets have none, so their prices
    are undiscounted, and their vols are on forward and strike plus the shift.
    """

    def __init__(self, maps: Maps, kernel: OrnsteinUhlenbeck | SquareRoot, expiries: FloatArray) -> None:
        self._maps, self._kernel, self._expiries = maps, kernel, expiries

    def __repr__(self) -> str:
        return f"<CLV model up to {self._expiries[-1]:g} years, with {self._kernel}>"

    @property
    def spot(self) -> float:
        """Today's level: for a surface, its first forward."""
        return self._maps.spot

    def price(
        self, strike: ArrayLike, expiry: ArrayLike, option: str = "call", *, method: str = "quadrature"
    ) -> Any:
        """The price of a European call or put, by "quadrature" or "pde". Strikes and expiries broadcast."""
        sign, method = payoff_sign(option), check.choice("method", method, _METHODS)
        strikes, expiries = self._vanillas(strike, expiry)
        prices = np.empty(strikes.shape)
        for time in np.unique(expiries):
            date, chosen = self._maps.at(float(time)), expiries == time
            levels = strikes[chosen] + date.shift
            if method == "pde":
                puts = pde.puts(self._maps.kernel, date.time, date.map, levels)
                prices[chosen] = date.discount * _from_puts(puts, sign, date, levels)
            else:
                prices[chosen] = date.discount * date.map.prices(levels, sign)
        return check.unwrap(prices)

    def vol(self, strike: ArrayLike, expiry: ArrayLike) -> Any:
        """The Black vol of the model's own price, to compare with the market's."""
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
        self, moneyness: ArrayLike, *, reset: float, expiry: float, option: str = "call"
    ) -> Any:
        """The PDE's price of an option struck at `moneyness` times the spot at `reset`, shift included."""
        contract = self._maps.forward_start(moneyness, reset, expiry, option)
        prices = _from_puts(
            self._forward_puts(contract), contract.sign, contract.expiry, contract.mean_strike
        )
        return check.unwrap(contract.expiry.discount * prices)

    def forward_vol(self, moneyness: ArrayLike, *, reset: float, expiry: float) -> Any:
        """The flat vol from `reset` to `expiry` at which Black's model gives `forward_start`'s price."""
        contract = self._maps.forward_start(moneyness, reset, expiry, "put")
        ratios = contract.mean_strike / contract.expiry.map.forward
        prices = self._forward_puts(contract) / contract.expiry.map.forward - np.maximum(ratios - 1, 0.0)
        life = contract.expiry.time - contract.reset.time
        return check.unwrap(
            _implied_vols("moneyness", contract.moneyness, ratios, prices, life, _LEAST_FORWARD_PRICE)
        )

    def double_no_touch(self, *, lower: ArrayLike, upper: ArrayLike, expiry: float) -> Any:
        """The PDE's price of 1, paid at the expiry if the spot has touched neither barrier at any time."""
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
        """The same contracts by simulation, with standard errors, and paths for any other."""
        return MonteCarlo(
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
    market: Market,
    expiries: ArrayLike,
    *,
    kernel: OrnsteinUhlenbeck | SquareRoot,
    tenor: float | None = None,
    points: int = 10,
    refine: bool = True,
) -> Model:
    """Map the kernel onto the market's distributions.

    Args:
        market: a `Heston`, `Black`, `Surface` or `LocalVolSurface`, or a `Smile`, whose parameters then hold
            at every date.
        expiries: fitted and checked now. Any other date up to the last is fitted when a price needs it.
        kernel: decides forward smiles and barrier prices; vanillas do not depend on it.
        tenor: which strip of a cube.
        points: how many Gauss nodes to collocate at each date.
        refine: whether to add points until the map meets the market's whole distribution function.
    """
    times = np.unique(check.numbers("expiries", expiries, check.POSITIVE))
    if not times.size:
        raise InputError("expiries must hold at least one expiry, but is empty")
    if check.count("points", points, _FEWEST_POINTS) > gauss.MOST_NODES:
        raise InputError(f"points must be at most {gauss.MOST_NODES}, but points = {points}")
    maps = Maps(market, tenor, process(kernel, times[-1]), times[-1], int(points), refine)
    for time in times:
        maps.at(float(time))
    return Model(maps, kernel, times)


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
