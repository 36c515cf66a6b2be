"""What became of each smile, and the table that says so."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sabrnet._calibration.fit import Fit
from sabrnet._surface.quoted import QuotedSmile
from sabrnet._surface.starts import PARAMETERS

BASIS_POINTS = 1e4
ERROR_DECIMALS = {"rms_error": 2, "max_error": 2, "pde_gap": 3}  # of a basis point


@dataclass(frozen=True)
class Outcome:
    """A smile's fit, or why it has none."""

    quoted: QuotedSmile
    fit: Fit | None = None
    failure: str = ""

    @property
    def converged(self) -> bool:
        return self.fit is not None and self.fit.converged

    @property
    def remarkable(self) -> bool:
        """Whether the message holds more than that all went well."""
        return self.fit is None or not self.fit.converged or bool(self.fit.caveats or self.drops)

    @property
    def drops(self) -> Counter[str]:
        """How many quotes the reader and the fit dropped, for each reason."""
        reasons = Counter(reason for _, reason in self.quoted.unread)
        return reasons + Counter(quote.reason for quote in self.fit.dropped) if self.fit else reasons

    @property
    def message(self) -> str:
        unread = Counter(reason for _, reason in self.quoted.unread)
        parts = (f"{count} dropped on reading: {reason}" for reason, count in unread.items())
        return "; ".join([self.fit.message if self.fit else self.failure, *parts])

    def row(self) -> dict[Any, Any]:
        """This smile's row of calibrate_all's table. Without a fit, the parameters are NaN."""
        fit, columns = self.fit, self.quoted.columns
        results = {
            **{name: columns[name][0] if columns else math.nan for name in ("expiry", "forward", "shift")},
            **{name: getattr(fit.smile, name) if fit else math.nan for name in PARAMETERS},
            "rms_error": fit.rms_error if fit else math.nan,
            "max_error": fit.max_error if fit else math.nan,
            "quotes": len(fit.strikes if fit else columns.get("strike", ())),
            "dropped": self.drops.total(),
            "engine": fit.engine if fit else "",
            "converged": self.converged,
            "message": self.message,
        }
        labels = {
            f"{name}_label" if name in results else name: value for name, value in self.quoted.labels.items()
        }
        return {"smile": self.quoted.name, **labels, **results}


def tabulate(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    return pd.DataFrame([outcome.row() for outcome in outcomes])


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The table for people: errors in basis points, and neither messages nor labels but the smile's."""
    results = table.loc[:, "expiry":].drop(columns="message")
    errors = [name for name in ERROR_DECIMALS if name in results]
    results[errors] = (results[errors] * BASIS_POINTS).round(ERROR_DECIMALS)
    in_basis_points = {name: f"{name.removesuffix('_error')}_bp" for name in errors}
    return pd.concat([table["smile"], results.rename(columns=in_basis_points)], axis=1)


def summary(outcomes: Sequence[Outcome]) -> str:
    """One line on the whole calibration."""
    fits = [outcome.fit for outcome in outcomes if outcome.fit]
    engines = ", ".join(f"{name} {count}" for name, count in Counter(fit.engine for fit in fits).items())
    converged, used = sum(fit.converged for fit in fits), sum(len(fit.strikes) for fit in fits)
    dropped = sum(outcome.drops.total() for outcome in outcomes)
    line = f"{converged} of {len(outcomes)} smiles converged; {used} quotes used, {dropped} dropped"
    return f"{line}; fits by engine: {engines}." if fits else f"{line}."
