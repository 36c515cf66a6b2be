"""The options of `read_quotes`, checked, and how messages name them."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sabrnet._arguments import SHIFT_OR_NO_BARRIER, VOL_TYPES, choice, number
from sabrnet._errors import InputError

UNITS = {"decimal": 1.0, "percent": 100.0, "bp": 10_000.0}  # how many of each make one
TIME_UNITS = {"years": 1.0, "months": 12.0, "days": 365.0}

SIDES = ("call", "put")
STRIKE_UNITS = (*UNITS, "thousandths")

CHOICES = {
    "vol_type": VOL_TYPES,
    "vol_unit": tuple(UNITS),
    "strike_unit": STRIKE_UNITS,
    "forward_unit": tuple(UNITS),
    "expiry_unit": tuple(TIME_UNITS),
    "price_unit": ("currency", "underlying"),
    "strike_type": ("absolute", "offset", "moneyness", "spot-moneyness", "log-moneyness"),
    "option": SIDES,
    "exercise": ("european", "american"),
    "delta_type": ("spot", "forward"),
    "strangle_type": ("smile", "market"),
    "atm_type": ("delta-neutral", "forward"),
    "date_order": ("dmy", "mdy"),
    "decimal": (".", ","),
}


@dataclass(frozen=True)
class Options:
    """What the caller has settled. None leaves a question to the file."""

    date: str | datetime.date | None = None
    forward: Any = None
    spot: float | str | None = None
    shift: float | None = None
    expiry: float | str | datetime.date | None = None
    expiry_time: str | datetime.time | None = None
    rate: float | str | None = None
    foreign_rate: float | str | None = None
    option: str | None = None
    exercise: str | None = None
    dividends: Mapping[Any, float] | None = None
    delta_type: str | None = None
    premium_adjusted: bool | None = None
    strangle_type: str | None = None
    atm_type: str | None = None
    vol_type: str | None = None
    vol_unit: str | None = None
    strike_type: str | None = None
    strike_unit: str | None = None
    forward_unit: str | None = None
    price_unit: str | None = None
    expiry_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    columns: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if getattr(self, name) is not None:
                choice(name, getattr(self, name), allowed)
        if self.shift is not None:
            number("shift", self.shift, SHIFT_OR_NO_BARRIER)
        if self.columns is not None and not isinstance(self.columns, Mapping):
            raise InputError(f"columns must map roles to headers, but columns = {self.columns!r:.80}")
        if self.dividends is not None and not hasattr(self.dividends, "items"):
            raise InputError(
                f"dividends must map ex-dates to amounts, but dividends = {self.dividends!r:.80}"
            )
        if self.premium_adjusted not in (None, True, False):
            raise InputError(f"premium_adjusted must be True or False, but is {self.premium_adjusted!r:.80}")


def option(name: str, *values: str) -> str:
    """An option in both its spellings, Python's and the command line's, with the values to choose from."""
    flag = "--" + name.replace("_", "-")
    if not values:
        return f"{name}= ({flag})"
    return f"{name}={' or '.join(map(repr, values))} ({flag})"


def column_option(role: str, header: str = "HEADER") -> str:
    """How to say which column plays a role, in both spellings."""
    return f"columns={{{role!r}: {header!r}}} (--column {f'{role}={header}'!r})"
