import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri
from scipy.stats import qmc

import sabrnet
from sabrnet import Smile
from sabrnet.rates import backward_looking

SMILE = Smile(forward=100, expiry=1.5, alpha=1.4, beta=0.5, nu=0.8, rho=-0.65)
STEPS_BEFORE, STEPS_WITHIN, PATHS, REPLICATES = 32, 32, 4096, 8


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [(1.0, 1.5, (1.235705, 0.707568, -0.650777)), (-0.1, 0.4, (0.647791, 0.549635, -0.655465))],
)
def test_known_parameters(start, end, expected):
    # Willems's two sets of formulas, as OpenGamma's Strata has them, evaluated apart from this code.
    damped = backward_looking(dataclasses.replace(SMILE, expiry=end), start=start)
    assert (damped.alpha, damped.nu, damped.rho) == pytest.approx(expected, abs=1e-6)
    assert (damped.forward, damped.expiry, damped.beta) == (100, end, 0.5)


@pytest.mark.parametrize(
    "terms", [{"start": 1.5}, {"start": -0.5, "decay": 1e-12}, {"start": 1, "decay": 1e-12}]
)
def test_no_damping_changes_nothing(terms):
    damped = backward_looking(SMILE, **terms)
    assert (damped.alpha, damped.nu, damped.rho) == pytest.approx((1.4, 0.8, -0.65))


@given(start=st.floats(-2, 1.4), decay=st.floats(0.1, 4), rho=st.floats(-1, 1))
def test_with_no_vol_of_vol_the_variance_is_the_dampings_integral(start, decay, rho):
    times = np.linspace(0, 1.5, 20_001)
    squares = np.minimum(1, (1.5 - times) / (1.5 - start)) ** (2 * decay)
    damped = backward_looking(dataclasses.replace(SMILE, nu=0, rho=rho), start=start, decay=decay)
    assert damped.alpha**2 * 1.5 == pytest.approx(1.4**2 * np.trapezoid(squares, times), rel=1e-4)


def simulated_prices(smile, start, decay, strikes, seed):
    """Calls in the damped model at beta 0 or 1. Given the vol's path, the rate is normal or lognormal.

    With the damping psi, the integral of psi alpha dZ is that of psi d(alpha) / nu, so a path's only
    discretisation is the trapezoid rule in time. Sobol points drive its principal components.
    """
    end, begun = smile.expiry, max(start, 0)
    times = np.union1d(np.linspace(0, begun, STEPS_BEFORE + 1), np.linspace(begun, end, STEPS_WITHIN + 1))
    variances, directions = np.linalg.eigh(np.minimum.outer(times[1:], times[1:]))
    normals = ndtri(qmc.Sobol(len(variances), seed=seed).random(PATHS))
    motion = np.pad(normals @ (directions * np.sqrt(variances)).T[::-1], ((0, 0), (1, 0)))
    alphas = smile.alpha * np.exp(smile.nu * motion - smile.nu**2 * times / 2)

    def damping(time):
        return np.minimum(1, (end - time) / (end - start)) ** decay

    middles, steps = (times[1:] + times[:-1]) / 2, np.diff(times)
    mean_squares = (damping(times[:-1]) ** 2 + 4 * damping(middles) ** 2 + damping(times[1:]) ** 2) / 6
    variance = (alphas[:, 1:] ** 2 + alphas[:, :-1] ** 2) / 2 @ (mean_squares * steps)
    driven = smile.rho * np.diff(alphas) @ damping(middles) / smile.nu
    if smile.beta == 0:
        forwards, vol_type = smile.forward + driven, "normal"
    else:
        forwards, vol_type = smile.forward * np.exp(driven - smile.rho**2 * variance / 2), "lognormal"
    rest = np.sqrt((1 - smile.rho**2) * variance)
    calls = sabrnet.price_from_vol(rest, strikes[:, None], forward=forwards, expiry=1, vol_type=vol_type)
    # The forward is a martingale, so it serves as a control variate.
    slopes = np.cov(calls, forwards)[-1, :-1] / forwards.var(ddof=1)
    return calls.mean(axis=1) - slopes * (forwards.mean() - smile.forward)


@pytest.mark.parametrize(
    ("model", "vol_type"),
    [
        ({"alpha": 0.25, "beta": 1, "rho": -0.4}, "lognormal"),
        ({"alpha": 0.01, "beta": 0, "rho": 0.3, "shift": math.inf}, "normal"),
    ],
    ids=["beta 1", "beta 0"],
)
@pytest.mark.parametrize(
    ("start", "end", "nu", "decay"), [(-0.1, 0.15, 0.8, 1), (0.5, 1, 0.6, 2), (9.75, 10, 0.35, 1)]
)
def test_it_agrees_with_a_simulation_of_the_damped_model(model, vol_type, start, end, nu, decay):
    smile = Smile(forward=0.04, expiry=end, nu=nu, **model)
    damped = backward_looking(smile, start=start, decay=decay)
    distances = np.linspace(-1.5, 1.5, 5) * damped.vol(0.04, vol_type) * math.sqrt(end)
    strikes = 0.04 + distances if vol_type == "normal" else 0.04 * np.exp(distances)
    prices = [simulated_prices(smile, start, decay, strikes, seed) for seed in range(REPLICATES)]
    vols = sabrnet.vol_from_price(prices, strikes, forward=0.04, expiry=end, vol_type=vol_type)
    gaps = np.abs(vols.mean(axis=0) - damped.vol(strikes, vol_type))
    errors = vols.std(axis=0, ddof=1) / math.sqrt(REPLICATES)
    print(f"largest gap {gaps.max() * 1e4:.3f} bp, largest standard error {errors.max() * 1e4:.3f} bp")
    allowed = np.maximum(3 * errors, 2e-4 if vol_type == "lognormal" else 0.1e-4)
    assert np.all(gaps < allowed)
    assert np.all(
        np.abs(vols.mean(axis=0) - smile.vol(strikes, vol_type)) > 2 * allowed
    )  # it sees the damping


@pytest.mark.parametrize(
    ("smile", "terms", "message"),
    [
        (SMILE, {"start": 2}, "start must be at most the smile's expiry, 1.5"),
        (SMILE, {"start": 1, "decay": 0}, "decay must be positive"),
        ("1Y", {"start": 1}, "must be a Smile"),
    ],
)
def test_bad_input_is_named(smile, terms, message):
    with pytest.raises(sabrnet.InputError, match=message):
        backward_looking(smile, **terms)
