"""Engines for normal SABR with no barrier, whose total normal vol is

    s = a v(n, rho, k / a)        a = alpha sqrt(T)        k = K - F

in any one unit of price. The exact v is the integral of `sabrnet_solvers.sabr.normal`. An expansion's is its
limit at beta = 0 as the shift grows: for Hagan, Kumar, Lesniewski and Woodward (2002), their normal formula.
"""

from typing import NamedTuple

import numpy as np

from sabrnet._engines.base import Engine
from sabrnet._errors import DomainError
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.sabr import normal
from sabrnet_solvers.sabr.expansions import floch_kennedy, hagan
from sabrnet_solvers.sabr.normal import LARGEST_SCALED_NU, NU, OFFSET, RHO
from sabrnet_solvers.simd.dual import Dual

_INTEGRAL_KIND, _HAGAN_KIND, _FLOCH_KENNEDY_KIND = range(3)
_VANISHING_ALPHA = 1e-30  # at this `a`, an expansion is within rounding of its limit


class NormalModel(NamedTuple):
    """What a kernel takes. Being a type of its own, it keeps the network out of a fit's compiled code."""

    kind: int


@kernel
def _vols_over_alpha(
    model: NormalModel, options: FloatArray, ratios: FloatArray, derivatives: FloatArray
) -> None:
    """`normal.vols_over_alpha`, for the expansions too."""
    if model.kind == _INTEGRAL_KIND:
        normal.vols_over_alpha(options, ratios, derivatives)
        return
    scaled_alpha, beta = Dual(_VANISHING_ALPHA, 0.0), Dual(0.0, 0.0)
    for option in range(len(ratios)):
        for varied in range(max(len(derivatives), 1)):
            scaled_nu = Dual(options[NU, option], 1.0 * (varied == NU))
            rho = Dual(options[RHO, option], 1.0 * (varied == RHO))
            log_strike = Dual(
                _VANISHING_ALPHA * options[OFFSET, option], _VANISHING_ALPHA * (varied == OFFSET)
            )
            arguments = scaled_alpha, scaled_nu, beta, rho, log_strike
            total_vol = hagan(*arguments) if model.kind == _HAGAN_KIND else floch_kennedy(*arguments)
            ratios[option] = total_vol.value / _VANISHING_ALPHA
            if len(derivatives):
                derivatives[varied, option] = total_vol.slope / _VANISHING_ALPHA


@kernel
def normal_smile_with_slopes(
    model: NormalModel,
    parameters: FloatArray,
    offsets: FloatArray,
    wanted: BoolArray,
    vols: FloatArray,
    slopes: FloatArray,
) -> None:
    """One smile's total normal vols and, if any is wanted, their derivatives in (a, n, beta, rho)."""
    scaled_alpha, with_slopes = parameters[0], wanted[0] or wanted[1] or wanted[3]
    options, derivatives = np.empty((3, len(vols))), np.empty((3 if with_slopes else 0, len(vols)))
    for i in range(len(vols)):
        options[NU, i], options[RHO, i] = parameters[1], parameters[3]
        options[OFFSET, i] = offsets[i] / scaled_alpha
    _vols_over_alpha(model, options, vols, derivatives)
    for i in range(len(vols)):
        if with_slopes:
            slopes[0, i] = vols[i] - options[OFFSET, i] * derivatives[OFFSET, i]
            slopes[1, i], slopes[2, i] = scaled_alpha * derivatives[NU, i], 0.0
            slopes[3, i] = scaled_alpha * derivatives[RHO, i]
        vols[i] *= scaled_alpha


class NormalEngine(Engine):
    """Here k is the strike less the forward, vols are normal, and beta is not read."""

    def __init__(self, kind: int, name: str) -> None:
        self.model, self.name = NormalModel(kind), name

    def total_vol(self, *options: FloatArray) -> FloatArray:
        scaled_alpha, scaled_nu, _, rho, offset = options
        return scaled_alpha * self.vols_over_alpha(scaled_nu, rho, offset / scaled_alpha)[0]

    def in_wing(self, *options: FloatArray) -> BoolArray:
        """The integral continues the smile only where abs(rho) = 1 leaves the forward no way to a strike."""
        scaled_alpha, scaled_nu, _, rho, offset = options
        return (self is INTEGRAL) & (np.abs(rho) == 1) & (rho * scaled_nu * offset <= -scaled_alpha)

    def vols_over_alpha(
        self,
        scaled_nu: FloatArray | float,
        rho: FloatArray | float,
        offsets: FloatArray,
        slopes: bool = False,
    ) -> tuple[FloatArray, FloatArray]:
        """v at these k / a, and with `slopes` its derivatives in n, rho and k / a."""
        options = np.empty((3, len(offsets)))
        options[NU], options[RHO], options[OFFSET] = scaled_nu, rho, offsets
        ratios, derivatives = np.empty(len(offsets)), np.empty((3 if slopes else 0, len(offsets)))
        _vols_over_alpha(self.model, options, ratios, derivatives)
        return ratios, derivatives

    def check(self, scaled_nu: float) -> None:
        """Refuse an n at which the quadrature has lost its accuracy."""
        if self is INTEGRAL and scaled_nu > LARGEST_SCALED_NU:
            raise DomainError(
                f"normal SABR is priced up to nu * sqrt(expiry) = {LARGEST_SCALED_NU:g}, but this is "
                f"{scaled_nu:.6g}. Check that nu is a decimal (0.4 for 40%)"
            )


INTEGRAL = NormalEngine(_INTEGRAL_KIND, "integral")
NORMAL_EXPANSIONS = {
    name: NormalEngine(kind, name)
    for name, kind in (("hagan", _HAGAN_KIND), ("floch-kennedy", _FLOCH_KENNEDY_KIND))
}
