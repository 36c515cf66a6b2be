"""What the command says of its fits: a few lines, the worst first. The details are in the table."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sabrnet._calibration.verdict import VERDICTS

MOST_LINES, MOST_NAMES = 6, 5
_FIGURE = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")


def remarks(table: pd.DataFrame) -> Iterator[str]:
    """One line for the messages that differ only in their figures. The worst smile speaks for all."""
    alike: dict[str, list[Any]] = {}
    for row in sorted(table[table["message"] != "converged"].to_dict("records"), key=_badness, reverse=True):
        alike.setdefault(_FIGURE.sub("", row["message"]), []).append(row)
    groups = list(alike.values())
    for worst, *others in groups[:MOST_LINES]:
        names = ", ".join(str(row["smile"]) for row in others[:MOST_NAMES])
        likewise = f". Likewise, with their own figures: {names}" if others else ""
        more = f" and {len(others) - MOST_NAMES} more" if len(others) > MOST_NAMES else ""
        yield f"{worst['smile']}: {worst['message']}{likewise}{more}"
    if unsaid := sum(map(len, groups[MOST_LINES:])):
        yield f"{unsaid} more smiles have remarks: --format csv gives each one's message."


def _badness(row: dict[str, Any]) -> tuple[Any, ...]:
    error = row["rms_error"] / row["atm_vol"]
    figures = [abs(float(size)) for size in _FIGURE.findall(row["message"])]
    return not row["converged"], VERDICTS.index(row["verdict"]), 0.0 if math.isnan(error) else error, figures


def advice(table: pd.DataFrame) -> Iterator[str]:
    """A line that recommends --auto, if some smile has a trouble that it mends."""
    needs_shift = table["message"].str.contains("a shift above", regex=False)
    if (needs_shift | (table["converged"] & (table["verdict"] != VERDICTS[0]))).any():
        yield (
            "Try --auto: it chooses a beta and a shift where none is given, steadies loose parameters, "
            "and sets wild quotes aside."
        )


def choices(chosen: Mapping[Any, Mapping[str, Any]]) -> Iterator[str]:
    """What --auto chose, as the options that would repeat it."""
    for underlying, arguments in chosen.items():
        options = " ".join(_option(name.replace("_", "-"), value) for name, value in arguments.items())
        yield f"--auto chose{'' if underlying is None else f', for {underlying}'}: {options}"


def _option(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    return f"--{name} {value if isinstance(value, str) else f'{value:.15g}'}"
