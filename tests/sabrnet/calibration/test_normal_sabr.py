import math

import numpy as np
import pytest
from scipy.optimize import least_squares

from sabrnet import DomainError, InputError, SabrnetWarning, Smile, calibrate, implied_vol, to_hagan

OFFSETS = np.array([-200, -100, -50, -25, 0, 25, 50, 100, 200]) / 1e4
VOLS = np.array([99.1, 92.0, 90.4, 90.3, 91.2, 92.1, 94.0, 98.5, 110.9]) / 1e4
MARKET = {"forward": 0.0, "expiry": 4.0, "shift": math.inf, "vol_type": "normal"}


def fitted(fit):
    return [fit.smile.alpha, fit.smile.nu, fit.smile.rho]


@pytest.mark.parametrize("unit", [1.0, 1e6])
@pytest.mark.parametrize(("nu", "rho"), [(0.05, 0.3), (0.5, -0.9), (1.4, 0.5), (2.7, -0.2)])
def test_recovers_the_parameters_in_any_unit(nu, rho, unit):
    market = MARKET | {"forward": -0.03 * unit}
    strikes = market["forward"] + OFFSETS * unit
    vols = implied_vol(strikes, **market, alpha=0.008 * unit, beta=0, nu=nu, rho=rho)
    fit = calibrate(strikes, vols, **market)
    assert fitted(fit) == pytest.approx([0.008 * unit, nu, rho], rel=1e-4)
    assert (fit.converged, fit.engine, fit.smile.beta) == (True, "integral", 0.0)


@pytest.mark.parametrize("engine", ["auto", "pde", "hagan", "floch-kennedy"])
@pytest.mark.parametrize("weights", [None, "vega"])
def test_finds_the_optimum_that_scipy_finds(engine, weights):
    vegas = np.exp(-((OFFSETS / VOLS) ** 2) / MARKET["expiry"] / 2) if weights else 1.0

    def errors(point):
        parameters = dict(zip(("alpha", "nu", "rho"), point, strict=True))
        return implied_vol(OFFSETS, **MARKET, beta=0, **parameters, engine=engine) - VOLS

    best = least_squares(
        lambda point: 1e4 * np.sqrt(vegas) * errors(point), [0.009, 0.4, 0.1], x_scale="jac"
    ).x
    fit = calibrate(OFFSETS, VOLS, **MARKET, beta=0, engine=engine, weights=weights)
    assert fitted(fit) == pytest.approx(best, rel=1e-4)
    assert fit.errors == pytest.approx(errors(best), abs=1e-7)


@pytest.mark.parametrize("match_atm", [False, True])
def test_sensitivities_are_those_of_a_refit(match_atm):
    fit, bump = calibrate(OFFSETS, VOLS, **MARKET, match_atm=match_atm), 1e-5 * np.eye(9)[4]
    above, below = (
        fitted(calibrate(OFFSETS, VOLS + move, **MARKET, match_atm=match_atm)) for move in (bump, -bump)
    )
    found = [fit.sensitivities[name][4] for name in ("alpha", "nu", "rho")]
    assert found == pytest.approx(np.subtract(above, below) / 2e-5, rel=1e-2)
    assert (abs(fit.errors[4]) < 1e-12) == match_atm


def test_held_parameters_and_another_models_start():
    best = calibrate(OFFSETS, VOLS, **MARKET)
    assert fitted(calibrate(OFFSETS, VOLS, **MARKET, alpha=best.smile.alpha)) == pytest.approx(
        fitted(best), rel=1e-4
    )
    start = {"alpha": 0.3, "beta": 1.0, "nu": 0.3, "rho": -0.2}
    assert fitted(calibrate(OFFSETS, VOLS, **MARKET, start=start)) == pytest.approx(fitted(best), rel=1e-4)


def test_converts_to_hagans_parameters():
    smile = Smile(forward=0.01, expiry=5, alpha=0.008, beta=0, nu=0.4, rho=-0.2, shift=math.inf)
    converted = to_hagan(smile, vol_type="normal")
    assert converted.smile.vol(0.01, "normal") == pytest.approx(smile.vol(0.01, "normal"), rel=1e-9)
    assert (converted.engine, converted.smile.shift) == ("hagan", math.inf)


@pytest.mark.parametrize(
    ("strikes", "vols", "cause"),
    [(OFFSETS, VOLS * 100, "bp or percent"), (OFFSETS * 1e4, VOLS, "another unit")],
)
def test_a_slip_of_unit_is_a_caveat(strikes, vols, cause):
    with pytest.warns(SabrnetWarning, match=cause):
        calibrate(strikes, vols, **MARKET)


@pytest.mark.parametrize(
    ("changes", "kind", "cause"),
    [
        ({"beta": 0.5}, InputError, "beta must be 0"),
        ({"vol_type": "lognormal"}, InputError, "no Black vol"),
        ({"nu": 40.0}, DomainError, "nu is a decimal"),
    ],
)
def test_refusals(changes, kind, cause):
    with pytest.raises(kind, match=cause):
        calibrate(OFFSETS, VOLS, **MARKET | changes)
