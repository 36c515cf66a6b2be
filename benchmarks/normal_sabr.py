"""Normal SABR: the quadrature's error against the double integral, and the time of a vol and of a fit."""

import math

import numba
import numpy as np
from timing import readable, seconds

import sabrnet
from sabrnet_solvers import black
from sabrnet_solvers.sabr.checks import normal as double_integral
from sabrnet_solvers.sabr.coordinates import flat_distance

SMILES, OPTIONS, FITS = 100, 100_000, 100
NORMAL = {"beta": 0.0, "shift": math.inf}
ALPHA = 1e-3  # the check speaks in Black vols on a forward of 1, so prices must stay below that


def price_errors(random, lowest_nu, highest_nu):
    """Of calls up to 6 standard deviations out of the money. A put is the call at the opposite rho."""
    errors = []
    for _ in range(SMILES):
        nu, rho = random.uniform(lowest_nu, highest_nu), random.uniform(-0.999, 0.999)
        offsets = ALPHA * flat_distance(nu, rho, random.uniform(0, 6, 5))
        log_strikes = np.log1p(offsets)
        expected = np.exp(
            black.log_prices(log_strikes, double_integral.total_vol(ALPHA, nu, rho, log_strikes))
        )
        smile = sabrnet.Smile(forward=0.0, expiry=1.0, alpha=ALPHA, nu=nu, rho=rho, **NORMAL)
        errors.extend(np.abs(smile.price(offsets) / expected - 1))
    return np.array(errors)


def main():
    random = np.random.default_rng(0)
    for ends in ((0.0, 2.8), (2.8, 6.0), (6.0, 10.0)):
        errors = price_errors(random, *ends)
        print(f"n in {ends}: relative error of prices, mean {errors.mean():.1e}, worst {errors.max():.1e}")

    numba.config.NUMBA_NUM_THREADS = 1
    market = {"forward": 0.0, "expiry": 4.0, "vol_type": "normal", **NORMAL}
    strikes, nu, rho = random.uniform([-0.05, 0.0, -1.0], [0.05, 1.4, 1.0], (OPTIONS, 3)).T
    batch = seconds(lambda: sabrnet.implied_vol(strikes, **market, alpha=0.008, nu=nu, rho=rho))
    print(f"a vol in a batch, on one core: {readable(batch / OPTIONS)}")
    offsets = np.linspace(-0.02, 0.02, 9)
    vols = sabrnet.implied_vol(offsets, **market, alpha=0.008, nu=0.4, rho=-0.2) * random.normal(1, 3e-3, 9)
    fits = seconds(lambda: [sabrnet.calibrate(offsets, vols, **market) for _ in range(FITS)])
    print(f"a fit of 9 quotes: {readable(fits / FITS)}")


if __name__ == "__main__":
    main()
