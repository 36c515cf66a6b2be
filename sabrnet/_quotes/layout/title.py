"""What the rows above a table say about it."""

import re
from dataclasses import dataclass, field

from sabrnet._quotes.layout.headers import UNIT_WORDS, VOL_TYPE_WORDS, named, read_header, words
from sabrnet._quotes.layout.spelling import dates, find_time_of_day, fold, is_time, numeral

_LONGEST_LINE = 500
_SUBJECTS = {
    **dict.fromkeys(("vol", "iv"), "vol"),
    **dict.fromkeys(("forward", "forwards", "fwd", "rate", "rates"), "forward"),
    **dict.fromkeys(("strike", "strikes", "offset", "offsets", "spread", "spreads", "moneyness"), "strike"),
    **dict.fromkeys(("shift", "change"), "other"),
}
_RATES_WORDS = {"swaption", "swaptions", "caplet", "caplets", "floorlet", "floorlets", "cms"}
_RATES_WORDS |= {"sofr", "libor", "euribor", "estr", "sonia"}
_OTHER_DATES = re.compile(r"exp|matur|settle|creat|print|sav|generat")
_QUANTITY = r"\d+(?:[.,]\d+)? ?(?:%|bps?\b)"
_SHIFT = re.compile(rf"shift(?:ed)?(?: by| of)?[ :=(]*({_QUANTITY})|({_QUANTITY})[ -]shift")
_SPOT = re.compile(r"\bspot(?: price| level| ref)?(?: of| at| is)?[ :=(]+(\d[\d.,]*\d|\d)(?![\w%/-]|[.,]\d)")
_OF_SPOT = re.compile(r"\bk ?/ ?s0?\b|(?:of|/) ?(?:the )?spot|spot[- ]moneyness")
_LONGEST_DATE = 3  # words
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


@dataclass
class Title:
    units: dict[str, str] = field(default_factory=dict)  # of "vol", "forward", "rate" and "strike"
    values: dict[str, str] = field(default_factory=dict)  # a cell for a role: "Forward: 2772.7"
    words: set[str] = field(default_factory=set)
    of_spot: bool = False  # it calls the strikes multiples of the spot

    @property
    def vol_type(self) -> str | None:
        return named(VOL_TYPE_WORDS, list(self.words))

    @property
    def of_rates(self) -> bool:
        return bool(self.words & _RATES_WORDS)

    @property
    def strike_role(self) -> str | None:
        if "moneyness" in self.words:
            return "log-moneyness" if "log" in self.words else "moneyness"
        spreads = self.words & {"strike", "strikes"} and self.words & {"spread", "spreads"}
        return "offset" if spreads or self.words & {"offset", "offsets"} else None


def read_title(rows: list[list[str]]) -> Title:
    """Only what is said once, or always alike, is believed."""
    title = Title()
    units: dict[str, set[str]] = {}
    values: dict[str, set[str]] = {}
    for row in rows:
        cells = [cell for cell in row if cell]
        line = " ".join(cells)
        if len(line) > _LONGEST_LINE:
            continue
        title.words.update(words(line))
        title.of_spot |= bool(_OF_SPOT.search(fold(line)))
        for clause in re.split(r"[,;]| and ", re.sub(_QUANTITY, "", ",".join(cells))):
            found = words(clause)
            if (unit := named(UNIT_WORDS, found)) and (subject := named(_SUBJECTS, found)):
                units.setdefault(subject, set()).add(unit)
                if subject == "forward" and {"rate", "rates"} & set(found):
                    units.setdefault("rate", set()).add(unit)
        for role, value in _stated(cells, fold(line)):
            values.setdefault(role, set()).add(value)
    title.units = {subject: found.pop() for subject, found in units.items() if len(found) == 1}
    title.values = {role: found.pop() for role, found in values.items() if len(found) == 1}
    return title


def _stated(cells: list[str], line: str) -> list[tuple[str, str]]:
    stated = []
    parts = [part.strip() for cell in cells for part in re.split(r"[:=]", cell, maxsplit=1) if part.strip()]
    for name, value, after in zip(parts, parts[1:], [*parts[2:], ""], strict=False):
        header = read_header(name)
        if numeral(after) or is_time(after):  # a row of values, not one
            continue
        if header.role in ("forward", "spot", "shift") and (number := numeral(value)):
            mark = {"percent": "%", "bp": "bp"}.get(header.unit or "", "")
            stated.append((header.role, value if number.unit else value + mark))
        elif header.role == "expiry" and (is_time(value) or numeral(value)):
            stated.append(("expiry", f"{value} {header.time_unit}" if header.time_unit else value))
    if (shift := _SHIFT.search(line)) and all(role != "shift" for role, _ in stated):
        stated.append(("shift", shift[1] or shift[2]))
    if len(cells) == 1 and (spot := _SPOT.search(line)) and all(role != "spot" for role, _ in stated):
        stated.append(("spot", spot[1]))
    if not _OTHER_DATES.search(line):
        tokens = [token.strip("(),") for token in line.split()]
        for start in range(len(tokens)):
            spans = (" ".join(tokens[start : start + size]) for size in range(1, _LONGEST_DATE + 1))
            stated += [("date", span) for span in spans if span[:3] not in _WEEKDAYS and dates(span)][:1]
        if (time := find_time_of_day(line)) and ("date" in dict(stated) or line.startswith(("date", "time"))):
            stated.append(("clock", time))
    return stated
