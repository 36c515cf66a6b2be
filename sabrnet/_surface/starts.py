"""First guesses from an earlier calibration."""

from typing import Any

import numpy as np
import pandas as pd

from sabrnet._arguments import floats
from sabrnet._errors import InputError
from sabrnet._surface.quoted import QuotedSmile

PARAMETERS = ("alpha", "beta", "nu", "rho")


class Starts:
    """Yesterday's converged fits. A smile starts from the one of its name, or else from the nearest."""

    def __init__(self, table: pd.DataFrame) -> None:
        needed = ("smile", "expiry", *PARAMETERS)
        if not isinstance(table, pd.DataFrame) or not set(needed) <= set(table):
            raise InputError(
                f"start must be a table from calibrate_all, with the columns {', '.join(needed)}"
            )
        if "converged" in table:
            table = table[table["converged"].eq(True)]
        table = table.dropna(subset=list(needed[1:]))
        if table.empty:
            raise InputError("start must hold at least one converged fit, but has none")
        self._rows = {str(name): row for row, name in enumerate(table["smile"])}
        self._parameters = floats("start", table[list(PARAMETERS)].to_numpy())
        self._years = {
            name: floats("start", table[name].to_numpy()) for name in ("expiry", "tenor") if name in table
        }

    def of(self, quoted: QuotedSmile) -> dict[str, Any]:
        row = self._rows.get(str(quoted.name))
        if row is None:  # a name that holds the date, or the years left, changes overnight
            place = {**quoted.labels, "expiry": quoted.single("expiry")}
            row = int(
                np.argmin(
                    sum(abs(years - place[name]) for name, years in self._years.items() if name in place)
                )
            )
        return dict(zip(PARAMETERS, self._parameters[row].tolist(), strict=True))
