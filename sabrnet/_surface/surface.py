"""A surface of smiles by expiry, or a cube by expiry and tenor."""

import itertools
import math
import os
from typing import Any, Self

import numpy as np
import pandas as pd

from sabrnet._arguments import (
    NO_BARRIER,
    POSITIVE,
    RULES_WITH_NORMAL_SABR,
    VolType,
    normal_sabr,
    number,
    shifted,
)
from sabrnet._engines.base import Engine
from sabrnet._engines.formulas import EXPANSIONS
from sabrnet._engines.selection import resolve
from sabrnet._errors import InputError
from sabrnet._smile import Smile
from sabrnet._surface import storage
from sabrnet._surface.arbitrage import Violation, calendar_violations
from sabrnet._surface.interpolation import Pillar, blend, neighbours, with_matched_alpha
from sabrnet._surface.tenors import with_tenors
from sabrnet_solvers.arrays import FloatArray

NO_TENOR = 0.0
_ARGUMENTS = Pillar._fields[:-1]  # those of a Smile


class Surface:
    """Calibrated smiles, and the smiles between them.

    Args:
        table: from `calibrate_all`, or any with the columns expiry, forward, alpha, beta, nu, rho and
            optionally shift. A column tenor, in years, makes it a cube; so do smiles named like 5Yx10Y.
        engine: by default the expansion that the table was fitted with, if any, and otherwise "auto".
    """

    def __init__(self, table: pd.DataFrame, *, engine: str | Engine | None = None) -> None:
        self._strips = _strips(table)
        self._table = table.reset_index(drop=True).copy()
        self._engine = _fitted_engine(table) if engine is None else engine
        resolve(self._engine)
        self._vol_type = _interpolated_vol_type(self._table, NO_TENOR not in self._strips)

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the quoted smiles' table."""
        return self._table.copy()

    @property
    def expiries(self) -> FloatArray:
        """The quoted expiries, in years and in order."""
        return np.unique([pillar.expiry for strip in self._strips.values() for pillar in strip])

    @property
    def tenors(self) -> FloatArray:
        """A cube's quoted tenors, in years and in order. A surface has none."""
        return np.array([tenor for tenor in self._strips if tenor != NO_TENOR])

    def smile(self, expiry: float, tenor: float | None = None) -> Smile:
        """The smile at a quoted expiry and tenor, or between them.

        Between them, the vol at the money lies between theirs. Before the first expiry its parameters are
        held. Nothing else is extrapolated.
        """
        expiry = number("expiry", expiry, POSITIVE)
        below, above, weight = self._tenors_around(tenor)
        pillar = self._pillar(expiry, below)
        if weight:
            pillar = blend(
                self._with_money_vol(pillar), self._with_money_vol(self._pillar(expiry, above)), weight
            )
        if not math.isnan(pillar.money_vol):  # it lies between smiles
            pillar = with_matched_alpha(pillar, self._engine, self._vol_type == "normal")
        return self._smile(pillar)

    def calendar_arbitrage(self) -> pd.DataFrame:
        """Where total variance falls, at equal moneyness, from one quoted expiry to the next.

        One row for each run of such strikes within three standard deviations of the money, with the
        columns earlier, later, lowest_strike, highest_strike, worst_strike and shortfall: the Black vol
        that the later smile lacks there. A cube is checked tenor by tenor. No rows means none was found.
        Normal SABR is compared at equal strike less forward, and its shortfall is a normal vol.
        """
        rows = [
            (tenor, *violation)
            for tenor, strip in self._strips.items()
            for earlier, later in itertools.pairwise(map(self._smile, strip))
            for violation in calendar_violations(earlier, later)
        ]
        found = pd.DataFrame(rows, columns=["tenor", *Violation._fields], dtype=float)
        return found.drop(columns="tenor") if NO_TENOR in self._strips else found

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table as versioned JSON. A loaded model is not stored: pass it to `load` again."""
        storage.write(path, self._table, self._engine if isinstance(self._engine, str) else "auto")

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, engine: str | Engine | None = None) -> Self:
        """Read what `save` wrote. An engine that is given replaces the stored one."""
        table, stored = storage.read(path)
        return cls(table, engine=stored if engine is None else engine)

    def __repr__(self) -> str:
        tenors = f", {len(self.tenors)} tenors" if len(self.tenors) else ""
        return f"<Surface of {len(self._table)} smiles: {len(self.expiries)} expiries{tenors}>"

    def _smile(self, pillar: Pillar) -> Smile:
        return Smile(**dict(zip(_ARGUMENTS, pillar, strict=False)), engine=self._engine)

    def _with_money_vol(self, pillar: Pillar) -> Pillar:
        if not math.isnan(pillar.money_vol):
            return pillar
        return pillar._replace(money_vol=self._smile(pillar).vol(pillar.forward, self._vol_type))

    def _tenors_around(self, tenor: float | None) -> tuple[float, float, float]:
        tenors = list(self._strips)
        if tenor is None and len(tenors) == 1:
            return tenors[0], tenors[0], 0.0
        if NO_TENOR in tenors:
            raise InputError(f"tenor must be None for a surface without tenors, but tenor = {tenor!r}")
        found = None if tenor is None else neighbours(tenors, number("tenor", tenor, POSITIVE))
        if found is None:
            raise InputError(f"tenor must be between {tenors[0]:g} and {tenors[-1]:g}, but tenor = {tenor}")
        return tenors[found[0]], tenors[found[1]], found[2]

    def _pillar(self, expiry: float, tenor: float) -> Pillar:
        strip = self._strips[tenor]
        if found := neighbours([pillar.expiry for pillar in strip], expiry):
            earlier, later, weight = strip[found[0]], strip[found[1]], found[2]
            return (
                blend(self._with_money_vol(earlier), self._with_money_vol(later), weight)
                if weight
                else earlier
            )
        if expiry < strip[0].expiry:
            return strip[0]._replace(expiry=expiry)
        where = "" if tenor == NO_TENOR else f" for tenor {tenor:g}"
        last = f"{strip[-1].expiry:.10g}, the last quoted{where}"
        raise InputError(f"expiry must be at most {last}, but expiry = {expiry:.10g}")


def _strips(table: pd.DataFrame) -> dict[float, list[Pillar]]:
    """Each tenor's smiles, both in order."""
    needed = [name for name in _ARGUMENTS if name != "shift"]
    if not isinstance(table, pd.DataFrame) or table.empty or not set(needed) <= set(table):
        raise InputError(f"table must be a DataFrame with rows, and the columns {', '.join(needed)}")
    pillars: dict[tuple[float, float], Pillar] = {}
    for position, row in enumerate(with_tenors(table).to_dict("records")):
        try:
            tenor, pillar = _checked(row)
            if pillars.setdefault((tenor, pillar.expiry), pillar) is not pillar:
                raise InputError(
                    "an earlier row has the same expiry and tenor: make one Surface for each "
                    "date and underlying"
                )
        except InputError as error:
            name = f"smile {row['smile']!r}" if "smile" in row else f"row {position}"
            raise InputError(f"{name}: {error}") from None
    if len({pillar.shift == NO_BARRIER for pillar in pillars.values()}) > 1:
        raise InputError("shift must be inf in every row or in none: no smile lies between the two models")
    strips: dict[float, list[Pillar]] = {}
    for (tenor, _), pillar in sorted(pillars.items()):
        strips.setdefault(tenor, []).append(pillar)
    return strips


