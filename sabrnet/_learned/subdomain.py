"""Several networks that share the domain, each on its own subdomain in (n, rho, a).

    prediction = sum of share * network        share = (rise(n, low) - rise(n, high)) (the same in rho and a)

The shares add up to one, and have two continuous derivatives (Babuska and Melenk 1997, The Partition of
Unity Method). Away from an overlap one small network does all the work. The strike has no say, so no overlap
crosses a smile.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sabrnet._learned.features import FEATURE_NAMES
from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number, unit_smoothstep

# Neighbours overlap by these widths over their sharpness, centred on their common border.
NU_OVERLAP = 0.25
RHO_OVERLAP = 0.16
ALPHA_OVERLAP = 0.25
# These are in the same places in every version of the features.
NU_FEATURE, RHO_FEATURE, ALPHA_FEATURE = map(FEATURE_NAMES.index, ("scaled_nu", "rho", "scaled_alpha"))


class Subdomain(NamedTuple):
    """Borders; infinite where there is no neighbour."""

    low_nu: float = -math.inf
    high_nu: float = math.inf
    low_rho: float = -math.inf
    high_rho: float = math.inf
    low_alpha: float = -math.inf
    high_alpha: float = math.inf
    sharpness: float = 1.0


@formula
def _between(x: Number, low: float, high: float, overlap: float) -> Number:
    steepness = 1.0 / overlap
    return unit_smoothstep((x - low) * steepness + 0.5) - unit_smoothstep((x - high) * steepness + 0.5)


@formula
def share(subdomain: Sequence[float], scaled_nu: Number, rho: Number, scaled_alpha: Number) -> Number:
    """How much of the prediction is this subdomain's."""
    return (
        _between(scaled_nu, subdomain[0], subdomain[1], NU_OVERLAP / subdomain[6])
        * _between(rho, subdomain[2], subdomain[3], RHO_OVERLAP / subdomain[6])
        * _between(scaled_alpha, subdomain[4], subdomain[5], ALPHA_OVERLAP / subdomain[6])
    )


def blend(predictors: Iterable[tuple[Subdomain, Callable[[Any], Any]]], features: Any) -> Any:
    """One prediction for each row of features, on anything that behaves like a NumPy array."""
    place = [np.take(features, column, axis=-1) for column in (NU_FEATURE, RHO_FEATURE, ALPHA_FEATURE)]
    return sum(share(subdomain, *place) * predict(features) for subdomain, predict in predictors)


def check_cover(subdomains: Sequence[Subdomain]) -> None:
    """Subdomains must tile the space, and then the shares add up to one at every corner."""
    borders = np.array(subdomains)[:, :-1].reshape(-1, 3, 2).swapaxes(0, 1)
    corners = np.meshgrid(*(np.append(axis[np.isfinite(axis)], 0.0) for axis in borders))
    if not np.allclose(sum(share(subdomain, *corners) for subdomain in subdomains), 1.0):
        raise ValueError("the networks' subdomains overlap or leave a gap")
