"""Learned models as engines."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sabrnet._engines.base import CompiledEngine, Domain, Engine
from sabrnet._learned.features import describe_anchor
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.elementary import Number
from sabrnet_solvers.sabr.wing import continue_smile


def total_vol_from(predict: Callable[[Any], Any], *options: Number) -> Number:
    """The whole formula from (a, n, beta, rho, k), given a function from a matrix of features to targets."""
    held, description = describe_anchor(*options)
    prediction = predict(np.stack(description.features, axis=-1))
    return continue_smile(description.base + description.scale * prediction, held, options[-1])


class NetworkEngine(CompiledEngine):
    """Dense SiLU networks, which run in a kernel."""


class RegressorEngine(Engine):
    """Any other learner, through its own library."""

    def __init__(self, predict: Callable[[FloatArray], Any], domain: Domain, name: str) -> None:
        self._predict, self.domain, self.name = predict, domain, name

    def total_vol(self, *options: FloatArray) -> FloatArray:
        return total_vol_from(self._predict, *options)
