"""Learned models as engines."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sabrnet._engines.base import CompiledEngine, Domain, Engine, Precision
from sabrnet._engines.differenced import DifferencedEngine
from sabrnet._engines.formulas import TAMED
from sabrnet._engines.network_kernels import KERNELS
from sabrnet._learned.dense import Network
from sabrnet._learned.network import PackedNetworks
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


class LearnedEngine(Engine):
    features: FeatureSet

    @property
    def guide(self) -> Engine:
        return TAMED

    def in_wing(self, *options: FloatArray) -> BoolArray:
        return self.features.anchor(*options).log_strike != options[-1]


class NetworkEngine(LearnedEngine, CompiledEngine):
    """Dense SiLU networks, which run in a kernel."""

    def __init__(
        self, networks: Sequence[Network], domain: Domain, name: str, features: FeatureSet = CURRENT
    ) -> None:
        self.networks, self.domain, self.name, self.features = networks, domain, name, features
        self._packed = PackedNetworks(networks)
        self._kernel, self._model = KERNELS[features.version], self._packed.address

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy packs its own weights, at its own addresses."""
        return NetworkEngine, (self.networks, self.domain, self.name, self.features), {"card": self.card}


class RegressorEngine(LearnedEngine, DifferencedEngine):
    """Any other learner, through its own library. Trees are step functions, so its differences are wide."""

    precision = Precision(tolerance=1e-3, resolution=1e-4, reach=0.0, strike_step=4e-2)
    parameter_step = 2e-2

    def __init__(
        self, predict: Callable[[FloatArray], Any], domain: Domain, name: str, features: FeatureSet = CURRENT
    ) -> None:
        self._predict, self.domain, self.name, self.features = predict, domain, name, features

    def total_vol(self, *options: FloatArray) -> FloatArray:
        return total_vol_from(self._predict, *options, features=self.features)
