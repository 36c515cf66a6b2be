"""Set aside the wild quotes of each smile, and fit again without them."""

import numpy as np

from sabrnet._calibration.batch import Fits
from sabrnet._calibration.outliers import LEAST_WILD_ERROR, find_wild
from sabrnet._engines.selection import resolve


def without_wild_quotes(fits: Fits, threshold: float) -> Fits:
    engine = resolve(fits.choice)
    rows = find_wild(
        fits,
        np.flatnonzero(fits.fitted),
        engine.guide if engine.costly else fits.choice,
        threshold,
        LEAST_WILD_ERROR,
    )
    if not len(rows):
        return fits
    set_aside = np.zeros(len(fits.batch.strikes), bool)
    set_aside[rows] = True
    return Fits(fits.batch._replace(set_aside=set_aside), fits.choice, workers=fits.workers)
