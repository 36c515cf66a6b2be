"""Inputs that have tripped the users of other SABR libraries."""

import math

import numpy as np
import pandas as pd
import pytest

import sabrnet
from sabrnet import InputError, SabrnetWarning


@pytest.mark.parametrize("expiry", [1 / 365, 1.0, 30.0])
def test_black_vols_in_percent_are_refused(fit, expiry):
    with pytest.raises(InputError, match="look like percent"):
        fit([90, 95, 100, 105], [12.45, 11.98, 11.7, 11.8], expiry=expiry)


def test_low_percentages_are_refused_unless_a_short_expiry_could_explain_them(fit):
    quotes = [60, 80, 100, 130], [6.9, 6.3, 6.0, 6.1]
    with pytest.raises(InputError, match="look like percent"):
        fit(*quotes)
    with pytest.warns(SabrnetWarning, match="at least 600%: if they are in percent"):
        fit(*quotes, expiry=1 / 365)


@pytest.mark.parametrize("unit", [1e2, 1e4])
def test_normal_vols_in_percent_or_bp_are_refused(fit, unit):
    with pytest.raises(InputError, match="bp or percent"):
        fit([0.02, 0.03, 0.04], np.array([0.009, 0.0085, 0.009]) * unit, forward=0.03, vol_type="normal")


@pytest.mark.parametrize("bad", [0.0, -0.2, math.nan, math.inf, None, "", pd.NA])
def test_a_bad_quote_is_dropped_and_leaves_the_fit_as_without_it(fit, strikes, noisy, bad):
    with pytest.warns(SabrnetWarning, match="dropped 1 quote, at strike 77 .the vol"):
        result = fit([77.0, *strikes], [bad, *noisy])
    assert result.smile == fit().smile
    assert [(quote.position, quote.strike) for quote in result.dropped] == [(0, 77.0)]
    np.testing.assert_array_equal(result.strikes, strikes)


def test_a_strike_at_or_below_minus_the_shift_is_dropped_with_the_shift_that_would_keep_it(
    fit, strikes, noisy
):
    with pytest.warns(SabrnetWarning, match="dropped 2 quotes.*a shift above 3 would keep it"):
        result = fit([*strikes, -2.0, -3.0], [*noisy, 0.9, 0.9], shift=2.0)
    assert result.smile == fit(shift=2.0).smile
    assert "above 2 " in result.dropped[0].reason


def test_a_zero_weight_drops_its_quote_without_a_warning(fit, strikes, noisy):
    result = fit(weights=[0] + 11 * [1])
    assert result.smile == fit(strikes[1:], noisy[1:]).smile
    assert "weight is zero" in result.message


@pytest.mark.parametrize("spread", [-0.01, math.nan])
def test_a_crossed_or_one_sided_market_is_dropped(fit, spread):
    assert [quote.position for quote in fit(spreads=11 * [0.01] + [spread], warn=False).dropped] == [11]


@pytest.mark.parametrize("forward", [0.0005, 77_000.0])
def test_the_forwards_size_does_not_matter(fit, strikes, forward):
    result = fit(strikes * forward / 100, forward=forward)
    assert result.errors == pytest.approx(fit().errors, abs=1e-12)


def test_the_order_of_strikes_and_their_repetition_do_not_matter(fit, strikes, noisy):
    order = np.random.default_rng(0).permutation(24) % 12
    assert fit(strikes[order], noisy[order]).errors == pytest.approx(fit().errors[order], abs=1e-10)


@pytest.mark.parametrize(("direction", "words"), [(-1, "lower bound of -1"), (1, "upper bound of 1")])
def test_a_skew_too_steep_ends_on_rhos_bound(fit, direction, words):
    strikes = np.linspace(85.0, 115.0, 7)
    log_strikes = np.log(strikes / 100)
    with pytest.warns(SabrnetWarning, match=f"rho is on its {words}"):
        result = fit(
            strikes, 0.25 + direction * 0.4 * log_strikes - 0.6 * log_strikes**2, beta=1.0, expiry=0.25
        )
    assert result.converged
    assert result.smile.rho == direction
    assert result.max_error < 0.02


def test_a_flat_smile_ends_on_nus_bound(fit):
    with pytest.warns(SabrnetWarning, match="nu is on its lower bound of 0"):
        result = fit(vols=np.full(12, 0.2), beta=1.0)
    assert result.converged
    assert result.smile.alpha == pytest.approx(0.2, rel=1e-4)


