"""The kernel processes, as users state them."""

from dataclasses import dataclass

from sabrnet import _arguments as check
from sabrnet._errors import InputError
from sabrnet._fields import check_fields
from sabrnet_solvers.clv.kernels import FEWEST_DEGREES, GaussianKernel, Kernel, SquareRootKernel

_STRONGEST_REPULSION = -50.0  # kappa times the last expiry; the variance grows like exp(-2 kappa t)


@dataclass(frozen=True, kw_only=True)
class OrnsteinUhlenbeck:
    """dX = kappa (theta - X) dt + sigma dW: the kernel of the Normal CLV model.

    Only `kappa` affects prices. The other three move and scale X, which the map to the spot undoes.

    Attributes:
        kappa: The speed of reversion, a year. It may be 0, or negative down to -50 over the last expiry.
        theta: The level that X reverts to; any number.
        sigma: The vol of X; positive.
        start: Today's X; any number.

    Raises:
        InputError: A parameter is outside its range.

    Example:
        >>> from sabrnet import clv
        >>> clv.OrnsteinUhlenbeck(kappa=0.5)
        OrnsteinUhlenbeck(kappa=0.5, theta=0.0, sigma=1.0, start=0.0)
    """

    kappa: float
    theta: float = 0.0
    sigma: float = 1.0
    start: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self, kappa=check.FINITE, theta=check.FINITE, sigma=check.POSITIVE, start=check.FINITE)


@dataclass(frozen=True, kw_only=True)
class SquareRoot:
    """dX = kappa (theta - X) dt + sigma sqrt(X) dW: the kernel of the square-root CLV model.

    4 kappa theta / sigma^2 must be at least 0.05. Below 2 the kernel reaches zero, and drags the spot there.

    Attributes:
        kappa: The speed of reversion, a year; positive.
        theta: The level that X reverts to; positive.
        sigma: The vol of X; positive.
        start: Today's X; positive.

    Raises:
        InputError: A parameter is outside its range.

    Example:
        >>> from sabrnet import clv
        >>> kernel = clv.SquareRoot(kappa=0.2, theta=0.09, sigma=0.1, start=0.09)
        >>> model = clv.fit(clv.Black(spot=100, vol=0.2), 1.0, kernel=kernel)
        >>> round(model.forward_vol(1.0, reset=0.5, expiry=1.0), 3)
        0.209
    """

    kappa: float
    theta: float
    sigma: float
    start: float

    def __post_init__(self) -> None:
        positive = check.POSITIVE
        check_fields(self, kappa=positive, theta=positive, sigma=positive, start=positive)
        degrees = 4 * self.kappa * self.theta / self.sigma**2
        if degrees < FEWEST_DEGREES:
            raise InputError(
                f"4 kappa theta / sigma^2 must be at least {FEWEST_DEGREES}, but is {degrees:.4g} in {self}"
            )


def process(kernel: OrnsteinUhlenbeck | SquareRoot, horizon: float) -> Kernel:
    """The solvers' form of a kernel that is to run up to `horizon`."""
    if isinstance(kernel, SquareRoot):
        return SquareRootKernel(kernel.kappa, kernel.theta, kernel.sigma, kernel.start)
    if not isinstance(kernel, OrnsteinUhlenbeck):
        raise InputError(f"kernel must be an OrnsteinUhlenbeck or a SquareRoot, but kernel = {kernel!r:.80}")
    if kernel.kappa * horizon < _STRONGEST_REPULSION:
        raise InputError(
            f"kappa must be at least {_STRONGEST_REPULSION / horizon:.4g} up to an expiry of {horizon:.10g}, "
            f"but kappa = {kernel.kappa:.10g}"
        )
    return GaussianKernel(kernel.kappa)