def _checked(row: dict[str, Any]) -> tuple[float, Pillar]:
    if not (row.get("converged", True) or row.get("stale") is True):
        raise InputError("its fit did not converge: pass table[table.converged] to leave such smiles out")
    pillar = Pillar(*(number(name, row.get(name, 0.0), RULES_WITH_NORMAL_SABR[name]) for name in _ARGUMENTS))
    shifted("forward", pillar.forward, pillar.shift)
    if pillar.shift == NO_BARRIER:
        normal_sabr(pillar.beta)
    return number("tenor", row["tenor"], POSITIVE) if "tenor" in row else NO_TENOR, pillar


def _interpolated_vol_type(table: pd.DataFrame, is_cube: bool) -> VolType:
    """That of the quotes, if the table has it.

    Otherwise normal for rates, whose shift would colour a Black vol.
    """
    shifts, quoted = set(table.get("shift", [0.0])), set(table.get("vol_type", []))
    is_black = quoted == {"lognormal"} if quoted else shifts == {0.0} and not is_cube
    return "lognormal" if is_black and NO_BARRIER not in shifts else "normal"


def _fitted_engine(table: pd.DataFrame) -> str:
    models = {name if name in EXPANSIONS else "auto" for name in table.get("engine", ["auto"])}
    if len(models) > 1:
        raise InputError("table mixes the parameters of an expansion with another engine's: pass engine")
    return models.pop()
