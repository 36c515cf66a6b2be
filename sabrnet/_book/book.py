"""Options that each have their own smile, valued a chunk at a time."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sabrnet import _arguments as arguments
from sabrnet._arguments import VolType
from sabrnet._chunks import map_chunks
from sabrnet._doubt import count_doubtful, describe_doubt
from sabrnet._engines.base import option_table
from sabrnet._engines.selection import AUTO
from sabrnet._errors import DomainError, SabrnetWarning
from sabrnet._implied_vol import implied_vol
from sabrnet._risk import BARTLETT_DELTA, D_ALPHA, DELTA, Greeks, greek_table
from sabrnet._surface.interpolation import Interpolation, Places
from sabrnet._surface.smiles import Rows, Smiles
from sabrnet._waiting import announce
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.sabr.evaluator import NO_DERIVATIVES, PARAMETERS, VOL

Result = TypeVar("Result")

_CALLER = 4  # frames up from `Book._map`, through a method of `Book` and one of `Surface`


class _Group(NamedTuple):
    """The options of a chunk that one engine serves."""

    rows: Rows
    scaled: Any  # a `ScaledSmile` of arrays
    strikes: FloatArray  # scaled; at the money for an option whose exercise is certain

    @property
    def options(self) -> tuple[FloatArray, ...]:
        """The five arrays that an engine takes."""
        return (
            self.scaled.scaled_alpha,
            self.scaled.scaled_nu,
            self.scaled.beta,
            self.scaled.rho,
            self.strikes,
        )


class _Chunk(NamedTuple):
    """Neighbouring options of one expiry and tenor make a run, which is interpolated once."""

    span: slice
    given: dict[str, Any]
    runs: Rows  # each option's
    places: Places  # these two have a row a run
    interpolated: Smiles
    smiles: Smiles  # each option's, with its own forward
    alive: BoolArray  # whether the strike lies above minus the shift
    groups: list[_Group]


class Book:
    """Options on a surface.

    The arrays are checked, and broadcast: strike, expiry and tenor, and as needed forward, sign, discount and
    amount. Without a discount, `discounts` gives it from the expiry.
    """

    def __init__(
        self,
        interpolation: Interpolation,
        arrays: dict[str, np.ndarray],
        discounts: Callable[[FloatArray], FloatArray] | None = None,
    ) -> None:
        self._interpolation, self._arrays, self._discounts = interpolation, arrays, discounts
        self._shape = arguments.common_shape(**arrays)
        self._series = interpolation.series_for(np.broadcast(arrays["expiry"], arrays["tenor"]).size)

    def vols(self, vol_type: VolType) -> FloatArray:
        vols = np.empty(math.prod(self._shape))

        def fill(chunk: _Chunk) -> None:
            strikes = np.broadcast_to(chunk.given["strike"], chunk.alive.shape)
            for rows, scaled, _ in chunk.groups:
                smiles: Any = chunk.smiles.take(rows)._asdict()
                found = implied_vol(strikes[rows], **smiles, vol_type=vol_type, engine=scaled.engine)
                vols[chunk.span][rows] = found

        self._map(fill)
        return vols.reshape(self._shape)

    def prices(self) -> FloatArray:
        prices = np.empty(math.prod(self._shape))

        def fill(chunk: _Chunk) -> None:
            given, time_values = chunk.given, np.empty(len(chunk.alive))
            for rows, scaled, strikes in chunk.groups:
                total_vols = scaled.evaluate(strikes, NO_DERIVATIVES)[:, VOL]
                time_values[rows] = scaled.time_values(strikes, total_vols)
            payoffs = np.maximum(given["option"] * (chunk.smiles.forward - given["strike"]), 0.0)
            prices[chunk.span] = (payoffs + chunk.alive * time_values) * given["discount"]

        self._map(fill)
        return prices.reshape(self._shape)

    def greeks(self, normal_vega: bool) -> FloatArray:
        """The Greeks lie along the first axis."""
        greeks = np.empty((len(Greeks._fields), math.prod(self._shape)))

        def fill(chunk: _Chunk) -> None:
            greeks[:, chunk.span] = _greeks(chunk, normal_vega)

        self._map(fill)
        return greeks.reshape(len(greeks), *self._shape)

    def quoted_gradients(self) -> FloatArray:
        """The derivatives of the whole book's value in alpha, beta, nu and rho, a row a quoted smile."""

        def gradients(chunk: _Chunk) -> FloatArray:
            each = _greeks(chunk, normal_vega=True)[D_ALPHA:] * chunk.given["amount"]
            if not isinstance(chunk.runs, slice):
                each = np.array([np.bincount(chunk.runs, row) for row in each])
            return self._interpolation.to_quoted(chunk.places, chunk.interpolated, each.T)

        return sum(self._map(gradients), np.zeros((len(self._interpolation.quoted.nu), PARAMETERS)))

    def _map(self, work: Callable[[_Chunk], Result]) -> list[Result]:
        doubts: list[int] = []
        self._tell_of_solves()

        def work_on(span: slice, given: dict[str, Any]) -> Result:
            chunk = self._chunk(span, given)
            if self._interpolation.engine == AUTO and not chunk.smiles.unbounded:
                doubts.extend(count_doubtful(*group.options) for group in chunk.groups)
            return work(chunk)

        results = map_chunks(work_on, self._shape, self._arrays)
        if doubtful := sum(doubts):
            warnings.warn(describe_doubt(doubtful, math.prod(self._shape)), SabrnetWarning, _CALLER)
        return results

    def _tell_of_solves(self) -> None:
        """Before any work, say how many smiles lie beside a quoted one that needs the PDE."""
        costly = self._interpolation.costly
        if not costly.any():
            return

        def count(span: slice, given: dict[str, Any]) -> int:
            corners = self._locate(span, given)[1].corners
            return int(np.count_nonzero(costly[corners].any(axis=1)))

        smiles = sum(map_chunks(count, self._shape, self._arrays))
        task = f"solve the PDE for up to {smiles} smile{'s' * (smiles > 1)}"
        if self._interpolation.engine != AUTO:
            announce(smiles, task)
        elif smiles:
            message = f"some options lie at or beside a smile outside the network's domain: about to {task}"
            warnings.warn(message, SabrnetWarning, _CALLER + 1)

    def _locate(self, span: slice, given: dict[str, Any]) -> tuple[Rows, Places]:
        expiries, tenors = (np.full(span.stop - span.start, given[name]) for name in ("expiry", "tenor"))
        starts = np.append(True, (expiries[1:] != expiries[:-1]) | (tenors[1:] != tenors[:-1]))
        if starts.all():
            return slice(None), self._interpolation.locate(expiries, tenors)
        return np.cumsum(starts) - 1, self._interpolation.locate(expiries[starts], tenors[starts])

    def _chunk(self, span: slice, given: dict[str, Any]) -> _Chunk:
        runs, places = self._locate(span, given)
        interpolated = self._interpolation.smiles(places, self._series)
        smiles = interpolated.take(runs)
        if "forward" in given:
            arguments.shifted("forward", given["forward"], smiles.shift)
            smiles = smiles._replace(forward=np.full(len(smiles.shift), given["forward"]))
        if self._discounts:
            given["discount"] = self._discounts(smiles.expiry)
        alive = given["strike"] + smiles.shift > 0
        strikes = np.where(alive, given["strike"], smiles.forward)
        groups = [
            _Group(rows, scaled, scaled.scale_strikes(strikes[rows])[1])
            for rows, scaled in smiles.by_engine(self._interpolation.engine)
        ]
        return _Chunk(span, given, runs, places, interpolated, smiles, alive, groups)


def _greeks(chunk: _Chunk, normal_vega: bool) -> FloatArray:
    count, dead = len(chunk.alive), ~chunk.alive
    signs, discounts = (np.broadcast_to(chunk.given[name], count) for name in ("option", "discount"))
    greeks = np.empty((len(Greeks._fields), count))
    for group in chunk.groups:
        rows, scaled, strikes = group
        terms = scaled.level, scaled.root_time, signs[rows], discounts[rows]
        contracts = np.column_stack([option_table(*group.options), *terms])
        greeks[:, rows] = table = greek_table(scaled.engine, contracts, normal_vega)
        if not np.isfinite(table).all():
            scaled.evaluate(strikes, NO_DERIVATIVES)  # it says where, if a vol is missing
            expiry = chunk.smiles.expiry[rows][np.isfinite(table).all(axis=0).argmin()]
            raise DomainError(
                f"engine {scaled.engine.name!r} has broken down: it has no derivatives at expiry {expiry:.6g}"
            )
    greeks[:, dead] = 0.0
    greeks[DELTA, dead] = greeks[BARTLETT_DELTA, dead] = (signs[dead] > 0) * discounts[dead]
    return greeks
