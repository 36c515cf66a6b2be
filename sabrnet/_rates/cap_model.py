"""The flat vols of caps whose caplets follow SABR, and their Jacobian in the nodes' parameters."""

import numpy as np

from sabrnet._engines.base import Engine
from sabrnet._implied_vol import implied_vol
from sabrnet._inversions import Formula
from sabrnet._rates.caplets import Caplets
from sabrnet._rates.flat_vols import CapBook
from sabrnet._rates.term_structure import ALPHA, TermStructure
from sabrnet._sampling import own_vol_type
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.willems import effective_parameters

_STEP = 1e-6  # for a difference: a share of alpha, and an amount of nu or rho
_LINEAR_DECAY = 1.0


class CapModel:
    """Caps of one strike share caplets, so each distinct option is priced once."""

    def __init__(
        self,
        book: CapBook,
        caplets: Caplets,
        structure: TermStructure,
        beta: float,
        shift: float,
        engine: str | Engine,
    ) -> None:
        self.book, self.caplets, self.structure = book, caplets, structure
        self.beta, self.shift, self.engine = beta, shift, engine
        options, self._option = np.unique([book.caplet, book.strikes], axis=1, return_inverse=True)
        self._caplet, strikes = options[0].astype(int), options[1]
        self._formula = Formula(caplets.forwards[self._caplet], strikes, shift, own_vol_type(shift))

    def effective(self, parameters: FloatArray) -> FloatArray:
        """The parameters that price each caplet as a European option at its expiry."""
        if not self.caplets.overnight:
            return parameters
        alpha, nu, rho = parameters
        return np.array(
            effective_parameters(alpha, nu, rho, self.caplets.starts, self.caplets.expiries, _LINEAR_DECAY)
        )

    def flat_vols(self, at_nodes: FloatArray) -> FloatArray:
        return self.book.flat_vols(self.book.premiums(self._time_values(self.structure.spread(at_nodes))))[0]

    def jacobian(self, at_nodes: FloatArray, rows: list[int]) -> FloatArray:
        """As [caps, rows * nodes]. No caplet sees another's parameters, so all are bumped at once."""
        book, parameters = self.book, self.structure.spread(at_nodes)
        values = self._time_values(parameters)
        premiums = book.premiums(values)
        blocks = []
        for row in rows:
            steps = _STEP * parameters[row] if row == ALPHA else np.full(parameters.shape[1], _STEP)
            bumped = parameters.copy()
            bumped[row] -= steps  # downwards, which stays inside the engine's domain
            changes = np.zeros((len(premiums), len(steps)))
            changes[book.cap, book.caplet] = book.annuities * (values - self._time_values(bumped))
            blocks.append(changes / steps @ self.structure.jacobian(at_nodes, row))
        return np.hstack(blocks) / premiums[:, None] * book.flat_vols(premiums)[1][:, None]

    def _time_values(self, parameters: FloatArray) -> FloatArray:
        """Of the book's entries."""
        alpha, nu, rho = self.effective(parameters)[:, self._caplet]
        formula, expiries = self._formula, self.caplets.expiries[self._caplet]
        vols = implied_vol(
            formula.strikes,
            forward=formula.forwards,
            expiry=expiries,
            alpha=alpha,
            beta=self.beta,
            nu=nu,
            rho=rho,
            shift=self.shift,
            vol_type=formula.vol_type,
            engine=self.engine,
        )
        return formula.time_values(vols * np.sqrt(expiries))[self._option]
