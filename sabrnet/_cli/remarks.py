"""The fits' messages, few enough to read: a cube often has the same trouble in a hundred smiles."""

import re
from collections.abc import Iterator, Sequence

from sabrnet._surface.outcome import Outcome

MOST_NAMES = 8
_FIGURE = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")


def remarks(outcomes: Sequence[Outcome]) -> Iterator[str]:
    """One line for the messages that differ only in their figures. The largest figures speak for all."""
    alike: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        if outcome.remarkable:
            alike.setdefault(_FIGURE.sub("", outcome.message), []).append(outcome)
    for group in alike.values():
        worst = max(
            group, key=lambda outcome: [abs(float(size)) for size in _FIGURE.findall(outcome.message)]
        )
        others = [str(outcome.quoted.name) for outcome in group if outcome is not worst]
        likewise = f". Likewise, with their own figures: {', '.join(others[:MOST_NAMES])}" if others else ""
        more = f" and {len(others) - MOST_NAMES} more" if len(others) > MOST_NAMES else ""
        yield f"{worst.quoted.name}: {worst.message}{likewise}{more}"
