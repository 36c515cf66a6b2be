"""SABR parameters between quoted smiles.

A smile has four corners: the quoted expiries either side of its own, on the quoted tenors either side of its
own. With their bilinear weights w, the forward, shift, beta and rho are sums of w times the corner's. For the
vol at the money, v, and for nu, variance accrues evenly:

    v^2 T = sum of w_i v_i^2 T_i        nu^2 T = sum of w_i nu_i^2 T_i

So v lies among its neighbours, and alpha is whatever gives it. Interpolating alpha itself would not do:
along the valley where alpha and nu grow together, fits of almost the same smile have very different alphas.
Before a tenor's first expiry, that smile's parameters are held, and the corner has the expiry that is wanted.

Solving for alpha costs twice as much as pricing an option. For a large book it is solved on a grid, once, and
read from Chebyshev series wherever those are accurate.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from sabrnet._engines.base import Engine
from sabrnet._engines.selection import AUTO, resolve
from sabrnet._errors import DomainError, InputError
from sabrnet._surface.patches import TERMS, Patches
from sabrnet._surface.smiles import Smiles
from sabrnet_solvers.arrays import BoolArray, FloatArray, IntArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.routines import inner_loop
from sabrnet_solvers.sabr.evaluator import ALPHA, NU, PARAMETERS

# Years this close, relatively, are the same: 1/12 finds the smile that a file gave as 0.08333333.
SAME_YEARS = 1e-6
NO_TENOR = 0.0
CORNERS = 4
_SERIES_TOLERANCE = 1e-7  # relative, in alpha
_BEYOND = -1  # in place of a point's number


class Places(NamedTuple):
    """A row for each smile that is wanted, and a column for each corner. A needless corner has no weight."""

    expiry: FloatArray  # these two are the smile's own
    tenor: FloatArray
    corners: IntArray  # rows of the quoted smiles
    weights: FloatArray
    corner_expiries: FloatArray
    held: BoolArray  # whether the expiry is before the quoted smile's own

    @property
    def between(self) -> BoolArray:
        """Which smiles have several corners."""
        return self.weights[:, 0] < 1


class Interpolation:
    """The smiles among some quoted ones, which are in order of tenor and then of expiry.

    `normal` says whether the vol at the money that is interpolated is normal, or Black's.
    """

    def __init__(self, quoted: Smiles, tenors: FloatArray, engine: str | Engine, normal: bool) -> None:
        self.quoted, self.engine, self._normal = quoted, engine, normal
        self.tenors, firsts = np.unique(tenors, return_index=True)
        self._edges = np.append(firsts, len(tenors))  # the rows of each tenor
        self._leading_vols = quoted.alpha * self._leading_factors(quoted)
        # Each is found when it is first needed: it may cost a solve, or an expansion may have none.
        self._money_vols = np.full(len(tenors), math.nan)

    @functools.cached_property
    def costly(self) -> BoolArray:
        """Which quoted smiles need the PDE."""
        costly = np.zeros(len(self._money_vols), bool)
        if self.engine == AUTO or resolve(self.engine).costly:  # another engine falls back on nothing
            for rows, scaled in self.quoted.by_engine(self.engine):
                costly[rows] = scaled.engine.costly
        return costly

    def strips(self) -> dict[float, range]:
        """The rows of each tenor's quoted smiles."""
        return dict(zip(self.tenors.tolist(), map(range, self._edges, self._edges[1:]), strict=True))

    def locate(self, expiries: FloatArray, tenors: FloatArray) -> Places:
        """Raises `InputError` beyond the tenors, and past a tenor's last expiry."""
        shape = len(expiries), CORNERS
        places = Places(expiries, tenors, *(np.empty(shape, kind) for kind in (np.int64, float, float, bool)))
        row, strip = _locate(self.tenors, self._edges, self.quoted.expiry, *places)
        if row == len(expiries):
            return places
        if strip == _BEYOND:
            raise self.refusal_of_tenor(f"{tenors[row]:.10g}")
        where = "" if self.tenors[strip] == NO_TENOR else f" for tenor {self.tenors[strip]:g}"
        last = f"{self.quoted.expiry[self._edges[strip + 1] - 1]:.10g}, the last quoted{where}"
        raise InputError(f"expiry must be at most {last}, but expiry = {expiries[row]:.10g}")

    def refusal_of_tenor(self, tenor: object) -> InputError:
        if self.tenors[0] == NO_TENOR:
            return InputError(f"tenor must be None for a surface without tenors, but tenor = {tenor!r:.80}")
        ends = f"{self.tenors[0]:g} and {self.tenors[-1]:g}"
        return InputError(f"tenor must be between {ends}, but tenor = {tenor}")

    def series_for(self, count: int) -> Patches | None:
        """Those for `smiles`, if so many smiles repay the work of making them."""
        nodes = len(np.unique(self.quoted.expiry)) * len(self.tenors) * TERMS**2
        return self._series if count > nodes and not self.costly.any() else None

    def smiles(self, places: Places, series: Patches | None = None) -> Smiles:
        """One with a single corner has exactly that corner's parameters."""
        unsolved = places.between
        if not unsolved.any():
            return self._first_corners(places)
        smiles, money_vols = self._guesses(places)
        if series:
            corrections, accurate = series(places.expiry, places.tenor)
            np.multiply(smiles.alpha, corrections, out=smiles.alpha, where=unsolved & (corrections > 0))
            unsolved &= ~accurate
        if len(rows := np.flatnonzero(unsolved)):
            smiles.alpha[rows] = smiles.take(rows).matched_alphas(self.engine, self._normal, money_vols[rows])
        return smiles

    def to_quoted(self, places: Places, smiles: Smiles, gradients: FloatArray) -> FloatArray:
        """The chain rule, from derivatives in each smile's alpha, beta, nu and rho to those in the quoted.

        Each table has a row a smile.
        """
        own = np.empty((len(gradients), PARAMETERS))
        money_vols = smiles.money_vols(self.engine, self._normal, own)
        by_money_vol = gradients[:, ALPHA] / own[:, ALPHA]
        at_fixed_money_vol = gradients - by_money_vol[:, None] * own

        rows, columns = np.nonzero(places.weights)
        corners, weights = places.corners[rows, columns], places.weights[rows, columns]
        expiries, theirs = places.corner_expiries[rows, columns], np.empty((len(rows), PARAMETERS))
        quoted = self.quoted.take(corners)._replace(expiry=expiries)
        corner_vols = quoted.money_vols(self.engine, self._normal, theirs)
        shares, nus = weights * expiries / smiles.expiry[rows], smiles.nu[rows]
        nu_ratios = np.divide(quoted.nu, nus, out=np.ones(len(nus)), where=nus > 0)

        parts = at_fixed_money_vol[rows] * weights[:, None]
        parts[:, NU] = at_fixed_money_vol[rows, NU] * shares * nu_ratios
        parts += (by_money_vol[rows] * shares * corner_vols / money_vols[rows])[:, None] * theirs
        return np.column_stack([np.bincount(corners, part, len(self.quoted.nu)) for part in parts.T])

    @functools.cached_property
    def _series(self) -> Patches | None:
        """Of alpha over its first guess."""

        def corrections(expiries: FloatArray, tenors: FloatArray) -> FloatArray:
            places = self.locate(expiries, tenors)
            return self.smiles(places).alpha / self._guesses(places)[0].alpha

        expiries = np.append(0.0, np.unique(self.quoted.expiry))
        strips = np.arange(len(self.tenors)) if len(self.tenors) > 1 else np.zeros(2, np.int64)
        lasts = self.quoted.expiry[self._edges[strips + 1] - 1]
        usable = expiries[1:, None] <= np.minimum(lasts[:-1], lasts[1:])
        try:
            return Patches(corrections, expiries, self.tenors[strips], usable, _SERIES_TOLERANCE)
        except DomainError:  # the book may have no option there
            return None

    def _first_corners(self, places: Places) -> Smiles:
        return self.quoted.take(places.corners[:, 0])._replace(expiry=places.corner_expiries[:, 0].copy())

    def _guesses(self, places: Places) -> tuple[Smiles, FloatArray]:
        """The smiles, but between quoted ones with a guess at alpha, and there their vols at the money."""
        smiles, between = self._first_corners(places), places.between
        money_vols = _blend(self.quoted, self._leading_vols, self._corner_vols(places), places, smiles)
        np.divide(smiles.alpha, self._leading_factors(smiles), out=smiles.alpha, where=between)
        return smiles, money_vols

    def _leading_factors(self, smiles: Smiles) -> FloatArray:
        """The vol at the money over alpha, as the expiry vanishes."""
        return smiles.level ** (smiles.beta - (not self._normal))

    def _corner_vols(self, places: Places) -> FloatArray:
        """The vol at the money of each corner, for the smiles that have several."""
        vols, between = self._money_vols[places.corners], places.between[:, None]
        if places.held.any() and (held := places.held & between).any():
            early = self.quoted.take(places.corners[held])._replace(expiry=places.corner_expiries[held])
            vols[held] = early.money_vols(self.engine, self._normal)
        if np.isnan(self._money_vols).any() and (unknown := np.isnan(vols) & between).any():
            needed = np.flatnonzero(np.bincount(places.corners[unknown]))
            self._money_vols[needed] = self.quoted.take(needed).money_vols(self.engine, self._normal)
            vols[unknown] = self._money_vols[places.corners[unknown]]
        return vols


