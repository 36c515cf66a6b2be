import runpy
from pathlib import Path

import numpy as np
import pytest
import QuantLib

import sabrnet

MARKS = {"forward": 0.03, "expiry": 5.0, "alpha": 0.04, "beta": 0.5, "nu": 0.4, "rho": -0.3, "shift": 0.02}


def quantlib_vols(strikes, *, forward, expiry, alpha, beta, nu, rho, shift, **_):
    arguments = forward, expiry, alpha, beta, nu, rho, shift
    return np.array([QuantLib.shiftedSabrVolatility(strike, *arguments) for strike in strikes])


def test_from_hagan_reports_what_remains_of_the_gap_to_quantlibs_vols():
    fit = sabrnet.from_hagan(**MARKS)
    hagan = quantlib_vols(fit.strikes, **MARKS)
    assert fit.errors == pytest.approx(fit.smile.vol(fit.strikes) - hagan, abs=1e-12)
    assert fit.smile.vol(0.03) == pytest.approx(quantlib_vols([0.03], **MARKS)[0], abs=1e-10)
    assert fit.max_error < np.abs(sabrnet.Smile(**MARKS).vol(fit.strikes) - hagan).max() / 5


def test_to_hagan_gives_parameters_for_quantlib(truth):
    fit = sabrnet.to_hagan(truth, strikes=[60, 80, 120, 150])
    assert list(fit.strikes) == [60, 80, 100, 120, 150]
    assert quantlib_vols(fit.strikes, **vars(fit.smile)) - truth.vol(fit.strikes) == pytest.approx(
        fit.errors, abs=1e-12
    )
    assert fit.max_error < 1e-3


def test_the_parameters_agree_as_the_expiry_vanishes():
    smile = sabrnet.from_hagan(**{**MARKS, "expiry": 1e-4}, vol_type="normal").smile
    assert [smile.alpha, smile.nu, smile.rho] == pytest.approx([0.04, 0.4, -0.3], rel=1e-3)


def test_to_hagan_refuses_a_fit_in_place_of_its_smile(fit):
    with pytest.raises(sabrnet.InputError, match="must be a Smile"):
        sabrnet.to_hagan(fit())


def test_the_round_trip_example_returns_to_quantlibs_smile():
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "quantlib_round_trip.py"))
    assert example["round_trip_gap"] < 2e-4 < example["unconverted_gap"] / 10


def test_a_hagan_fit_on_rhos_bound_is_one_that_quantlib_accepts(fit):
    strikes = np.linspace(85.0, 115.0, 7)
    log_strikes = np.log(strikes / 100)
    with pytest.warns(sabrnet.SabrnetWarning, match="rho is on its lower bound"):
        result = fit(strikes, 0.25 - 0.4 * log_strikes - 0.6 * log_strikes**2, engine="hagan")
    assert quantlib_vols(strikes, **vars(result.smile)) == pytest.approx(result.vols + result.errors)


def test_marks_of_hagans_normal_formula_convert_both_ways():
    def normal_vols(strikes, *, forward, expiry, alpha, beta, nu, rho, shift, **_):
        arguments = forward, expiry, alpha, beta, nu, rho, shift, QuantLib.Normal
        return np.array([QuantLib.shiftedSabrVolatility(strike, *arguments) for strike in strikes])

    exact = sabrnet.from_hagan(**MARKS, formula="hagan-normal")
    marked = normal_vols(exact.strikes, **MARKS)
    assert exact.errors == pytest.approx(exact.smile.vol(exact.strikes, "normal") - marked, abs=1e-12)
    assert exact.max_error < np.abs(sabrnet.Smile(**MARKS).vol(exact.strikes, "normal") - marked).max() / 5
    back = sabrnet.to_hagan(exact.smile, formula="hagan-normal").smile
    assert back.engine == "hagan-normal"
    assert normal_vols(exact.strikes, **vars(back)) == pytest.approx(marked, abs=1e-5)
