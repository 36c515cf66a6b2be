"""First guesses from an earlier calibration."""

import math
from typing import Any

import numpy as np
import pandas as pd

from sabrnet._arguments import SABR_RULES, floats, numbers
from sabrnet._calibration.records import NAMES, Records
from sabrnet._errors import InputError
from sabrnet._surface.quoted import QuoteTable


def usable_marks(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that hold a converged fit: today's, or a stale one from an earlier day."""
    needed = ("smile", "expiry", *NAMES)
    if not isinstance(table, pd.DataFrame) or not set(needed) <= set(table):
        raise InputError(f"start must be a table from calibrate_all, with the columns {', '.join(needed)}")
    if "converged" in table:
        table = table[table["converged"].eq(True) | ("stale" in table and table["stale"].eq(True))]
    return table.dropna(subset=list(needed[1:]))


def set_starts(requests: Records, quotes: QuoteTable, start: pd.DataFrame) -> None:
    """A smile starts from the mark of its name, or else from the nearest, of its own underlying if it can."""
    marks = usable_marks(start)
    if marks.empty:
        raise InputError("start must hold at least one converged fit, but has none")
    by_underlying = "underlying" in marks and "underlying" in quotes.labels
    theirs = marks["underlying"].map(str).to_numpy() if by_underlying else np.zeros(len(marks))
    ours = [str(name) for name in quotes.labels["underlying"]] if by_underlying else np.zeros(len(quotes))
    by_name = {key: row for row, key in enumerate(zip(map(str, marks["smile"]), theirs, strict=True))}
    rows = np.array([by_name.get(key, -1) for key in zip(map(str, quotes.names), ours, strict=True)])

    places: list[Any] = [(floats("start", marks["expiry"].to_numpy()), requests["expiry"])]
    if "tenor" in marks and "tenor" in quotes.labels:
        places.append((pd.to_numeric(marks["tenor"], errors="coerce").to_numpy(float), quotes.tenors))
    for smile in np.flatnonzero(rows < 0):  # a name that holds the date, or the years left, changes overnight
        distances = np.nan_to_num(sum(abs(years - own[smile]) for years, own in places), nan=math.inf)
        rows[smile] = np.lexsort((distances, theirs != ours[smile]))[0]
    for name in NAMES:
        requests[f"start_{name}"] = numbers(f"start[{name!r}]", marks[name].to_numpy(), SABR_RULES[name])[
            rows
        ]
