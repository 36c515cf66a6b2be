"""A cube's tenors, where only the names of its smiles hold them."""

import pandas as pd

from sabrnet._quotes.layout.spelling import periods


def with_tenors(table: pd.DataFrame) -> pd.DataFrame:
    """Add the column tenor if there is none, and every smile is named like 5Yx10Y."""
    if "tenor" in table or "smile" not in table:
        return table
    pairs = [periods(str(name)) or () for name in table["smile"]]
    if any(len(pair) != 2 for pair in pairs):
        return table
    return table.assign(tenor=[years for _, (_, years) in pairs])
