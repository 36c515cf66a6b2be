"""What every engine offers: scaled total vols, their derivatives, and where it may be used."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sabrnet_solvers.addresses import address_of
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.sabr.evaluator import (
    ARGUMENTS,
    FORMULA_COLUMNS,
    NO_DERIVATIVES,
    OPTION_COLUMNS,
    RESULT_COLUMNS,
    VOL,
    Evaluator,
    evaluate_table,
    one_total_vol,
)

Result = TypeVar("Result")

# Parameters printed to six digits may land this far outside a face of the domain that they lie on.
ROUNDING = 1e-5
_MEANINGS = ("alpha * (forward + shift)^(beta - 1) * sqrt(expiry)", "nu * sqrt(expiry)", "beta", "rho")


class Domain(NamedTuple):
    """A box of scaled parameters, such as a model was trained on; each field is (low, high)."""

    scaled_alpha: tuple[float, float]
    scaled_nu: tuple[float, float]
    beta: tuple[float, float]
    rho: tuple[float, float]

    def contains(self, scaled_alpha: Any, scaled_nu: Any, beta: Any, rho: Any) -> Any:
        alphas, nus, betas, rhos = self
        return (
            (scaled_alpha >= alphas[0] - ROUNDING) & (scaled_alpha <= alphas[1] + ROUNDING)
            & (scaled_nu >= nus[0] - ROUNDING) & (scaled_nu <= nus[1] + ROUNDING)
            & (beta >= betas[0] - ROUNDING) & (beta <= betas[1] + ROUNDING)
            & (rho >= rhos[0] - ROUNDING) & (rho <= rhos[1] + ROUNDING)
        )  # fmt: skip

    def describe_excess(self, *parameters: float) -> str:
        """Which of (a, n, beta, rho) lie outside, in the caller's terms."""
        return "; ".join(
            f"{meaning} = {value:.6g} is outside [{low:g}, {high:g}]"
            for meaning, (low, high), value in zip(_MEANINGS, self, parameters, strict=True)
            if not low - ROUNDING <= value <= high + ROUNDING
        )


# Where a fit of the exact model stops. Quotes hardly tell larger parameters apart.
WHOLE_DOMAIN = Domain((0.0, 6.0), (0.0, 6.0), (0.0, 1.0), (-1.0, 1.0))
# At abs(rho) = 1 the expansions are singular, and other libraries refuse their parameters.
EXPANSION_LIMITS = Domain((0.0, 100.0), (0.0, 100.0), (0.0, 1.0), (-0.9999, 0.9999))


class Precision(NamedTuple):
    """How finely an engine's vols can be fitted and differenced."""

    tolerance: float  # this and the next are those of `least_squares.Stopping`
    resolution: float
    reach: float  # how far a fit may move before its Jacobian is taken again
    strike_step: float  # for a second derivative, as a share of the distance over which a smile bends


class Engine(ABC):
    """A way to turn SABR parameters into vols, as `sabrnet.load` returns. Pass it as `engine=`.

    Only these attributes are public. Its methods, and so subclassing it, are not.

    Attributes:
        name: what results call it.
        domain: the scaled parameters that a model was trained on, or None if it serves all.
        card: an exported model's settings and measured errors, or None.

    Example:
        >>> model = sabrnet.load()
        >>> model.name, model.domain.scaled_nu, model.card["learner"]
        ('network', (0.0, 6.0), 'network')
    """

    name: str
    domain: Domain | None = None
    card: Mapping[str, Any] | None = None
    precision: Precision
    normal = False  # its total vols are normal, not Black's
    unbounded = False  # it is normal SABR, in which k is the strike less the forward
    exact = True  # it stands for the model itself, and is no expansion
    costly = False  # a fit runs one descent on it, from the best fit of its guide

    @property
    def limits(self) -> Domain:
        """The box that a fit searches."""
        return self.domain or WHOLE_DOMAIN

    @property
    def guide(self) -> "Engine":
        """A cheaper likeness, or itself, whose best fit is a warm start."""
        return self

    @abstractmethod
    def total_vol(self, *options: FloatArray) -> FloatArray:
        """The vol times the root of the expiry, for (a, n, beta, rho, k) as equal 1-D arrays.

        Checks neither the domain nor the result.
        """

    @abstractmethod
    def run(self, kernel: Callable[..., Result], *arguments: Any) -> Result:
        """Call a kernel whose first argument is this engine's evaluator."""

    def evaluate(self, options: FloatArray, wanted: int) -> FloatArray:
        """The table of results for a table of options, as `sabr.evaluator` lays them out."""
        results = np.empty((len(options), RESULT_COLUMNS))
        self.run(evaluate_table, options, results, wanted)
        return results

    def one_total_vol(
        self, scaled_alpha: float, beta: float, scaled_nu: float, rho: float, strike: float
    ) -> float:
        """`total_vol` of one option."""
        return float(self.total_vol(*np.array([[scaled_alpha], [scaled_nu], [beta], [rho], [strike]]))[0])

    def in_wing(self, *options: FloatArray) -> BoolArray:
        """Which strikes lie past the last trusted one, where the smile is continued. A formula has none."""
        return np.zeros(len(options[0]), dtype=bool)

    def __repr__(self) -> str:
        return f"<sabrnet engine {self.name!r}>"


def option_table(*options: Any) -> FloatArray:
    """An evaluator's table from (a, n, beta, rho, k), of which k is a 1-D array."""
    table = np.empty((len(options[-1]), OPTION_COLUMNS))
    for column, values in zip(FORMULA_COLUMNS, options, strict=True):
        table[:, column] = values
    return table


class CompiledEngine(Engine):
    """An engine whose evaluator is a kernel, compiled on first use."""

    precision = Precision(tolerance=1e-6, resolution=1e-12, reach=8e-3, strike_step=2e-4)
    _kernel: Callable[..., None]
    _model = 0  # an address

    @functools.cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(address_of(self._kernel, ARGUMENTS), self._model)

    def run(self, kernel: Callable[..., Result], *arguments: Any) -> Result:
        return kernel(self.evaluator, *arguments)

    def total_vol(self, *options: FloatArray) -> FloatArray:
        return self.evaluate(option_table(*options), NO_DERIVATIVES)[:, VOL].copy()

    @functools.cached_property
    def one_total_vol(self) -> Callable[..., float]:
        """The kernel itself: a method around it would add a tenth to its time."""
        return functools.partial(one_total_vol, *self.evaluator)

    def __getstate__(self) -> dict[str, Any]:
        """Addresses mean nothing in another process."""
        return {
            name: value for name, value in vars(self).items() if name not in ("evaluator", "one_total_vol")
        }
