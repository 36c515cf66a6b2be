"""Fit noise-free PDE smiles from across the wide domain, with beta given and no first guess.

Solving the smiles takes about a minute; `python benchmarks/recovery.py 200` tries fewer.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np

import sabrnet
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.coordinates import distance, log_strike_at

RANGES = {"alpha": (0.005, 1.5), "nu": (0.0, 2.5), "beta": (0.0, 1.0), "rho": (-0.95, 0.95)}
STRIKE_RANGE = np.log([0.02, 30.0])
DEVIATIONS = 2.5
QUOTES = 15
RELATIVE_ERROR, SHARE_NEEDED = 3e-4, 0.997


def strikes_of(smile: sabrnet.Smile, deviations: float = DEVIATIONS) -> FloatArray:
    """Strikes evenly spaced in their distance from the money, for a smile with F = T = 1."""
    model = smile.alpha, smile.nu, smile.beta, smile.rho
    ends = np.clip(distance(*model, STRIKE_RANGE), -deviations, deviations)
    return np.exp(log_strike_at(*model, np.linspace(*ends, QUOTES)))


def smiles(count: int) -> Iterator[tuple[sabrnet.Smile, FloatArray]]:
    generator = np.random.default_rng(0)
    for _ in range(count):
        drawn = {name: generator.uniform(*bounds) for name, bounds in RANGES.items()}
        smile = sabrnet.Smile(forward=1.0, expiry=1.0, **drawn, engine="pde")
        yield smile, strikes_of(smile)


def main(count: int) -> None:
    errors = []
    for smile, strikes in smiles(count):
        vols = smile.vol(strikes)
        fit = sabrnet.calibrate(strikes, vols, forward=1.0, expiry=1.0, beta=smile.beta, warn=False)
        errors.append(math.sqrt(np.mean((fit.errors / vols) ** 2)) if fit.converged else math.inf)
    recovered = sum(error <= RELATIVE_ERROR for error in errors)
    verdict = "ok  " if recovered >= SHARE_NEEDED * count else "FEW "
    print(
        f"{verdict} {recovered} of {count} fits converge to a relative RMS error of "
        f"{RELATIVE_ERROR:g} (median {np.median(errors):.2g}, worst {max(errors):.2g})"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
