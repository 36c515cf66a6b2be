"""The columns that a column of option symbols stands for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sabrnet._quotes.conventions.clock import Venue
from sabrnet._quotes.conventions.symbols import Contract, read_symbol
from sabrnet._quotes.layout.headers import STRIKE_ROLES, Header
from sabrnet._quotes.layout.records import Column, Records
from sabrnet._quotes.layout.spelling import moments
from sabrnet._quotes.layout.table import CHOSEN

_SAMPLE_CELLS = 30


def venue_of(column: Column) -> Venue | None:
    """None unless the column holds option symbols."""
    return next((symbol.venue for symbol in map(read_symbol, column.cells[:_SAMPLE_CELLS]) if symbol), None)


def spell_out(symbols: Column, roles: dict[str, Column]) -> None:
    """Add the roles that no column has. The root is the symbol's in any case: it tells SPX from SPXW."""
    contracts = [read_symbol(cell) or Contract() for cell in symbols.distinct[1]]

    def part(role: str) -> Column:
        return symbols.rewritten([getattr(c, role) for c in contracts], Header(symbols.header.text, role))

    roles["root"] = part("root")
    if "underlying" not in roles or roles["underlying"].header.rank != CHOSEN:
        roles["underlying"] = roles["root"]
    if "expiry" not in roles or ("date" not in roles and _has_two_readings(roles["expiry"], contracts[0])):
        roles["expiry"] = part("expiry")
    if "option" not in roles:
        roles["option"] = part("option")
    if roles.keys().isdisjoint(STRIKE_ROLES):
        roles["strike"] = part("strike")
    if any(contract.exchange for contract in contracts):
        roles["exchange"] = part("exchange")
    roles["contract"] = replace(symbols, header=Header(symbols.header.text, "contract"))


def _has_two_readings(expiries: Column, first: Contract) -> bool:
    """Whether the first date may have the day or the month first, which its symbol settles."""
    return bool(first.expiry) and len(moments(expiries.cells[0])) > 1


def keep_options(records: Records) -> None:
    """Pass over a vendor's futures, and the quotes of single exchanges that stand beside the best of all."""
    columns = records.columns
    if records.vendor.by_symbols and "contract" in columns:
        records.pass_over(columns["root"].cells == "", "instruments that are no options")
    if exchange := columns.pop("exchange", None):
        contracts = pd.DataFrame(
            {role: columns[role].cells for role in ("root", "expiry", "option", "strike")}
        )
        best_first = contracts.iloc[np.argsort(exchange.cells != "", kind="stable")]
        records.pass_over(best_first.duplicated().sort_index().to_numpy(), "quotes of single exchanges")
