"""Where to look: the verdicts with the worst first, and a grid of every smile's error."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from sabrnet._calibration.verdict import POOR_MISFIT, VERDICTS
from sabrnet._report.markup import Markup, element
from sabrnet._report.units import period, units_of
from sabrnet._surface.quoted import MARKET_KEYS
from sabrnet._surface.tenors import with_tenors
from sabrnet_solvers.arrays import IntArray

_MOST_LISTED = 10  # the others are folded away
_SHADES = 5  # of a good fit, from an exact one to one that is nearly poor
_SIGNS = {"poor": "\N{BALLOT X} ", "ill-determined": "? ", "good": ""}  # so that colour is not the only cue
_KEY = (
    "A darker blue is a larger error, relative to the vol at the money. "
    f"{_SIGNS['poor']}is poor, and {_SIGNS['ill-determined']}is ill-determined. Each leads to its smile."
)


def worst_first(table: pd.DataFrame) -> IntArray:
    """The table's rows by verdict, and then by relative error."""
    ranks = table["verdict"].map(VERDICTS.index).to_numpy()
    return np.lexsort((-_misfits(table).fillna(np.inf).to_numpy(), -ranks))


def link(row: int, *text: str, **attributes: object) -> Markup:
    return element("a", *text, href=f"#smile-{row}", **attributes)


def verdicts(table: pd.DataFrame) -> list[Markup]:
    """How many fits have each verdict, and what is wrong with each that is not good."""
    counts, ordered = Counter(table["verdict"]), table.iloc[worst_first(table)]
    tallies = [
        element("span", f"{counts[verdict]} {verdict}", class_=verdict)
        for verdict in reversed(VERDICTS)
        if counts[verdict]
    ]
    items = [
        element(
            "li",
            element("span", mark["verdict"], class_=mark["verdict"]),
            element("span", link(row, str(mark["smile"])), " ", mark["message"].removeprefix("converged; ")),
        )
        for row, mark in ordered[ordered["verdict"] != VERDICTS[0]].iterrows()
    ]
    parts = [
        element("p", *tallies, class_="tallies"),
        element("ul", *items[:_MOST_LISTED], class_="troubles"),
    ]
    if others := items[_MOST_LISTED:]:
        more = element("summary", f"{len(others)} more")
        parts.append(element("details", more, element("ul", *others, class_="troubles")))
    return parts


def error_grids(table: pd.DataFrame) -> list[Markup]:
    """A cube's errors by expiry and tenor, a grid a market; and a tile for each other smile."""
    table = with_tenors(table).assign(misfit=_misfits(table))
    tenors = pd.to_numeric(table.get("tenor", pd.Series(np.nan, table.index)), errors="coerce")
    placed = tenors.notna() & table["expiry"].notna()
    parts = [element("h2", "RMS errors"), element("p", _KEY, class_="aside")]
    keys = [key for key in MARKET_KEYS if key in table and table[key].nunique() > 1]
    cubes = table[placed].assign(tenor=tenors[placed])
    for market, cube in cubes.groupby(keys, dropna=False) if keys else [((), cubes)] * bool(placed.any()):
        parts.append(_grid(", ".join(map(str, market)), cube))
    tiles = [
        _cell(row, mark, element("small", str(mark["smile"])))
        for row, mark in table[~placed].sort_values("expiry", kind="stable").iterrows()
    ]
    return [*parts, element("div", *tiles, class_="tiles")]


def _misfits(table: pd.DataFrame) -> pd.Series:
    return table["rms_error"] / table["atm_vol"]


def _grid(caption: str, cube: pd.DataFrame) -> Markup:
    expiries, tenors = (_labels(cube, axis) for axis in ("expiry", "tenor"))
    cells: dict[tuple[float, float], list[Markup]] = {}
    for row, mark in cube.iterrows():
        cells.setdefault((mark["expiry"], mark["tenor"]), []).append(_cell(row, mark))
    header = element("tr", *(element("th", name) for name in ("Expiry \\ tenor", *tenors.values())))
    rows = (
        element(
            "tr", element("th", name), *(element("td", *cells.get((expiry, each), ())) for each in tenors)
        )
        for expiry, name in expiries.items()
    )
    return element("div", element("table", element("caption", caption), header, *rows), class_="errors")


def _labels(cube: pd.DataFrame, axis: str) -> dict[float, str]:
    """The file's own words for each expiry or tenor, in order, or else its period."""
    years = cube[axis].tolist()
    names = cube[f"{axis}_label"].map(str) if f"{axis}_label" in cube else map(period, years)
    return dict(sorted(zip(years, names, strict=True)))


def _cell(row: Any, mark: pd.Series, *heading: Markup) -> Markup:
    verdict, unit = mark["verdict"], units_of(mark["forward"], mark["vol_type"]).error
    error = mark["rms_error"] * unit.scale
    figure = f"{error:.1f} {unit.symbol}" if unit.symbol else f"{error:.3g}"
    shade = np.fmin(_SHADES * np.sqrt(mark["misfit"] / POOR_MISFIT), _SHADES - 1)
    return link(
        row,
        *heading,
        _SIGNS[verdict] + ("no fit" if np.isnan(error) else figure),
        class_=f"shade-{int(shade)}" if verdict == VERDICTS[0] else verdict,
        title=f"{mark['smile']}: {verdict}",
    )
