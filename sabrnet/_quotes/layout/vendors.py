"""Vendors' layouts. Each says how it is recognised, and only where it departs from the plain long table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sabrnet._quotes.conventions import clock
from sabrnet._quotes.conventions.symbols import read_symbol


@dataclass(frozen=True)
class Vendor:
    """Headers are spelt here as `squeezed` gives them."""

    name: str = ""
    marks: frozenset[str] = frozenset()  # the headers that its files always have
    by_symbols: bool = False  # its venue's option symbols mark it too, whatever the headers
    roles: Mapping[str, str | None] = field(default_factory=dict)  # None for a header that would mislead
    venue: clock.Venue | None = None
    strike_unit: str | None = None
    price_unit: str | None = None
    spot: str = ""  # a pattern for it in the title, whose cells are joined by bars
    utc_stamp: str = ""  # a pattern for the date and the time in the title, where they are in UTC


PLAIN = Vendor()
_OPTIONMETRICS = Vendor(
    "OptionMetrics",
    marks=frozenset({"exdate", "cpflag", "strikeprice"}),
    roles={"amsettlement": "settlement"},
    venue=clock.US_LISTINGS,
    strike_unit="thousandths",
)
VENDORS = (
    Vendor(
        "Cboe",
        marks=frozenset({"calls", "puts", "lastsale", "bid", "ask"}),
        roles={"calls": "contract", "puts": "contract", "vol": None},  # Vol is the volume
        venue=clock.US_LISTINGS,
        spot=r"(?:Last: *|\)\|)(\d[\d.,]*)",
    ),
    Vendor(
        "Cboe's JSON",
        marks=frozenset({"option", "bid", "ask", "iv", "theo"}),
        roles={"option": "contract"},
        venue=clock.US_LISTINGS,
        spot=r"current_price\|([\d.]+)",
        utc_stamp=r"timestamp\|([\d-]+) ([\d:]+)",
    ),
    # Beside a suffix, the root is a code from before 2010, of which one smile has several.
    replace(
        _OPTIONMETRICS, marks=_OPTIONMETRICS.marks | {"suffix"}, roles={**_OPTIONMETRICS.roles, "root": None}
    ),
    _OPTIONMETRICS,
    Vendor(
        "Deribit",
        by_symbols=True,
        roles={
            **dict.fromkeys(("instrumentname", "instrument", "symbol"), "contract"),
            "underlyingprice": "forward",
            "creationtimestamp": "date",
        },
        venue=clock.DERIBIT,
        price_unit="underlying",
    ),
)


def squeezed(header: str) -> str:
    """Lower-case letters alone, without the number that pandas gives a repeated header."""
    return re.sub(r"[^a-z]", "", header.lower())


def recognise(header: list[str], below: list[list[str]]) -> Vendor:
    """The vendor whose header this is, given the first rows below it."""
    spelt = set(map(squeezed, header))
    for vendor in VENDORS:
        if vendor.by_symbols and not spelt.isdisjoint(vendor.roles):
            symbols = (read_symbol(cell) for row in below for cell in row[: len(header)])
            if any(symbol and symbol.venue is vendor.venue for symbol in symbols):
                return vendor
        elif vendor.marks and vendor.marks <= spelt:
            return vendor
    return PLAIN
