"""The solver's settings."""

from dataclasses import dataclass, replace

from sabrnet_solvers.finite_differences.adi import HUNDSDORFER_VERWER, THETAS

# Richardson extrapolation also solves with a half and a quarter of the time steps.
TIME_STEP_MULTIPLE = 4
FEWEST_SPACE_STEPS = 16


class SolverError(ArithmeticError):
    """A solve gave no usable price."""


@dataclass(frozen=True)
class Grid:
    """Steps in each direction, and how many standard deviations the domain reaches past the smile."""

    strike_steps: int = 160
    vol_steps: int = 88
    time_steps: int = 176
    width: float = 6.0
    scheme: str = HUNDSDORFER_VERWER
    richardson: bool = True

    def __post_init__(self) -> None:
        if min(self.strike_steps, self.vol_steps) < FEWEST_SPACE_STEPS:
            raise ValueError(f"strike_steps and vol_steps must be at least {FEWEST_SPACE_STEPS}, but {self}")
        if self.strike_steps % 2:
            raise ValueError(f"strike_steps must be even, to put the strike on the middle row, but {self}")
        if self.time_steps < 1 or self.time_steps % TIME_STEP_MULTIPLE:
            raise ValueError(f"time_steps must be a positive multiple of {TIME_STEP_MULTIPLE}, but {self}")
        if self.scheme not in THETAS or not self.width > 0:
            raise ValueError(f"scheme must be one of {', '.join(THETAS)} and width positive, but {self}")

    def scaled(self, factor: float) -> "Grid":
        """Finer and wider together, so that comparing two grids sees truncation as well as the steps."""
        return replace(
            self,
            strike_steps=max(FEWEST_SPACE_STEPS, 2 * round(self.strike_steps * factor / 2)),
            vol_steps=max(FEWEST_SPACE_STEPS, round(self.vol_steps * factor)),
            time_steps=TIME_STEP_MULTIPLE * max(1, round(self.time_steps * factor / TIME_STEP_MULTIPLE)),
            width=self.width * factor**0.5,
        )
