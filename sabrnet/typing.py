"""The names in sabrnet's signatures, for your own annotations.

- `Floats` and `Bools`: one value for scalar arguments, and otherwise an array in their common shape.
- `FloatArray` and `BoolArray`: always a NumPy array.
- `DeltaType`, `EngineName`, `Formula`, `Interpolation`, `Rate`, `Side`, `Unit`, `Verdict`, `VolType` and
  `Weights`: a choice among a few words, which `typing.get_args` lists.
- `Term`: an expiry or a tenor, as years, a period such as "5Y", or a date. `Terms` is one or many.
- `Source`: a path, an open file or a DataFrame.
- `Schedule`: a DataFrame, or a mapping from its columns' names to arrays.

`ArrayLike` and `NDArray` are those of `numpy.typing`.
"""

from sabrnet._arguments import Bools, Floats, Side, VolType
from sabrnet._calibration.hagan import Formula
from sabrnet._calibration.verdict import Verdict
from sabrnet._engines.selection import EngineName
from sabrnet._fx.conventions import DeltaType
from sabrnet._quotes.account import Dropped, Reading
from sabrnet._quotes.reader import Unit
from sabrnet._rates.cap_quotes import Source
from sabrnet._rates.caplets import Rate
from sabrnet._rates.schedules import Schedule
from sabrnet._rates.term_structure import Interpolation
from sabrnet._surface.calibrate_all import Weights
from sabrnet._surface.surface import Term, Terms
from sabrnet_solvers.arrays import BoolArray, FloatArray

__all__ = [
    "BoolArray",
    "Bools",
    "DeltaType",
    "Dropped",
    "EngineName",
    "FloatArray",
    "Floats",
    "Formula",
    "Interpolation",
    "Rate",
    "Reading",
    "Schedule",
    "Side",
    "Source",
    "Term",
    "Terms",
    "Unit",
    "Verdict",
    "VolType",
    "Weights",
]
