"""Several networks that share the domain, each on its own territory in (n, rho).

    prediction = sum of share * network        share = (rise(n, low) - rise(n, high)) (the same in rho)

The shares add up to one, and have two continuous derivatives (Babuska and Melenk 1997, The Partition of
Unity Method). Away from a seam one small network does all the work. The strike has no say, so no seam
crosses a smile.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sabrnet._learned.features import FEATURE_NAMES
from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number, where

# Neighbours overlap on seams this wide, centred on their common border.
NU_SEAM = 0.25
RHO_SEAM = 0.16
NU_FEATURE, RHO_FEATURE = FEATURE_NAMES.index("scaled_nu"), FEATURE_NAMES.index("rho")


class Territory(NamedTuple):
    """Borders; infinite where there is no neighbour."""

    low_nu: float = -math.inf
    high_nu: float = math.inf
    low_rho: float = -math.inf
    high_rho: float = math.inf


@formula
def _rise(x: Number, border: float, seam: float) -> Number:
    progress = (x - border) * (1.0 / seam) + 0.5
    progress = where(progress > 0.0, where(progress < 1.0, progress, 1.0), 0.0)
    return progress * progress * progress * (10.0 + progress * (6.0 * progress - 15.0))


@formula
def share(territory: Sequence[float], scaled_nu: Number, rho: Number) -> Number:
    """How much of the prediction is this territory's."""
    by_nu = _rise(scaled_nu, territory[0], NU_SEAM) - _rise(scaled_nu, territory[1], NU_SEAM)
    return by_nu * (_rise(rho, territory[2], RHO_SEAM) - _rise(rho, territory[3], RHO_SEAM))


def blend(predictors: Iterable[tuple[Territory, Callable[[Any], Any]]], features: Any) -> Any:
    """One prediction for each row of features, on anything that behaves like a NumPy array."""
    scaled_nu, rho = (np.take(features, column, axis=-1) for column in (NU_FEATURE, RHO_FEATURE))
    return sum(share(territory, scaled_nu, rho) * predict(features) for territory, predict in predictors)


def check_cover(territories: Sequence[Territory]) -> None:
    """Territories must tile the plane, and then the shares add up to one at every corner."""
    borders = np.array(territories).reshape(-1, 2, 2).swapaxes(0, 1)
    corners = np.meshgrid(*(np.append(axis[np.isfinite(axis)], 0.0) for axis in borders))
    if not np.allclose(sum(share(territory, *corners) for territory in territories), 1.0):
        raise ValueError("the networks' territories overlap or leave a gap")
