"""What a delta means, and the strike that has it."""

from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from sabrnet import _arguments as arguments
from sabrnet import implied_vol
from sabrnet._errors import InputError
from sabrnet._quotes.options import CHOICES
from sabrnet_solvers import fx_delta
from sabrnet_solvers.arrays import FloatArray

if TYPE_CHECKING:
    from sabrnet import Smile

DeltaType = Literal["spot", "forward"]

_SEARCH = np.linspace(-10.0, 10.0, 201)  # log strikes, in standard deviations at the money
_STRIKE_TOLERANCE = 1e-13


class Deltas(NamedTuple):
    """One expiry's convention."""

    discount: float  # the foreign discount factor for spot deltas, and 1 for forward deltas
    premium_adjusted: bool

    def log_strikes(self, deltas: FloatArray, total_vols: FloatArray) -> FloatArray:
        """Each at its own vol."""
        found = fx_delta.log_strikes(deltas / self.discount, total_vols, self.premium_adjusted)
        if np.isnan(found).any():
            raise self.unreachable(deltas[np.isnan(found)][0])
        return found

    def unreachable(self, delta: float) -> InputError:
        reason = "a premium-adjusted call's delta has a peak" if self.premium_adjusted else ""
        reason = reason or f"deltas lie between -{self.discount:.6g} and {self.discount:.6g}"
        return InputError(f"no strike has a delta of {delta:g}: {reason}")


def checked_deltas(delta_type: object, premium_adjusted: object, foreign_discount: float | None) -> Deltas:
    """No convention has a default, for each changes the strikes."""
    is_spot = arguments.choice("delta_type", delta_type, CHOICES["delta_type"]) == "spot"
    if not isinstance(premium_adjusted, bool | np.bool_):
        raise InputError(
            f"premium_adjusted must be True or False, but premium_adjusted = {premium_adjusted!r}"
        )
    if is_spot and foreign_discount is None:
        raise InputError(
            "spot deltas need foreign_discount, the foreign currency's discount factor to expiry"
        )
    discount = arguments.number("foreign_discount", foreign_discount, arguments.POSITIVE) if is_spot else 1.0
    return Deltas(discount, bool(premium_adjusted))


def strikes_on_smile(smile: "Smile", delta: ArrayLike, convention: Deltas) -> Any:
    """The strikes that have these deltas at the smile's own vols."""
    targets = arguments.numbers("delta", delta)
    if smile.shift:
        raise InputError(f"deltas are Black's, so need a smile with no shift, but shift = {smile.shift:g}")
    if not targets.all():
        raise InputError("delta must be positive for a call or negative for a put, but is 0")
    # By its own name the engine warns of nothing, as it should not of strikes that are only tried.
    model = {name: getattr(smile, name) for name in ("forward", "expiry", "alpha", "beta", "nu", "rho")}
    model["engine"] = smile.engine_used if smile.engine == "auto" else smile.engine

    def total_vols(log_strikes: Any) -> Any:
        return implied_vol(smile.forward * np.exp(log_strikes), **model) * smile.expiry**0.5

    def miss(log_strikes: Any, target: float, vols: Any = None) -> Any:
        vols = total_vols(log_strikes) if vols is None else vols
        deltas = fx_delta.deltas(np.sign(target), log_strikes, vols, convention.premium_adjusted)
        return convention.discount * deltas - target

    grid = _SEARCH * total_vols(0.0)
    grid_vols, roots = total_vols(grid), np.empty(targets.shape)
    for index, target in np.ndenumerate(targets):
        # A delta falls with the strike, but for an adjusted call's below its peak, or far out in a wing.
        misses = miss(grid, target, grid_vols)
        falls = np.flatnonzero((misses[:-1] > 0) & (misses[1:] <= 0))
        if not falls.size:
            raise convention.unreachable(target)
        low = falls[np.argmin(np.abs(grid[falls]))]
        roots[index] = brentq(miss, grid[low], grid[low + 1], (target,), _STRIKE_TOLERANCE)
    return arguments.unwrap(smile.forward * np.exp(roots))