@inner_loop
def _neighbours(points: FloatArray, first: int, end: int, at: float) -> tuple[int, int, float]:
    """Among a span of sorted points, those either side of `at` or else `_BEYOND`, and the second's weight."""
    above = first
    for point in range(first, end):  # they are few, and a count has no branch to mispredict
        above += points[point] < at * (1 - SAME_YEARS)
    if above == end:
        return end - 1, _BEYOND, 0.0
    if points[above] <= at * (1 + SAME_YEARS):
        return above, above, 0.0
    if above == first:
        return _BEYOND, first, 0.0
    return above - 1, above, (at - points[above - 1]) / (points[above] - points[above - 1])


@kernel
def _locate(
    quoted_tenors: FloatArray,
    edges: IntArray,
    quoted_expiries: FloatArray,
    expiries: FloatArray,
    tenors: FloatArray,
    corners: IntArray,
    weights: FloatArray,
    corner_expiries: FloatArray,
    held: BoolArray,
) -> tuple[int, int]:
    """Fill in the places. Returns the row at which it stopped, and the tenor whose expiries ran out."""
    for row in range(len(expiries)):
        shorter, longer, across = _neighbours(quoted_tenors, 0, len(quoted_tenors), tenors[row])
        if shorter == _BEYOND or longer == _BEYOND:
            return row, _BEYOND
        for side in range(2):
            strip, share = (longer, across) if side else (shorter, 1 - across)
            earlier, later, along = _neighbours(
                quoted_expiries, edges[strip], edges[strip + 1], expiries[row]
            )
            if later == _BEYOND:
                return row, strip
            for end in range(2):
                column, is_held = 2 * side + end, earlier == _BEYOND
                corners[row, column] = corner = later if end or is_held else earlier
                weights[row, column] = share * (along if end else 1 - along)
                corner_expiries[row, column] = expiries[row] if is_held else quoted_expiries[corner]
                held[row, column] = is_held
    return len(expiries), 0


