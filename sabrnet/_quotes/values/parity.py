"""The forward and the discount factor that put-call parity implies: C - P = discount (forward - K).

Chains hold stale quotes that miss the line by hundreds of spreads. Siegel's repeated median (Biometrika
69, 1982) finds the line while half of the points are sound; least squares on those then sharpens it.
"""

import numpy as np

from sabrnet_solvers.arrays import FloatArray

_MOST_STRIKES = 40  # the nearest to the money, where quotes are fresh and early exercise is worth least
_OUTLIER = 4.0  # in median absolute residuals
_TIGHTEST = 1e-9  # the least spread, as a share of the strike


def imply_forward(strikes: FloatArray, differences: FloatArray, spreads: FloatArray) -> tuple[float, float]:
    """From call minus put at two or more distinct strikes, with the sum of their bid-ask spreads."""
    nearest = np.argsort(np.abs(differences))[:_MOST_STRIKES]
    strikes, differences, spreads = strikes[nearest], differences[nearest], spreads[nearest]
    others = ~np.eye(strikes.size, dtype=bool)
    rises, runs = (np.subtract.outer(x, x)[others].reshape(x.size, -1) for x in (differences, strikes))
    slope = np.median(np.median(rises / runs, axis=1))
    intercepts = differences - slope * strikes
    residuals = np.abs(intercepts - np.median(intercepts))

    floor = _TIGHTEST * np.abs(strikes).max()
    noise = np.maximum(spreads, max(np.median(residuals), floor))
    sound = residuals <= np.maximum(spreads / 2, _OUTLIER * np.median(residuals) + floor)
    weights = noise[sound] ** -2.0
    strike, difference = (np.average(x[sound], weights=weights) for x in (strikes, differences))
    gaps = strikes[sound] - strike
    discount = -np.sum(weights * gaps * (differences[sound] - difference)) / np.sum(weights * gaps**2)
    return (float(strike + difference / discount) if discount > 0 else np.nan), float(discount)
