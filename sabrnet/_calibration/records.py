"""What a calibration is given and what it finds, as records that kernels and Python read by the same names.

One smile is a batch of one. Parameters come in the order alpha, beta, nu, rho.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from sabrnet_solvers.arrays import BoolArray, FloatArray, IntArray

Records = NDArray[np.void]
View = TypeVar("View", bound=tuple[Any, ...])

NAMES = ("alpha", "beta", "nu", "rho")


class Request(NamedTuple):
    """One smile, as the caller gave it."""

    first: int  # its quotes are these rows of the batch
    end: int
    forward: float
    expiry: float
    shift: float
    quote_shift: float  # infinite for normal vols
    alpha: float  # each is fixed, or NaN to be fitted
    beta: float
    nu: float
    rho: float
    by_vega: bool
    match_atm: bool
    start_alpha: float  # a first guess, or NaN
    start_beta: float
    start_nu: float
    start_rho: float
    floors: int = 0  # so many of its last rows are no quotes, but vols that the smile must not fall below
    prior_nu: float = 0.0  # where n and rho are drawn to, on the scales of `residuals`, and how hard
    prior_rho: float = 0.0
    nu_pull: float = 0.0
    rho_pull: float = 0.0


class Screening(NamedTuple):
    """What a smile's quotes are like, before any fit."""

    fault: int  # why it cannot be fitted, if not zero
    kept: int  # usable quotes, without the floors
    faulty: int  # quotes dropped for another reason than a weight of zero
    distinct: int  # different strikes, counted no further than there are parameters
    level: float  # the unit of price: the shifted forward, if that is finite
    unit: float  # a total vol over the vol as quoted
    lowest_vol: float
    lowest_strike: float  # scaled, like the rest
    highest_strike: float
    most_deviations: float  # of any strike from the forward
    far_share: float  # of the strikes, that are absurdly many deviations away
    money_vol: float  # with match_atm: the total vol to match, and the strikes that it comes from
    below_money: float
    above_money: float


class Outcome(NamedTuple):
    """The best fit that a search found."""

    status: int
    iterations: int
    outside: bool  # a fixed value lies beyond the engine's domain, and the fit is at the edge
    alpha: float
    beta: float
    nu: float
    rho: float
    scaled_alpha: float
    scaled_nu: float
    misfit: float  # the weighted RMS error over the weighted RMS quote
    worst_misfit: float  # the largest weighted error, on the same scale
    rms_error: float
    max_error: float
    nu_error: float  # the standard errors of n and rho, and the correlation of beta's estimate with rho's
    rho_error: float
    correlation: float


class Quote(NamedTuple):
    """A smile's usable quotes come first, in the order given; then its floors; then the others."""

    position: int  # its row in the batch
    reason: int  # why it is dropped, if not zero
    strike: float  # the log strike; in normal SABR, the offset
    offset: float  # strike less forward, over the level
    target: float  # the total vol; over the level if it is normal
    root_weight: float  # scaled so that the norm of the residuals is the misfit
    error: float  # the fitted vol less the quote, as quoted
    leverage: float  # the share of a change in this quote that the fit follows


def _dtype(view: type) -> np.dtype[np.void]:
    kinds = {int: np.int64, float: np.float64, bool: np.bool_}
    return np.dtype([(name, kinds[kind]) for name, kind in view.__annotations__.items()], align=True)


REQUEST, SCREENING, OUTCOME, QUOTE = map(_dtype, (Request, Screening, Outcome, Quote))


def columns(view: type[View], records: Records) -> View:
    """The records as one view whose fields are arrays."""
    return view(*(records[name] for name in view.__annotations__))


class Batch(NamedTuple):
    """Smiles to fit, and their quotes one after another."""

    requests: Records
    strikes: FloatArray
    vols: FloatArray
    weights: FloatArray  # empty if all are equal
    set_aside: BoolArray  # the wild quotes; empty if there are none

    def owners(self) -> IntArray:
        """The smile of each quote."""
        return np.repeat(np.arange(len(self.requests)), self.requests["end"] - self.requests["first"])

    def rows_of(self, smiles: IntArray) -> IntArray:
        """The rows of these smiles' quotes."""
        first, end = self.requests["first"][smiles], self.requests["end"][smiles]
        sizes = end - first
        return np.arange(sizes.sum()) + np.repeat(end - np.cumsum(sizes), sizes)

    def take(self, smiles: IntArray) -> "Batch":
        """A copy of these smiles, which may repeat."""
        requests, rows = self.requests[smiles], self.rows_of(smiles)
        sizes = requests["end"] - requests["first"]
        requests["end"] = np.cumsum(sizes)
        requests["first"] = requests["end"] - sizes
        return Batch(requests, *(column[rows] if len(column) else column for column in self[1:]))  # type: ignore[arg-type]


PLAIN = tuple(Request._field_defaults.values())  # the end of a request with no floors and no prior
EQUAL_WEIGHTS, NONE_SET_ASIDE = np.empty(0), np.empty(0, np.bool_)
