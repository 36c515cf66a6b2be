import dataclasses
import math

import numpy as np
import pytest
from scipy.optimize import curve_fit

from sabrnet import SabrnetWarning


@pytest.mark.parametrize("names", [("alpha", "nu", "rho"), ("alpha", "beta", "nu", "rho"), ("beta", "nu")])
def test_standard_errors_are_those_of_scipys_curve_fit(fit, truth, strikes, noisy, names):
    weights = np.linspace(1, 9, 12)
    held = {name: None if name in names else getattr(truth, name) for name in ("alpha", "beta", "nu", "rho")}
    result = fit(weights=weights, **held, warn=False)

    def vols(strikes, *values):
        return dataclasses.replace(truth, **dict(zip(names, values, strict=True))).vol(strikes)

    start = [getattr(result.smile, name) for name in names]
    covariance = curve_fit(vols, strikes, noisy, start, sigma=weights**-0.5)[1]
    expected = dict(zip(names, np.sqrt(np.diag(covariance)), strict=True))
    assert result.standard_errors == pytest.approx(expected, rel=2e-3)


def test_standard_errors_with_the_money_matched_are_the_scatter_of_repeated_fits(fit, truth, strikes):
    samples = truth.vol(strikes) + np.random.default_rng(2).normal(0, 1e-3, (400, 12))
    fits = [fit(vols=vols, match_atm=True) for vols in samples]
    for name in ("alpha", "nu", "rho"):
        claimed = math.sqrt(np.mean([result.standard_errors[name] ** 2 for result in fits[:100]]))
        assert claimed == pytest.approx(np.std([getattr(result.smile, name) for result in fits]), rel=0.15)


def test_standard_errors_are_infinite_without_a_spare_quote_or_a_smile(fit, strikes, noisy):
    assert set(fit(strikes[::4], noisy[::4]).standard_errors.values()) == {math.inf}
    with pytest.warns(SabrnetWarning, match="rho means nothing"):
        errors = fit(nu=0.0).standard_errors
    assert errors["rho"] == math.inf
    assert 0 < errors["alpha"] < 1


@pytest.mark.parametrize(
    "options", [{}, {"match_atm": True}, {"vol_type": "normal", "weights": np.arange(1, 13)}]
)
def test_sensitivities_are_those_of_bumping_a_quote_and_fitting_again(fit, strikes, noisy, options):
    vols = noisy * np.sqrt(100 * strikes) if "vol_type" in options else noisy
    sensitivities = fit(vols=vols, **options).sensitivities
    assert list(sensitivities) == ["alpha", "nu", "rho"]
    bump = 2e-3 * vols[5]
    refits = [
        [fit(vols=vols + sign * move, **options).smile for sign in (1, -1)] for move in bump * np.eye(12)
    ]
    for name, found in sensitivities.items():
        expected = np.array([getattr(up, name) - getattr(down, name) for up, down in refits]) / (2 * bump)
        assert found == pytest.approx(expected, abs=3e-3 * np.abs(expected).max())


def test_warns_where_beta_and_rho_cannot_be_told_apart(fit, truth):
    strikes = np.linspace(85.0, 115.0, 9)
    with pytest.warns(SabrnetWarning, match="beta and rho can hardly be told apart"):
        fit(strikes, truth.vol(strikes), beta=None)


def test_does_not_warn_where_the_wings_tell_beta_from_rho(fit, truth):
    strikes = np.geomspace(0.2, 20_000.0, 25)
    assert fit(strikes, truth.vol(strikes), beta=None).caveats == ()
