"""Two fixed barriers on the spot are moving barriers on the score, which start infinitely far away."""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import Akima1DInterpolator

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.clv.kernels import Kernel

FARTHEST_SCORE = 6.5
_OUT_OF_REACH = 5.5  # a score: a barrier further away than this is touched with negligible probability
_LATEST_START = 0.1  # as a share of the expiry
_EARLIEST_READING = 1e-10
_RATIO = 1.25  # between the dates at which the maps are read
_LARGEST_READING = 12.0


class Corridor:
    """The barriers' scores from `start`, before which they are out of reach, to the expiry.

    `scores_at` gives both at a date. It is asked at few dates, among them the `bends` where the market's term
    structure has a corner; times the root of the date, a score is nearly constant, and is interpolated.
    """

    def __init__(
        self, kernel: Kernel, scores_at: Callable[[float], FloatArray], expiry: float, bends: FloatArray
    ) -> None:
        dates, readings = [expiry], [scores_at(expiry)]
        while dates[-1] > _EARLIEST_READING * expiry and (
            dates[-1] > _LATEST_START * expiry or min(-readings[-1][0], readings[-1][1]) < _OUT_OF_REACH
        ):
            # Take a bend in place of the next date, if it comes first or soon after.
            near = bends[(bends < dates[-1] / _RATIO**0.1) & (bends > dates[-1] / _RATIO**1.25)]
            dates.append(float(near.max()) if near.size else dates[-1] / _RATIO)
            readings.append(scores_at(dates[-1]))
        self.start, self.expiry = min(dates[-1], kernel.free_time), expiry
        scaled = np.clip(readings, -_LARGEST_READING, _LARGEST_READING) * np.sqrt(dates)[:, np.newaxis]
        self._curve = Akima1DInterpolator(np.log(dates[::-1]), scaled[::-1], method="makima")

    def scores(self, times: FloatArray) -> FloatArray:
        """The lower and the upper barrier, as [2, times]."""
        scaled = self._curve(np.clip(np.log(times), *self._curve.x[[0, -1]]))
        return np.clip(scaled.T / np.sqrt(times), -FARTHEST_SCORE, FARTHEST_SCORE)

    @property
    def span(self) -> float:
        """The length in log time, in which the score moves at a constant rate."""
        return math.log(self.expiry / self.start)
