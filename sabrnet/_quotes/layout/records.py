"""The one shape that every layout is brought to: a column a role, an entry a quote."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sabrnet._errors import InputError
from sabrnet._quotes.conventions.clock import Venue
from sabrnet._quotes.files.sheet import Sheet
from sabrnet._quotes.layout.headers import Header
from sabrnet._quotes.layout.title import Title
from sabrnet._quotes.layout.vendors import PLAIN, Vendor
from sabrnet._quotes.options import Options

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]


@dataclass(frozen=True)
class Column:
    """Cells, each with its place in the sheet. One that an option or a title gave has an origin instead."""

    header: Header
    cells: Texts
    sheet: Sheet
    rows: Indices
    columns: Indices
    origin: str = ""

    @classmethod
    def at(
        cls,
        sheet: Sheet,
        header: Header,
        cells: Sequence[str],
        rows: int | list[int],
        columns: int | list[int],
    ) -> "Column":
        down, across = (np.broadcast_to(np.asarray(part, np.intp), len(cells)) for part in (rows, columns))
        return cls(header, np.array(cells, dtype=object), sheet, down, across)

    @property
    def name(self) -> str:
        if self.origin or self.header.text:
            return self.origin or f"column {self.header.text!r:.60}"
        return f"column {self.sheet.column_name(int(self.columns[0]))}"

    @cached_property
    def distinct(self) -> tuple[Indices, list[str]]:
        """Each entry's index among the distinct cells, and those cells. Parsers visit each just once."""
        codes, cells = pd.factorize(self.cells)
        return codes, list(cells)

    def take(self, entries: Indices) -> "Column":
        return replace(
            self, cells=self.cells[entries], rows=self.rows[entries], columns=self.columns[entries]
        )

    def rewritten(self, cells: list[str], header: Header | None = None) -> "Column":
        """The column with each distinct cell replaced by its counterpart."""
        return replace(self, header=header or self.header, cells=np.array(cells, object)[self.distinct[0]])

    def place(self, entry: int) -> str:
        if self.rows[entry] < 0:
            return self.origin
        return self.sheet.place(int(self.rows[entry]), int(self.columns[entry]))

    def error(self, cell: str, problem: str) -> InputError:
        """An error about the first entry that holds the cell."""
        return self.error_at(int(np.argmax(self.cells == cell)), problem)

    def error_at(self, entry: int, problem: str) -> InputError:
        return InputError(f"{self.place(entry)}: {self.cells[entry]!r:.80} {problem}")


@dataclass
class Records:
    """The quotes while they are read. Arrays keep their length: a dropped quote is only marked."""

    columns: dict[str, Column]
    unused: list[Column]
    title: Title
    options: Options
    notes: list[str]
    is_matrix: bool = False
    is_plain: bool = False  # headed like the table that read_quotes returns, so in years and decimals
    vendor: Vendor = PLAIN
    venue: Venue | None = None
    warnings: list[str] = field(init=False, default_factory=list)
    kept: Mask = field(init=False)
    drops: list[tuple[int, str, str]] = field(init=False, default_factory=list)  # entry, place, reason

    def __post_init__(self) -> None:
        self.kept = np.ones(len(next(iter(self.columns.values())).cells), dtype=bool)

    @property
    def sheet(self) -> Sheet:
        return next(iter(self.columns.values())).sheet

    @property
    def is_chain(self) -> bool:
        """Whether there are prices of calls or puts, with or without vols beside them."""
        roles = self.columns.keys()
        return "option" in roles and (roles >= {"bid", "ask"} or not roles.isdisjoint(("mid", "price")))

    @property
    def is_by_delta(self) -> bool:
        return self.columns["strike"].header.role == "delta" and self.options.strike_type is None

    def constant(self, cell: str, origin: str) -> Column:
        """A column that holds one cell throughout."""
        return replace(Column.at(self.sheet, Header(""), [cell] * self.kept.size, -1, -1), origin=origin)

    def claim(self, role: str) -> Column | None:
        """The column of a role that is assigned only on demand."""
        if role not in self.columns and (rivals := [c for c in self.unused if c.header.role == role]):
            best = self.columns[role] = min(rivals, key=lambda column: column.header.rank)
            self.unused = [column for column in self.unused if column is not best]
        return self.columns.get(role)

    def warn(self, fact: str, advice: str) -> None:
        """Note a fact that may make the numbers wrong, and have the caller warned of it."""
        self.notes.append(fact)
        self.warnings.append(f"{fact}. {advice}")

    def drop(self, entries: Mask, column: Column, reason: str) -> None:
        """Drop quotes, each for the first reason that applies to it."""
        self.drops += [(e, column.place(e), reason) for e in np.flatnonzero(entries & self.kept).tolist()]
        self.kept &= ~entries

    def pass_over(self, entries: Mask, what: str) -> None:
        """Leave out entries that were never meant as quotes."""
        if count := np.count_nonzero(entries & self.kept):
            self.notes.append(f"passed over {count} {what}")
        self.kept &= ~entries

    def require_quotes(self) -> None:
        if not self.kept.any():
            _, place, reason = self.drops[0] if self.drops else (0, "the table", "no quote")
            raise InputError(f"no quote can be used; the first fault is at {place}: {reason}")
