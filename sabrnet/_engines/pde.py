"""The finite-difference solver as an engine."""

import numpy as np

from sabrnet._engines.base import Engine
from sabrnet_solvers.arrays import FloatArray


class PdeEngine(Engine):
    name = "pde"

    def total_vol(self, *options: FloatArray) -> FloatArray:
        from sabrnet_solvers.sabr.pde import solve_smile

        return np.array([solve_smile(*row[:4], row[4:])[0] for row in np.array(options).T])


PDE = PdeEngine()
