"""How FX quotes are labelled: 25D Put, 10C, RR25, bf_10, ATM."""

import re
from typing import NamedTuple

from sabrnet._quotes.layout.spelling import fold

_KINDS = {
    **dict.fromkeys(("call", "c"), "call"),
    **dict.fromkeys(("put", "p"), "put"),
    **dict.fromkeys(("riskreversal", "rr"), "risk reversal"),
    **dict.fromkeys(("butterfly", "strangle", "bfly", "fly", "str", "bf"), "strangle"),
}
_CENTRES = {"atmdns": "delta-neutral", "dns": "delta-neutral", "atmf": "forward", "atm": "atm"}
PRICE_SIDES = ("bid", "ask", "mid", "spread")

_KIND, _DELTA, _VOL = (
    "|".join(_KINDS),
    r"([1-9]?[05])(?:delta|d|\u03b4)?",
    r"(?:volatility|vol|iv|sigma|\u03c3)?",
)
_LABEL = re.compile(
    rf"{_VOL}(?:{_DELTA}({_KIND})|({_KIND}){_DELTA}|({'|'.join(_CENTRES)})){_VOL}({'|'.join(PRICE_SIDES)})?"
)
_CURRENCY = re.compile(r"(?<=Call|.Put) [A-Z]{3}\b")  # as in Bloomberg's "25D Call EUR"
_LONGEST_LABEL = 40


class Label(NamedTuple):
    kind: str  # a value of `_KINDS` or of `_CENTRES`
    delta: float = 0.0  # positive, or 0 at the money
    side: str = ""  # of the price


def delta_label(cell: str) -> Label | None:
    if len(cell) > _LONGEST_LABEL:
        return None
    if not (match := _LABEL.fullmatch(re.sub(r"[ _()%-]", "", fold(_CURRENCY.sub("", cell))))):
        return None
    first_delta, last_kind, first_kind, last_delta, centre, side = match.groups("")
    if centre:
        return Label(_CENTRES[centre], side=side)
    delta = int(first_delta or last_delta) / 100
    return Label(_KINDS[first_kind or last_kind], delta, side) if delta else None


def has_deltas(cells: list[str]) -> bool:
    """Whether any cell names a delta. ATM alone does not: it heads matrices of strikes too."""
    return any(label and label.delta for label in map(delta_label, cells))
