"""The account of how a file was read, which travels with the table in ``attrs["reading"]``."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

# A smile that is lost for one of these reasons was never there to fit: it gets a note, and is no failure.
EXPIRED = "expired"
ONLY_AT_THE_MONEY = "only a vol at the money"


class Dropped(NamedTuple):
    """A quote that is in the file but not in the table.

    Attributes:
        smile: its smile's name.
        place: where it is in the file.
        reason: in words.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"expiry": 1, "forward": 100, "strike": [90, 100], "vol": [-0.2, 0.2]})
        >>> [quote.smile for quote in sabrnet.read_quotes(table).attrs["reading"].dropped]
        ['T1']
    """

    smile: str
    place: str
    reason: str


@dataclass(frozen=True)
class Reading:
    """How `read_quotes` read a file. It is the table's `attrs["reading"]`, and prints as a summary.

    Attributes:
        notes: every decision that the reader took, a line each.
        dropped: the quotes that it left out.
        smiles: the names of the smiles that the table had when it was read.
        set_aside: the names of those that had expired, or had only a vol at the money.

    Example:
        >>> reading = sabrnet.read_quotes("examples/heston_quotes.csv").attrs["reading"]
        >>> reading.smiles, reading.dropped
        (('3M', '6M', '1Y', '2Y', '5Y'), ())
    """

    notes: tuple[str, ...]
    dropped: "tuple[Dropped, ...]"
    smiles: tuple[str, ...]
    set_aside: tuple[str, ...] = ()

    def __str__(self) -> str:
        reasons = Counter(quote.reason for quote in self.dropped)
        return "\n".join([*self.notes, *(f"dropped {count}: {reason}" for reason, count in reasons.items())])

    def __deepcopy__(self, memo: object) -> "Reading":
        # pandas deep-copies attrs at every operation on the table.
        return self
