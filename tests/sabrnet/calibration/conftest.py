import numpy as np
import pytest

import sabrnet


@pytest.fixture
def truth():
    return sabrnet.Smile(forward=100.0, expiry=1.5, alpha=2.5, beta=0.5, nu=0.6, rho=-0.35)


@pytest.fixture
def strikes():
    return np.linspace(50.0, 160.0, 12)


@pytest.fixture
def noisy(truth, strikes):
    return truth.vol(strikes) + np.random.default_rng(1).normal(0, 2e-3, len(strikes))


@pytest.fixture
def fit(truth, strikes, noisy):
    """`calibrate` on the noisy quotes with beta held, unless told otherwise."""

    def run(strikes=strikes, vols=noisy, **options):
        return sabrnet.calibrate(strikes, vols, **{"forward": 100.0, "expiry": 1.5, "beta": 0.5, **options})

    return run
