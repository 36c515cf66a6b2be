"""SABR by finite differences."""

from sabrnet_solvers.sabr.pde.grid import Grid, SolverError
from sabrnet_solvers.sabr.pde.labels import Harvest, harvest
from sabrnet_solvers.sabr.pde.smile import Estimate, in_wing, solve_smile, solve_smile_to_tolerance

__all__ = [
    "Estimate",
    "Grid",
    "Harvest",
    "SolverError",
    "harvest",
    "in_wing",
    "solve_smile",
    "solve_smile_to_tolerance",
]
