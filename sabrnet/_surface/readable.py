"""A table of marks for people to read."""

from collections import Counter

import pandas as pd

from sabrnet._calibration.verdict import VERDICTS
from sabrnet._surface.quoted import MARKET_KEYS

BASIS_POINTS = 1e4
ERROR_DECIMALS = {"rms_error": 2, "max_error": 2, "pde_gap": 3}  # of a basis point


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """Errors in basis points, no messages, and only the labels that tell smiles apart."""
    results = table.loc[:, "expiry":].drop(columns=["message", "vol_type"])
    errors = [name for name in ERROR_DECIMALS if name in results]
    results[errors] = (results[errors] * BASIS_POINTS).round(ERROR_DECIMALS)
    in_basis_points = {name: f"{name.removesuffix('_error')}_bp" for name in errors}
    labels = [] if table["smile"].is_unique else [key for key in MARKET_KEYS if key in table]
    return pd.concat([table[["smile", *labels]], results.rename(columns=in_basis_points)], axis=1)


def summary(table: pd.DataFrame) -> str:
    """One line on the whole calibration, with the worst verdict first."""
    verdicts = Counter(table["verdict"])
    judged = ", ".join(
        f"{verdicts[verdict]} {verdict}" for verdict in reversed(VERDICTS) if verdicts[verdict]
    )
    return f"{judged}. {totals(table)}"


def totals(table: pd.DataFrame) -> str:
    fits = table[table["engine"] != ""]
    engines = ", ".join(f"{name} {count}" for name, count in Counter(fits["engine"]).items())
    line = (
        f"{table['converged'].sum()} of {len(table)} smiles converged; "
        f"{fits['quotes'].sum()} quotes used, {table['dropped'].sum()} dropped"
    )
    return f"{line}; fits by engine: {engines}." if engines else f"{line}."
