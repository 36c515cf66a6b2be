"""What simulations return. Annotations here are not postponed, or `help()` would show them as ForwardRefs."""

from typing import NamedTuple

import numpy as np


class Sample(NamedTuple):
    """Draws of Heston's model at one expiry, one element a path.

    Attributes:
        spot: In the unit of the model's spot.
        variance: The instantaneous variance, a year; never negative.

    Example:
        >>> from sabrnet.heston import Heston
        >>> heston = Heston(spot=100, v0=0.04, kappa=1.0, theta=0.04, sigma=0.5, rho=-0.7)
        >>> spot, variance = heston.sample(1.0, paths=1000, seed=1)
        >>> spot.shape, variance.shape
        ((1000,), (1000,))
    """

    spot: np.ndarray
    variance: np.ndarray


class Estimate(NamedTuple):
    """A Monte Carlo price. Each field is a float, or an array in the shape of the contracts.

    Attributes:
        value: The mean of the discounted payoff over the paths.
        standard_error: Of that mean, in the same unit.

    Example:
        >>> from sabrnet import clv
        >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=clv.OrnsteinUhlenbeck(kappa=0.5))
        >>> value, standard_error = model.monte_carlo(paths=10_000, seed=1).price(100.0, 1.0)
        >>> abs(value - model.price(100.0, 1.0)) < 3 * standard_error
        True
    """

    value: float | np.ndarray
    standard_error: float | np.ndarray
