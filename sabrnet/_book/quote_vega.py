"""A book's vega in each quote: dV/dq = sum over a smile's fitted parameters x of dV/dx dx/dq."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sabrnet._calibration.fit import Fit
from sabrnet._calibration.records import NAMES
from sabrnet_solvers.arrays import FloatArray

_LABELS = ("smile", "expiry", "tenor", "forward")


def quote_vegas(table: pd.DataFrame, fits: Sequence[Fit], gradients: FloatArray) -> pd.DataFrame:
    """A row for each quote that a fit used. The three arguments have a row a smile."""
    vegas = [np.zeros(len(fit.strikes)) for fit in fits]
    for row in np.flatnonzero(gradients.any(axis=1)).tolist():
        for name, sensitivities in fits[row].sensitivities.items():
            vegas[row] += gradients[row, NAMES.index(name)] * sensitivities
    owners = np.repeat(np.arange(len(fits)), [len(own) for own in vegas])
    labels = table[[name for name in _LABELS if name in table]].iloc[owners].reset_index(drop=True)
    return labels.assign(
        strike=np.concatenate([fit.strikes for fit in fits]),
        vol=np.concatenate([fit.vols for fit in fits]),
        vega=np.concatenate(vegas),
    )
