"""Normal SABR with no barrier as an engine: the integral of `sabrnet_solvers.sabr.normal`."""

import numpy as np

from sabrnet._engines.base import EXPANSION_LIMITS, WHOLE_DOMAIN, CompiledEngine, Domain, Engine
from sabrnet._engines.formulas import UNBOUNDED_TAMED
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.sabr.evaluator import tables_at
from sabrnet_solvers.sabr.normal import fill_results

_LIMITS = EXPANSION_LIMITS._replace(scaled_nu=WHOLE_DOMAIN.scaled_nu)


@kernel
def _integral(model: int, options: int, results: int, count: int, wanted: int) -> None:
    fill_results(*tables_at(options, results, count))


class IntegralEngine(CompiledEngine):
    name = "integral"
    normal = unbounded = True
    _kernel = staticmethod(_integral)

    @property
    def limits(self) -> Domain:
        return _LIMITS

    @property
    def guide(self) -> Engine:
        return UNBOUNDED_TAMED

    def in_wing(self, *options: FloatArray) -> BoolArray:
        """The integral continues the smile only where abs(rho) = 1 leaves the forward no way to a strike."""
        scaled_alpha, scaled_nu, _, rho, offset = options
        return (np.abs(rho) == 1) & (rho * scaled_nu * offset <= -scaled_alpha)


INTEGRAL = IntegralEngine()
