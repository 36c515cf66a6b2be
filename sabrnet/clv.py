"""The collocating local volatility model: a market's smiles, with a kernel process's dynamics."""

from sabrnet._clv.kernels import OrnsteinUhlenbeck, SquareRoot
from sabrnet._clv.markets import Black
from sabrnet._clv.model import Model, fit
from sabrnet._clv.simulation import MonteCarlo
from sabrnet._draws import Estimate

__all__ = ["Black", "Estimate", "Model", "MonteCarlo", "OrnsteinUhlenbeck", "SquareRoot", "fit"]
