"""Split a table of quotes into its smiles."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sabrnet._arguments import NO_BARRIER, floats
from sabrnet._errors import InputError

REQUIRED = ("smile", "expiry", "forward", "strike", "vol")
DEFAULTS = {"vol_type": "lognormal", "shift": 0.0}
OF_ONE_QUOTE = ("strike", "vol", "bid_vol", "ask_vol", "weight")


@dataclass(frozen=True)
class QuotedSmile:
    """One smile's rows of the table."""

    name: Any
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # empty if the reader dropped every quote
    labels: dict[Any, Any] = field(default_factory=dict)
    unread: tuple[
        tuple[str, str], ...
    ] = ()  # place in the file, and reason, of each quote the reader dropped

    @property
    def two_sided(self) -> bool:
        return "bid_vol" in self.columns and "ask_vol" in self.columns

    def single(self, column: str) -> Any:
        """The value of a column that must be the same in every row, such as the forward."""
        values = pd.unique(self.columns[column]).tolist()
        if len(values) > 1:
            raise InputError(
                f"a smile has one {column}, but this has {values[0]!r} and {values[1]!r}: "
                "give each its own label in the column smile"
            )
        return values[0]


def split(quotes: pd.DataFrame, shift: float | None) -> list[QuotedSmile]:
    """The smiles in the table's order. A shift that is given replaces the column."""
    if shift == NO_BARRIER and isinstance(quotes, pd.DataFrame):
        quotes = _for_normal_sabr(quotes)
    _check(quotes)
    reading = quotes.attrs.get("reading")
    table = pd.DataFrame(quotes)  # without attrs, which pandas would copy at every step
    table = table.assign(**{name: value for name, value in DEFAULTS.items() if name not in table})
    if shift is not None:
        table["shift"] = shift
    codes, names = pd.factorize(table["smile"], use_na_sentinel=False)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    known = [name for name in table if name in (*REQUIRED, *DEFAULTS, *OF_ONE_QUOTE)]
    arrays = {name: table[name].to_numpy() for name in known}
    labels = _labels(table.drop(columns=known), codes, np.array([rows[0] for rows in groups]))

    unread: dict[Any, list[tuple[str, str]]] = {}
    for quote in reading.dropped if reading else ():
        unread.setdefault(quote.smile, []).append((quote.place, quote.reason))
    smiles = [
        QuotedSmile(
            name,
            columns={column: values[rows] for column, values in arrays.items()},
            labels={column: values[index] for column, values in labels.items()},
            unread=tuple(unread.pop(name, ())),
        )
        for index, (name, rows) in enumerate(zip(names, groups, strict=True))
    ]
    # Smiles that lost every quote get a row too, unless the caller has picked some smiles out.
    if unread and set(reading.smiles) <= set(names):
        smiles += [
            QuotedSmile(name, unread=tuple(lost))
            for name, lost in unread.items()
            if name not in reading.set_aside
        ]
    return smiles


def _for_normal_sabr(quotes: pd.DataFrame) -> pd.DataFrame:
    """A column of offsets will do for strikes, and then no forward is needed."""
    if "offset" not in quotes or "strike" in quotes:
        return quotes
    forward = floats("forward", quotes["forward"]) if "forward" in quotes else 0.0
    strike = forward + floats("offset", quotes["offset"])
    return quotes.drop(columns="offset").assign(forward=forward, strike=strike)


def _check(quotes: pd.DataFrame) -> None:
    remedy = "sabrnet.read_quotes makes such a table from a file or a DataFrame"
    if not isinstance(quotes, pd.DataFrame):
        raise InputError(f"quotes must be a DataFrame, but is {quotes!r:.80}: {remedy}")
    if missing := [name for name in REQUIRED if name not in quotes]:
        raise InputError(
            f"quotes must have the columns {', '.join(REQUIRED)}, but lacks {', '.join(missing)}: {remedy}"
        )
    if not quotes.columns.is_unique:
        raise InputError(f"quotes has two columns named {quotes.columns[quotes.columns.duplicated()][0]!r}")
    if quotes.empty:
        raise InputError("quotes must have at least one row, but is empty")


def _labels(others: pd.DataFrame, codes: np.ndarray, first_rows: np.ndarray) -> dict[Any, list[Any]]:
    """Each smile's value of the columns that are constant within every smile."""
    labels = {}
    for name, column in others.items():
        values, _ = pd.factorize(column.astype(str))
        if np.array_equal(values, values[first_rows][codes]):
            labels[name] = column.iloc[first_rows].tolist()
    return labels
