"""`--verify`: reprice each fit with the PDE."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sabrnet._arguments import NO_BARRIER
from sabrnet._cli.console import say
from sabrnet._errors import InputError
from sabrnet._surface.marks import Mark, quoted_vols
from sabrnet._threads import map_smiles
from sabrnet._waiting import announce


def with_pde_gaps(
    table: pd.DataFrame, marks: Sequence[Mark], *, workers: int | None, progress: bool
) -> pd.DataFrame:
    """Add pde_gap: the largest difference between the fit's vols and the PDE's at the quoted strikes."""
    solves = sum(mark.fit is not None and mark.fit.smile.shift != NO_BARRIER for mark in marks)
    announce(solves, f"solve the PDE for {solves} smiles")
    gaps = map_smiles(_gap, marks, workers=workers, progress="Verified" if progress else None)
    verified = table.copy()
    verified.insert(table.columns.get_loc("max_error") + 1, "pde_gap", gaps)
    return verified


def _gap(mark: Mark) -> float:
    fit = mark.fit
    if fit is None:
        return math.nan
    try:
        exact = quoted_vols(dataclasses.replace(fit.smile, engine="pde"), fit.strikes, mark.quote_shift)
    except InputError as error:
        say(f"{mark.quoted.name}: cannot be verified: {error}")
        return math.nan
    return float(np.max(np.abs(fit.vols + fit.errors - exact)))
