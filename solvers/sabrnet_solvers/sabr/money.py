"""The alpha that gives a vol at the money: s(a, beta, n, rho, 0) = target, by Newton's method in a bracket.

An expansion's vol can fall again as a grows. The bracket keeps to where it rises, and so to the smaller
root, which is the market's choice: West (2005), Calibration of the SABR Model in Illiquid Markets.
"""

import math

import numpy as np

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.routines import shared_routine
from sabrnet_solvers.sabr.evaluator import ALPHA, OPTION_COLUMNS, RESULT_COLUMNS, VOL, Evaluator, evaluate

_MOST_STEPS = 40


@shared_routine
def match_alphas(
    evaluator: Evaluator, options: FloatArray, targets: FloatArray, largest_alpha: float, last_step: float
) -> None:
    """Replace each option's first guess at `a` by the root, or by NaN if none is below `largest_alpha`.

    A relative step below `last_step` is taken unchecked, and leaves an error of about its square.
    """
    count = len(options)
    low, high, pending = np.empty(count), np.empty(count), np.empty(count, np.int64)
    trials, results = np.empty((count, OPTION_COLUMNS)), np.empty((count, RESULT_COLUMNS))
    for row in range(count):
        low[row], high[row], pending[row] = 0.0, largest_alpha, row
    for _ in range(_MOST_STEPS):
        for place in range(count):
            for column in range(OPTION_COLUMNS):
                trials[place, column] = options[pending[place], column]
        evaluate(evaluator, trials[:count], results, 1 << ALPHA)
        left = 0
        for place in range(count):
            row, alpha, derivative = pending[place], trials[place, ALPHA], results[place, ALPHA]
            step = (targets[row] - results[place, VOL]) / derivative
            options[row, ALPHA] = alpha + step
            if derivative > 0 and abs(step) < last_step * alpha:
                continue
            if derivative > 0 and step > 0:
                low[row] = alpha
            else:
                high[row] = alpha
            if not (derivative > 0 and low[row] < alpha + step < high[row]):
                options[row, ALPHA] = (low[row] + high[row]) / 2
            pending[left], left = row, left + 1
        count = left
        if not count:
            break
    for place in range(count):
        options[pending[place], ALPHA] = math.nan
