"""Learned models as engines."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sabrnet._engines.base import CompiledEngine, Domain, Engine
from sabrnet._learned.network import FEATURES_BY_TYPE
from sabrnet._learned.versions import CURRENT, FeatureSet
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.elementary import Number
from sabrnet_solvers.sabr.wing import continue_smile


def total_vol_from(predict: Callable[[Any], Any], *options: Number, features: FeatureSet = CURRENT) -> Number:
    """The whole formula from (a, n, beta, rho, k), given a function from a matrix of features to targets."""
    held = features.anchor(*options)
    columns, base, scale = features.describe(*options[:-1], held.log_strike)
    anchor_vol = features.corrected(base, scale, predict(np.stack(columns, axis=-1)))
    return continue_smile(anchor_vol, held, options[-1])


def _is_continued(features: FeatureSet, options: tuple[FloatArray, ...]) -> BoolArray:
    return features.anchor(*options).log_strike != options[-1]


class NetworkEngine(CompiledEngine):
    """Dense SiLU networks, which run in a kernel."""

    def in_wing(self, *options: FloatArray) -> BoolArray:
        return _is_continued(FEATURES_BY_TYPE[type(self.compiled)], options)


class RegressorEngine(Engine):
    """Any other learner, through its own library."""

    def __init__(
        self, predict: Callable[[FloatArray], Any], domain: Domain, name: str, features: FeatureSet = CURRENT
    ) -> None:
        self._predict, self.domain, self.name, self._features = predict, domain, name, features

    def total_vol(self, *options: FloatArray) -> FloatArray:
        return total_vol_from(self._predict, *options, features=self._features)

    def in_wing(self, *options: FloatArray) -> BoolArray:
        return _is_continued(self._features, options)
