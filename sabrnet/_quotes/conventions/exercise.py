"""Which options are American, and the signs that some which are taken for European may be."""

import numpy as np

from sabrnet._quotes.conventions.clock import US_LISTINGS
from sabrnet._quotes.conventions.symbols import INDEX_ROOTS, bare_root
from sabrnet._quotes.layout.headers import EXERCISE_WORDS
from sabrnet._quotes.layout.records import Indices, Mask, Records
from sabrnet._quotes.layout.spelling import fold, is_missing
from sabrnet._quotes.layout.table import listed
from sabrnet._quotes.options import option
from sabrnet_solvers.arrays import FloatArray

# Early exercise steepens put-call parity. It shows in a slope that needs a rate below any seen.
_LOWEST_RATE = -0.008
_SLOPE_NOISE = 0.003

ADVICE = f"If they are American, pass {option('exercise', 'american')}, and if not, exercise='european'"


def find_american(records: Records, codes: Indices) -> Mask:
    """By the option, or else by a column. A smile is American if any of its quotes says so."""
    column = records.columns.get("exercise")
    if records.options.exercise or column is None:
        return np.full(codes.size, records.options.exercise == "american")
    for cell in column.distinct[1]:
        if fold(cell) not in EXERCISE_WORDS and not is_missing(cell):
            raise column.error(cell, "is no exercise style: write American or European")
    says_so = np.array([EXERCISE_WORDS.get(fold(cell)) == "american" for cell in column.distinct[1]])
    return np.bincount(codes, says_so[column.distinct[0]])[codes] > 0


def sign_of_american(records: Records, slope: FloatArray, expiry: FloatArray) -> str:
    """Why options of no stated style seem American, or nothing. `slope` is that of put-call parity."""
    if records.options.exercise or "exercise" in records.columns:
        return ""
    names = records.columns.get("root") or records.columns.get("underlying")
    if records.venue is US_LISTINGS and names:
        stocks = sorted({bare_root(name) for name in set(names.cells[records.kept])} - INDEX_ROOTS - {""})
        if stocks:
            return f"US options on stocks and funds, such as {listed(stocks, 3)}, are American"
    known = records.kept & ~np.isnan(slope)
    if known.any() and np.mean(slope[known] > 1 - _LOWEST_RATE * expiry[known] + _SLOPE_NOISE) > 0.5:
        return "put-call parity gives discount factors above 1, as early exercise makes it do"
    return ""
