"""Set aside the wild quotes of poor fits, and fit again without them."""

import numpy as np

from sabrnet._calibration.batch import Fits
from sabrnet._calibration.outliers import LEAST_WILD_ERROR, find_wild
from sabrnet._calibration.verdict import POOR_MISFIT
from sabrnet._engines.selection import resolve


def without_wild_quotes(fits: Fits, threshold: float) -> Fits:
    # A fit gives way to a wild quote, whose error then shows only in part.
    suspect = (fits.outcomes["misfit"] > POOR_MISFIT) | (fits.outcomes["worst_misfit"] > LEAST_WILD_ERROR / 2)
    engine = resolve(fits.choice)
    rows = find_wild(
        fits, np.flatnonzero(fits.fitted & suspect), engine.guide if engine.costly else fits.choice, threshold
    )
    if not len(rows):
        return fits
    set_aside = np.zeros(len(fits.batch.strikes), bool)
    set_aside[rows] = True
    return Fits(fits.batch._replace(set_aside=set_aside), fits.choice, workers=fits.workers)
