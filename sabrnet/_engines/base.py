"""What every engine offers: total Black vols in the scaled variables, and where it may be used."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sabrnet._engines.compiled import total_vols
from sabrnet._learned.network import CompiledModel
from sabrnet_solvers.arrays import BoolArray, FloatArray

# Parameters printed to six digits may land this far outside a face of the domain that they lie on.
_ROUNDING = 1e-5
_MEANINGS = ("alpha * (forward + shift)^(beta - 1) * sqrt(expiry)", "nu * sqrt(expiry)", "beta", "rho")


class Domain(NamedTuple):
    """The box of scaled parameters that a model was trained on; each field is (low, high)."""

    scaled_alpha: tuple[float, float]
    scaled_nu: tuple[float, float]
    beta: tuple[float, float]
    rho: tuple[float, float]

    def contains(self, scaled_alpha: Any, scaled_nu: Any, beta: Any, rho: Any) -> Any:
        inside: Any = True
        for (low, high), value in zip(self, (scaled_alpha, scaled_nu, beta, rho), strict=True):
            inside = inside & (value >= low - _ROUNDING) & (value <= high + _ROUNDING)
        return inside

    def describe_excess(self, *parameters: float) -> str:
        """Which of (a, n, beta, rho) lie outside, in the caller's terms."""
        return "; ".join(
            f"{meaning} = {value:.6g} is outside [{low:g}, {high:g}]"
            for meaning, (low, high), value in zip(_MEANINGS, self, parameters, strict=True)
            if not low - _ROUNDING <= value <= high + _ROUNDING
        )


class Engine(ABC):
    """A way to turn SABR parameters into vols. Its methods take (a, n, beta, rho, k) as equal 1-D arrays."""

    name: str
    domain: Domain | None = None
    compiled: CompiledModel | None = None
    card: Mapping[str, Any] | None = None  # an exported model's settings and measured errors
    _guide: "Engine | None" = None  # a cheaper likeness, whose slopes stand in for this engine's in a fit

    @abstractmethod
    def total_vol(self, *options: FloatArray) -> FloatArray:
        """Black vol times the root of the expiry. Checks neither the domain nor the result."""

    def in_wing(self, *options: FloatArray) -> BoolArray:
        """Which strikes lie past the last trusted one, where the smile is continued. A formula has none."""
        return np.zeros(len(options[0]), dtype=bool)

    def __repr__(self) -> str:
        return f"<sabrnet engine {self.name!r}>"


class CompiledEngine(Engine):
    """An engine that runs in a kernel."""

    compiled: CompiledModel

    def __init__(self, model: CompiledModel, domain: Domain | None, name: str) -> None:
        self.compiled, self.domain, self.name = model, domain, name

    def total_vol(self, *options: FloatArray) -> FloatArray:
        vols = np.empty(len(options[0]))
        total_vols(self.compiled, np.array(options, dtype=float), vols)
        return vols
