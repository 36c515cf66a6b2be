"""Many smiles as columns: the engines that serve them, and their vols at the money."""

import math
from typing import Any, NamedTuple

import numpy as np

from sabrnet._arguments import NO_BARRIER
from sabrnet._engines.base import Engine, option_table
from sabrnet._engines.selection import for_normal_sabr, for_smile, resolve
from sabrnet._errors import DomainError
from sabrnet._scaled import ScaledSmile
from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.conversion import NORMAL, convert
from sabrnet_solvers.sabr.evaluator import ALPHA, BETA, NO_DERIVATIVES, NU, PARAMETERS, RHO, VOL
from sabrnet_solvers.sabr.money import match_alphas

Rows = slice | IntArray

_LAST_STEP = 1e-4  # of Newton's method for alpha; it leaves an error of less than its square
_EVERY_PARAMETER = 2**PARAMETERS - 1


class Smiles(NamedTuple):
    """The arguments of a `Smile`, as arrays of one length. Either all are normal SABR or none is."""

    expiry: FloatArray
    forward: FloatArray
    shift: FloatArray
    alpha: FloatArray
    beta: FloatArray
    nu: FloatArray
    rho: FloatArray

    @property
    def unbounded(self) -> bool:
        return bool(self.shift[0] == NO_BARRIER)

    @property
    def level(self) -> FloatArray:
        """The unit of price, as in `ScaledSmile`."""
        return np.ones(len(self.shift)) if self.unbounded else self.forward + self.shift

    def take(self, rows: Any) -> "Smiles":
        return Smiles(*(column[rows] for column in self))

    def by_engine(self, choice: str | Engine) -> list[tuple[Rows, Any]]:
        """The rows that each engine serves, and those smiles as one `ScaledSmile` whose fields are arrays."""
        level, root_time = self.level, np.sqrt(self.expiry)
        scaled = self.alpha * level ** (self.beta - 1) * root_time, self.nu * root_time, self.beta, self.rho
        engine = for_normal_sabr(choice, scaled[1].max()) if self.unbounded else resolve(choice)
        groups: list[tuple[Rows, Engine]] = [(slice(None), engine)]
        if engine.domain is not None and not (inside := engine.domain.contains(*scaled)).all():
            fallback = for_smile(choice, *(column[inside.argmin()] for column in scaled))  # or it raises
            both = (inside, engine), (~inside, fallback)
            groups = [(np.flatnonzero(chosen), own) for chosen, own in both if chosen.any()]
        columns: Any = *scaled, self.forward, self.shift, level, root_time
        return [(rows, ScaledSmile(own, *(column[rows] for column in columns))) for rows, own in groups]

    def money_vols(
        self, choice: str | Engine, normal: bool, derivatives: FloatArray | None = None
    ) -> FloatArray:
        """The normal or Black vols at the money.

        A table that is given is filled with their derivatives in alpha, beta, nu and rho, a row a smile.
        """
        vols, wanted = np.empty(len(self.alpha)), NO_DERIVATIVES if derivatives is None else _EVERY_PARAMETER
        for rows, scaled in self.by_engine(choice):
            results = scaled.evaluate(np.zeros(len(scaled.level)), wanted)
            total_vols, slopes = _converted(results[:, VOL].copy(), scaled.engine.normal, normal)
            unit = _unit(scaled, normal)
            vols[rows] = total_vols * unit
            if derivatives is not None:
                by_log_alpha = results[:, ALPHA] * scaled.scaled_alpha
                by_parameter = (
                    by_log_alpha / self.alpha[rows],
                    results[:, BETA] + by_log_alpha * np.log(scaled.level),
                    results[:, NU] * scaled.root_time,
                    results[:, RHO],
                )
                derivatives[rows] = np.transpose(by_parameter * (slopes * unit))
        return vols

    def matched_alphas(self, choice: str | Engine, normal: bool, money_vols: FloatArray) -> FloatArray:
        """The alphas that give these vols at the money. The smiles' own are first guesses."""
        alphas = np.empty(len(self.alpha))
        for rows, scaled in self.by_engine(choice):
            engine = scaled.engine
            targets, _ = _converted(money_vols[rows] / _unit(scaled, normal), normal, engine.normal)
            parameters = scaled.scaled_alpha, scaled.scaled_nu, scaled.beta, scaled.rho
            options = option_table(*parameters, np.zeros(len(targets)))
            largest = math.inf if engine.unbounded else engine.limits.scaled_alpha[1]
            engine.run(match_alphas, options, targets, largest, _LAST_STEP)
            alphas[rows] = self.alpha[rows] * options[:, ALPHA] / scaled.scaled_alpha
            for row in np.flatnonzero(np.isnan(options[:, ALPHA]))[:1]:
                raise DomainError(
                    f"with engine {engine.name!r}, no alpha gives the interpolated vol at the money, "
                    f"{money_vols[rows][row]:.6g}, at expiry {self.expiry[rows][row]:.6g}: "
                    "check the neighbouring fits"
                )
        return alphas


def _unit(scaled: Any, normal: bool) -> FloatArray:
    """A vol over its total vol."""
    return (scaled.level if normal else 1.0) / scaled.root_time


@kernel
def _converted(total_vols: FloatArray, is_normal: bool, to_normal: bool) -> tuple[FloatArray, FloatArray]:
    """Total vols at the money as the other kind, or the same, and their derivatives."""
    vols, slopes = np.empty(len(total_vols)), np.empty(len(total_vols))
    level, new_level = NORMAL if is_normal else 1.0, NORMAL if to_normal else 1.0
    for row in range(len(vols)):
        vols[row], slopes[row] = convert(0.0, total_vols[row], level, new_level)
    return vols, slopes
