"""The state that every pricer shares: a kernel, and the map from its score to the spot at any date."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabrnet import _arguments as check
from sabrnet._clv import markets
from sabrnet._errors import DomainError, InputError
from sabrnet._options import payoff_sign
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.clv.collocation import FallingDistribution, UnresolvedDistribution, collocate
from sabrnet_solvers.clv.corridor import Corridor
from sabrnet_solvers.clv.kernels import Kernel
from sabrnet_solvers.clv.spot_map import SpotMap

_KEPT_DATES = 512
_SAME_DATE = 1e-9  # so that reset + 0.5, say, may round to just past the last expiry


class Date(NamedTuple):
    """The model at one date. The map's spots include the shift."""

    time: float
    map: SpotMap
    shift: float
    discount: float


class ForwardStart(NamedTuple):
    """A checked contract. It pays max(sign * (later spot - moneyness * (earlier spot + offset)), 0)."""

    moneyness: FloatArray
    sign: float
    reset: Date
    expiry: Date

    @property
    def offset(self) -> float:
        """What restates the earlier spot with the later date's shift."""
        return self.expiry.shift - self.reset.shift

    @property
    def mean_strike(self) -> FloatArray:
        return self.moneyness * (self.reset.map.forward + self.offset)


class Maps:
    """Collocates each date when it is first needed, so that no smile is ever interpolated here."""

    def __init__(
        self,
        market: markets.Market,
        tenor: float | None,
        kernel: Kernel,
        horizon: float,
        points: int,
        refine: bool,
    ) -> None:
        self.spot, self.kernel = markets.spot(market, tenor), kernel
        self._market, self._tenor, self._points, self._refine = market, tenor, points, refine
        self._within = check.Rule(
            math.ulp(0.0),
            horizon * (1 + _SAME_DATE),
            f"positive and at most {horizon:.10g}, the last one fitted",
        )
        self.at = functools.lru_cache(_KEPT_DATES)(self._collocate)

    def times(self, name: str, value: ArrayLike) -> FloatArray:
        """Check dates against the horizon."""
        return check.numbers(name, value, self._within)

    def date(self, name: str, value: Any) -> Date:
        """Check one date, and collocate it."""
        return self.at(check.number(name, value, self._within))

    def forward_start(self, moneyness: ArrayLike, reset: float, expiry: float, option: str) -> ForwardStart:
        """Check the contract, and collocate its dates."""
        shares, sign = check.numbers("moneyness", moneyness, check.POSITIVE), payoff_sign(option)
        later, earlier = self.date("expiry", expiry), self.date("reset", reset)
        if earlier.time >= later.time:
            raise InputError(
                f"reset must be before expiry, but reset = {reset:.10g} and expiry = {expiry:.10g}"
            )
        return ForwardStart(shares, sign, earlier, later)

    def corridor(self, lower: float, upper: float, expiry: float) -> Corridor | None:
        """The barriers as scores; None if the spot has touched one already."""
        if lower >= upper:
            raise InputError(f"lower must be below upper, but lower = {lower:.10g} and upper = {upper:.10g}")
        if not lower < self.spot < upper:
            return None

        def scores_at(time: float) -> FloatArray:
            date = self.at(time)
            return date.map.scores(np.array([check.shifted("lower", lower, date.shift), upper + date.shift]))

        return Corridor(self.kernel, scores_at, expiry, markets.bends(self._market))

    def _collocate(self, time: float) -> Date:
        nodes = self.kernel.gauss_scores(time, self._points)
        for level, shift, discount, marginal in markets.sections(self._market, self._tenor, time):
            try:
                return Date(time, collocate(marginal, level, nodes, refine=self._refine), shift, discount)
            except FallingDistribution as fall:
                strike = level * math.exp(fall.log_strike) - shift
                failure = InputError(
                    f"the market's distribution function must not fall, but at expiry = {time:.10g} it falls "
                    f"from {fall.before:.6g} to {fall.after:.6g} by strike = {strike:.6g}: an arbitrage"
                )
            except UnresolvedDistribution:
                failure = DomainError(
                    f"the market's distribution cannot be tabulated at expiry = {time:.10g}"
                )
        raise failure


def barriers(lower: ArrayLike, upper: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Checked, and of one shape."""
    lowers, uppers = check.numbers("lower", lower), check.numbers("upper", upper)
    shape = check.common_shape(lower=lowers, upper=uppers)
    return np.broadcast_to(lowers, shape), np.broadcast_to(uppers, shape)