@inner_loop
def _linear(values: FloatArray, corners: IntArray, weights: FloatArray, row: int) -> float:
    """Equal values come back to the last digit, and so do infinite ones."""
    first = total = values[corners[row, 0]]
    for column in range(1, CORNERS):
        value = values[corners[row, column]]
        total += weights[row, column] * (value - first) if value != first else 0.0
    return total


@kernel
def _blend(
    quoted: Smiles, leading_vols: FloatArray, corner_vols: FloatArray, places: Places, blended: Smiles
) -> FloatArray:
    """Fill in the smiles that have several corners, and return their vols at the money.

    In place of alpha goes a guess at the leading-order vol, whose ratio to the true one is nearly linear.
    """
    corners, weights, money_vols = places.corners, places.weights, np.empty(len(corner_vols))
    for row in range(len(corners)):
        if weights[row, 0] == 1:
            continue
        expiry = variance = nu_variance = ratio = 0.0
        for column in range(CORNERS):
            corner, vol, weight = corners[row, column], corner_vols[row, column], weights[row, column]
            time = weight * places.corner_expiries[row, column]
            expiry += time
            variance += time * vol * vol
            nu_variance += time * quoted.nu[corner] ** 2
            ratio += weight * leading_vols[corner] / vol
        money_vols[row] = math.sqrt(variance / expiry)
        blended.expiry[row] = places.expiry[row]
        blended.forward[row] = _linear(quoted.forward, corners, weights, row)
        blended.shift[row] = _linear(quoted.shift, corners, weights, row)
        blended.alpha[row] = ratio * money_vols[row]
        blended.beta[row] = _linear(quoted.beta, corners, weights, row)
        blended.nu[row] = math.sqrt(nu_variance / expiry)
        blended.rho[row] = _linear(quoted.rho, corners, weights, row)
    return money_vols
