import math
import tracemalloc

import numpy as np
import pytest
import QuantLib

import sabrnet

# Black vols of a five-year swaption on a forward of 3.8%, whose low puts are too dear for a barrier at zero.
STEEP = {
    "strikes": [0.018, 0.023, 0.028, 0.033, 0.0355, 0.038, 0.0405, 0.043, 0.048, 0.053, 0.058],
    "vols": [0.5343, 0.4476, 0.3751, 0.3138, 0.2878, 0.2659, 0.2496, 0.2401, 0.2396, 0.253, 0.2709],
    "forward": 0.038,
    "expiry": 5.0,
}


def test_a_close_fit_is_good(fit):
    assert (fit().verdict, fit().message) == ("good", "converged")


def test_strikes_close_together_leave_the_smile_ill_determined(fit, truth):
    strikes = np.linspace(97, 103, 7)
    result = fit(strikes, truth.vol(strikes) + np.random.default_rng(0).normal(0, 1e-3, 7), warn=False)
    assert (result.converged, result.verdict) == (True, "ill-determined")


@pytest.mark.parametrize("wild", [[0], [5], [11], [0, 11], [3, 4]])
@pytest.mark.parametrize("factor", [0.4, 3.0])
def test_a_poor_fit_names_its_wild_quotes(fit, strikes, noisy, wild, factor):
    noisy[wild] *= factor
    with pytest.warns(sabrnet.SabrnetWarning, match="a poor fit") as caught:
        assert fit().verdict == "poor"
    assert " and ".join(f"{strike:g}" for strike in strikes[wild]) in str(caught[0].message)


def test_a_poor_fit_names_an_arbitrage_among_its_quotes(fit, noisy):
    result = fit(vols=noisy * np.tile([0.9, 1.1], 6), warn=False)
    assert result.verdict == "poor"
    assert "allow an arbitrage" in result.message


def test_puts_that_need_a_lower_barrier_are_named_and_the_advice_works():
    result = sabrnet.calibrate(**STEEP, beta=0.9, warn=False)
    assert result.verdict == "poor"
    assert "no model absorbed at 0 reaches the put prices" in result.message
    assert "quote_shift = 0" in result.message
    assert sabrnet.calibrate(**STEEP, shift=math.inf, quote_shift=0).rms_error < result.rms_error / 2


@pytest.mark.parametrize(("shift", "beta"), [(0.03, 0.5), (math.inf, 0.0)])
@pytest.mark.parametrize("match_atm", [False, True])
def test_black_quotes_keep_their_own_shift(shift, beta, match_atm):
    market, strikes = (
        {"forward": 0.03, "expiry": 4.0, "shift": shift, "beta": beta},
        np.linspace(0.01, 0.06, 11),
    )
    truth = sabrnet.Smile(**market, alpha=0.007 / 0.06**beta, nu=0.4, rho=-0.2)
    put = QuantLib.Option.Put
    vols = [
        QuantLib.blackFormulaImpliedStdDev(put, k, 0.03, truth.price(k, "put"), 1, 0.01, 0.4, 1e-13) / 2
        for k in strikes
    ]
    result = sabrnet.calibrate(strikes, vols, **market, quote_shift=0.01, match_atm=match_atm)
    assert (result.smile.alpha, result.smile.nu, result.smile.rho) == pytest.approx(
        (truth.alpha, 0.4, -0.2), rel=1e-7
    )
    assert result.max_error < 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_a_free_parameter_is_never_worse_than_a_fixed_one(seed):
    expiry, beta, vol, nu, rho = np.random.default_rng(seed).uniform(
        [15, 0.7, 0.26, 0.4, -0.55], [25, 0.9, 0.34, 0.55, -0.35]
    )
    market, strikes = {"forward": 0.03, "expiry": expiry, "beta": beta}, np.linspace(0.02, 0.06, 9)
    vols = sabrnet.implied_vol(
        strikes, **market, alpha=vol * 0.03 ** (1 - beta), nu=nu, rho=rho, engine="hagan"
    )
    trials = [{"nu": n / math.sqrt(expiry)} for n in (0.8, 1.6, 2.4)] + [{"rho": -0.7}, {"rho": 0.0}]
    free, *fixed = (
        sabrnet.calibrate(strikes, vols, **market, **held, warn=False).rms_error for held in [{}, *trials]
    )
    assert free <= 1.001 * min(fixed)


def test_standard_errors_take_memory_in_proportion_to_the_quotes(fit, truth):
    strikes = np.linspace(50, 160, 8000)
    result = fit(strikes, truth.vol(strikes) + np.random.default_rng(0).normal(0, 1e-3, 8000))
    assert fit().standard_errors  # compiled outside the count
    tracemalloc.start()
    assert 0 < result.standard_errors["rho"] < 0.01
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * len(strikes)
