"""A table of quotes, with its rows gathered smile by smile."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sabrnet._arguments import NO_BARRIER, floats
from sabrnet._errors import InputError
from sabrnet._surface.tenors import with_tenors
from sabrnet_solvers.arrays import FloatArray, IntArray

REQUIRED = ("smile", "expiry", "forward", "strike", "vol")
DEFAULTS = {"vol_type": "lognormal", "shift": 0.0}
OF_ONE_QUOTE = ("strike", "vol", "bid_vol", "ask_vol", "weight")
# Smiles of one name are still different smiles if they differ in these.
MARKET_KEYS = ("date", "underlying")
_INDEXES = {"SPXW": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX", "DJXW": "DJX"}

Unread = tuple[
    tuple[str, str], ...
]  # the place in the file, and the reason, of each quote that the reader dropped


@dataclass(frozen=True)
class QuotedSmile:
    """One smile's rows of the table."""

    name: Any
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # empty if the reader dropped every quote
    labels: dict[Any, Any] = field(default_factory=dict)
    unread: Unread = ()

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


class QuoteTable:
    """Smiles are numbered in the table's order, and the rows of each run from `first` to `end`."""

    def __init__(self, quotes: pd.DataFrame, shift: float | None) -> None:
        """A shift that is given replaces the column."""
        if shift == NO_BARRIER and isinstance(quotes, pd.DataFrame):
            quotes = _for_normal_sabr(quotes)
        _check(quotes)
        plain = pd.DataFrame(quotes) if quotes.attrs else quotes  # pandas would copy attrs at every step
        table = dict(plain.items())
        codes = _codes(table["smile"])
        for key in MARKET_KEYS:
            if key in table:
                codes = pd.factorize(codes * len(codes) + _codes(table[key]))[0]
        order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
        self.owners: IntArray = codes[order]
        self.end: IntArray = np.cumsum(sizes)
        self.first: IntArray = self.end - sizes
        first_rows = order[self.first]

        self.names = table.pop("smile").array[first_rows]
        self.columns = {
            name: np.full(len(codes), value) for name, value in DEFAULTS.items() if name not in table
        }
        self.labels = {}  # each smile's value of the other columns that are constant within every smile
        for name, column in table.items():
            if name == "vol_type":  # its few words are not made into a string a row
                kinds, words = pd.factorize(column, use_na_sentinel=False)
                self.columns[name] = np.array([str(word) for word in words])[kinds[order]]
            elif name in (*REQUIRED, *DEFAULTS, *OF_ONE_QUOTE):
                self.columns[name] = column.to_numpy()[order]
            elif np.array_equal(values := _codes(column), values[first_rows][codes]):
                self.labels[name] = column.array[first_rows]
        if shift is not None:
            self.columns["shift"] = np.full(len(codes), shift)
        self.unread, self.lost = _unread(quotes.attrs.get("reading"), self.names)

    def __len__(self) -> int:
        return len(self.first)

    def smile(self, number: int) -> QuotedSmile:
        rows = slice(self.first[number], self.end[number])
        columns = {name: values[rows] for name, values in self.columns.items()}
        labels = {name: values[number] for name, values in self.labels.items()}
        return QuotedSmile(self.names[number], columns, labels, self.unread.get(number, ()))

    def groups(self, *keys: str) -> list[IntArray]:
        """The smiles that share each value of these labels, as far as the table has them."""
        codes = np.zeros(len(self), np.int64)
        for key in keys:
            if key in self.labels:
                values = self.underlyings if key == "underlying" else self.labels[key]
                codes = pd.factorize(codes * len(self) + _codes(values))[0]
        return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])

    @functools.cached_property
    def underlyings(self) -> pd.Series:
        """The label underlying, with a weekly's root taken for its index."""
        return pd.Series(self.labels["underlying"], dtype=object).map(
            lambda name: _INDEXES.get(str(name), name)
        )

    @functools.cached_property
    def tenors(self) -> FloatArray | None:
        """A cube's, in years, from its column or from names like 5Yx10Y."""
        given = {"tenor": self.labels["tenor"]} if "tenor" in self.labels else {}
        table = with_tenors(pd.DataFrame({"smile": self.names, **given}))
        return pd.to_numeric(table["tenor"], errors="coerce").to_numpy(float) if "tenor" in table else None


def split(quotes: pd.DataFrame, shift: float | None) -> list[QuotedSmile]:
    """The smiles in the table's order. A shift that is given replaces the column."""
    table = QuoteTable(quotes, shift)
    return [*map(table.smile, range(len(table))), *table.lost]


def has_only_offsets(quotes: Any) -> bool:
    return isinstance(quotes, pd.DataFrame) and "offset" in quotes and "strike" not in quotes


def _codes(column: Any) -> IntArray:
    try:
        return pd.factorize(column, use_na_sentinel=False)[0]
    except TypeError:  # cells such as lists, which have no hash
        return pd.factorize(pd.Series(column).map(str))[0]


def _unread(reading: Any, names: Any) -> tuple[dict[int, Unread], list[QuotedSmile]]:
    """What the reader dropped from each smile, and the smiles that lost every quote."""
    by_name: dict[Any, list[tuple[str, str]]] = {}
    for quote in reading.dropped if reading else ():
        by_name.setdefault(quote.smile, []).append((quote.place, quote.reason))
    if not by_name:
        return {}, []
    unread = {number: tuple(by_name.pop(name)) for number, name in enumerate(names) if name in by_name}
    if not set(reading.smiles) <= set(names):  # the caller has picked some smiles out
        return unread, []
    return unread, [
        QuotedSmile(name, unread=tuple(lost))
        for name, lost in by_name.items()
        if name not in reading.set_aside
    ]


def _for_normal_sabr(quotes: pd.DataFrame) -> pd.DataFrame:
    """A column of offsets will do for strikes, and then no forward is needed."""
    if not has_only_offsets(quotes):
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
