"""Each released version of the features, with the wing that belongs to it."""

from collections.abc import Callable
from typing import NamedTuple

from sabrnet._learned import features, first_features
from sabrnet._learned.features import Description
from sabrnet_solvers.elementary import Number
from sabrnet_solvers.sabr import wing


class FeatureSet(NamedTuple):
    """A change to anything here, or to the overlaps of subdomains, needs a new version and new models."""

    version: int
    names: tuple[str, ...]
    trusted_limits: Callable[[Number, Number], wing.Limits]  # of (n, rho)
    describe: Callable[..., Description]  # of (a, n, beta, rho, k)
    corrected: Callable[[Number, Number, Number], Number]  # of (base, scale, prediction)

    def anchor(self, *option: Number) -> wing.Anchor:
        """A learner sees a strike's anchor, which lies among the strikes of its training."""
        _, scaled_nu, _, rho, _ = option
        return wing.anchor(self.trusted_limits(scaled_nu, rho), *option)


FIRST = FeatureSet(
    1,
    first_features.FEATURE_NAMES,
    first_features.trusted_limits,
    first_features.describe,
    first_features.corrected,
)
CURRENT = FeatureSet(2, features.FEATURE_NAMES, wing.trusted_limits, features.describe, features.corrected)
FEATURE_SETS = {each.version: each for each in (FIRST, CURRENT)}
