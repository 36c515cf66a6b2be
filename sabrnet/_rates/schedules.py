"""Tables of accrual periods, which the caller makes from a curve: a swap's fixed leg, or a cap's caplets."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sabrnet._arguments import FINITE, POSITIVE, numbers
from sabrnet._errors import InputError
from sabrnet_solvers.arrays import FloatArray

Schedule: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]

_RULES = {"discount": POSITIVE, "accrual": POSITIVE}


def read_schedule(
    name: str, schedule: Schedule, needed: tuple[str, ...], optional: tuple[str, ...] = ()
) -> dict[str, FloatArray]:
    """The named columns, checked. The periods' ends must rise. A number stands for a whole column."""
    if not isinstance(schedule, pd.DataFrame | Mapping):
        raise InputError(f"{name} must be a DataFrame or a dict of columns, but is {schedule!r:.80}")
    if missing := [column for column in needed if column not in schedule]:
        raise InputError(f"{name} must have the columns {', '.join(needed)}, but lacks {', '.join(missing)}")
    columns = {
        column: numbers(f"{name}.{column}", schedule[column], _RULES.get(column, FINITE))
        for column in (*needed, *optional)
        if column in schedule
    }
    ends = columns["end"]
    if (
        ends.ndim != 1
        or not ends.size
        or any(part.shape not in ((), ends.shape) for part in columns.values())
    ):
        shapes = ", ".join(f"{column} {part.shape}" for column, part in columns.items())
        raise InputError(f"{name} must have a row for each period, but its columns' shapes are {shapes}")
    for row in np.flatnonzero(np.diff(ends) <= 0)[:1]:
        raise InputError(
            f"{name} must be in order of time, but row {row + 1} ends at {ends[row + 1]:.10g}, "
            f"and the row before it at {ends[row]:.10g}"
        )
    return {column: np.broadcast_to(part, ends.shape) for column, part in columns.items()}
