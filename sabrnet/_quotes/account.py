"""The account of how a file was read, which travels with the table in ``attrs["reading"]``."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

# A smile that is lost for one of these reasons was never there to fit: it gets a note, and is no failure.
EXPIRED = "expired"
ONLY_AT_THE_MONEY = "only a vol at the money"


class Dropped(NamedTuple):
    """A quote that is in the file but not in the table."""

    smile: str
    place: str
    reason: str


@dataclass(frozen=True)
class Reading:
    """Every decision that the reader took, a line each, and the quotes that it dropped."""

    notes: tuple[str, ...]
    dropped: tuple[Dropped, ...]
    smiles: tuple[str, ...]  # those that the table had when it was read
    set_aside: tuple[str, ...] = ()  # those that had expired, or had only a vol at the money

    def __str__(self) -> str:
        reasons = Counter(quote.reason for quote in self.dropped)
        return "\n".join([*self.notes, *(f"dropped {count}: {reason}" for reason, count in reasons.items())])

    def __deepcopy__(self, memo: object) -> "Reading":
        # pandas deep-copies attrs at every operation on the table.
        return self
