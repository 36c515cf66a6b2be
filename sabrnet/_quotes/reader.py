"""`read_quotes`: from a file or a DataFrame to one table of quotes."""

from typing import Any

import pandas as pd

from sabrnet._errors import InputError
from sabrnet._quotes.account import Dropped, Reading
from sabrnet._quotes.options import Options

COLUMNS = ["smile", "expiry", "forward", "strike", "vol", "vol_type", "shift"]


def read_quotes(source: Any, **options: Any) -> pd.DataFrame:
    """Read a table with the columns smile, expiry, forward, strike, vol, vol_type and shift."""
    Options(**options)
    try:
        table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source, dtype={"smile": str})
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {source}: {error}") from None
    if missing := [name for name in COLUMNS if name not in table]:
        raise InputError(f"the quotes have no column {missing[0]!r}")
    quoted = table["vol"] > 0
    dropped = (Dropped(smile, f"row {row + 2}", "no quote") for row, smile in table["smile"][~quoted].items())
    quotes = table.loc[quoted, COLUMNS].astype({"shift": float, "strike": float}).reset_index(drop=True)
    quotes.attrs["reading"] = Reading(("layout: a row a quote",), tuple(dropped))
    return quotes