@pytest.mark.parametrize("expiry", [0.01, 0.1, 1.0])
def test_a_frown_with_rho_held_at_zero_converges_with_no_vol_of_vol(fit, expiry):
    deviations = np.linspace(-2, 2, 9)
    strikes = 100 * np.exp(0.2 * math.sqrt(expiry) * deviations)
    with pytest.warns(SabrnetWarning, match="nu is on its lower bound of 0"):
        result = fit(strikes, 0.2 - 0.003 * deviations**2, expiry=expiry, beta=1.0, rho=0.0)
    assert result.converged
    assert result.smile.alpha == pytest.approx(result.vols.mean(), rel=1e-4)


def test_every_frown_converges_with_rho_held_at_zero():
    """The slope in nu vanishes with nu, so a stale one would stall the search."""
    strikes = np.linspace(70, 140, 11)
    for level, bend, expiry in np.random.default_rng(0).uniform([0.05, 0, 0.1], [0.6, 1, 3], (200, 3)):
        vols = level * (1 - bend * np.log(strikes / 100) ** 2)
        assert sabrnet.calibrate(
            strikes, vols, forward=100, expiry=expiry, beta=1, rho=0, warn=False
        ).converged


def test_betas_bound_is_named(fit, strikes):
    with pytest.warns(SabrnetWarning, match="beta is on its upper bound of 1"):
        fit(vols=0.2 * (strikes / 100) ** 0.2, beta=None, nu=0.1, rho=0.0)


def test_too_few_quotes_name_the_parameters_to_hold(fit):
    with pytest.raises(InputError, match="hold beta by"):
        fit([90, 100, 110], [0.22, 0.2, 0.21], beta=None)
    with pytest.raises(InputError, match=r"hold nu and rho by.*dropped 1 quote"):
        fit([100, 100, 110], [0.2, 0.21, math.nan])


def test_running_out_of_iterations_is_not_convergence(fit):
    with pytest.warns(SabrnetWarning, match="iterations ran out"):
        result = fit(start={"nu": 1.5, "rho": 0.8}, max_iterations=1)
    assert not result.converged
    assert result.message.startswith("not converged")


def test_auto_has_a_vol_where_the_expansions_break_down():
    parameters = {"forward": 1.0, "expiry": 30.0, "alpha": 0.3, "beta": 0.9, "nu": 1.0, "rho": -0.9}
    smile = sabrnet.Smile(**parameters)
    assert 0 < smile.vol(1.0) < 0.3
    for engine in ("hagan", "floch-kennedy"):
        for method in ("vol", "price", "greeks", "density", "cdf"):
            with pytest.raises(sabrnet.DomainError, match="broken down"):
                getattr(sabrnet.Smile(**parameters, engine=engine), method)(1.0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"forward": -0.002}, "pass a shift above 0.002"),
        ({"expiry": 0}, "expiry"),
        ({"beta": 1.5}, "beta = 1.5"),
        ({"rho": math.nan}, "rho"),
        ({"vol_type": "black"}, "vol_type"),
        ({"engine": "fast"}, "engine"),
        ({"weights": "delta"}, "weights"),
        ({"weights": [1, 2]}, "each of 12 strikes"),
        ({"weights": [-1] * 12}, r"weights\[0\] = -1"),
        ({"vols": np.ones((3, 4))}, "one dimension"),
        ({"vols": ["high"] * 12}, "vols must be"),
        ({"vols": np.zeros(12)}, "usable quote"),
        ({"strikes": [], "vols": []}, "usable quote"),
        ({"match_atm": 0.2}, "True or False"),
        ({"match_atm": True, "alpha": 2.0}, "alpha must be None"),
        ({"match_atm": True, "forward": 200.0}, "all lie below"),
        ({"start": {"volvol": 1.0}}, "start must be"),
        ({"start": {"rho": 2.0}}, r"start\['rho'\]"),
        ({"max_iterations": 0}, "max_iterations"),
    ],
)
def test_a_bad_argument_is_named(fit, options, words):
    with pytest.raises(InputError, match=words):
        fit(**options)


def test_strikes_given_as_moneyness_are_doubted_first(fit):
    result = fit([0.7, 0.85, 1.0, 1.15, 1.3], [0.302, 0.251, 0.217, 0.2, 0.2], warn=False)
    assert "moneyness" in result.caveats[0]


def test_a_shift_in_percent_is_doubted(fit):
    quotes = [0.02, 0.03, 0.04], [0.009, 0.0085, 0.009]
    with pytest.warns(SabrnetWarning, match="shift = 3 is 300%"):
        fit(*quotes, forward=0.03, shift=3.0, vol_type="normal")
