import dataclasses
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import QuantLib
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from scipy.stats import norm

import sabrnet
from sabrnet._engines.base import Domain
from sabrnet._engines.learned import NetworkEngine, RegressorEngine
from sabrnet._engines.selection import resolve

NAMES = ("alpha", "beta", "nu", "rho")


def parameters(smile):
    return [getattr(smile, name) for name in NAMES]


@pytest.mark.parametrize(
    "held", [names for size in range(5) for names in itertools.combinations(NAMES, size)]
)
def test_recovers_a_smile_whatever_is_held(fit, truth, strikes, held):
    values = {name: getattr(truth, name) if name in held else None for name in NAMES}
    result = fit(vols=truth.vol(strikes), **values, warn=False)
    assert (result.converged, result.engine) == (True, "network")
    assert parameters(result.smile) == pytest.approx(parameters(truth), rel=1e-6)
    assert all(getattr(result.smile, name) == getattr(truth, name) for name in held)


def test_recovers_the_parameters_of_quantlibs_hagan_vols(fit, strikes):
    vols = [QuantLib.sabrVolatility(strike, 100.0, 1.5, 2.5, 0.5, 0.6, -0.35) for strike in strikes]
    assert parameters(fit(vols=vols, engine="hagan").smile) == pytest.approx([2.5, 0.5, 0.6, -0.35], rel=1e-8)


@pytest.mark.parametrize("vol_type", ["lognormal", "normal"])
def test_negative_forward_and_strikes(vol_type):
    market = {"forward": -0.002, "expiry": 5.0, "beta": 0.5, "shift": 0.03}
    truth = sabrnet.Smile(**market, alpha=0.035, nu=0.35, rho=0.2)
    strikes = np.linspace(-0.02, 0.02, 9)
    result = sabrnet.calibrate(strikes, truth.vol(strikes, vol_type), **market, vol_type=vol_type)
    assert parameters(result.smile) == pytest.approx(parameters(truth), rel=1e-7)


@given(st.floats(0.02, 1.0), st.floats(0.1, 1.8), st.floats(0, 1), st.floats(-0.9, 0.9))
def test_finds_any_smile_without_a_first_guess(alpha, nu, beta, rho):
    truth = sabrnet.Smile(forward=1.0, expiry=1.0, alpha=alpha, beta=beta, nu=nu, rho=rho)
    strikes = np.exp(alpha * np.linspace(-1.5, 1.5, 9))
    result = sabrnet.calibrate(strikes, truth.vol(strikes), forward=1.0, expiry=1.0, beta=beta, warn=False)
    assert result.converged
    assert result.rms_error < 1e-5 * alpha


@pytest.mark.parametrize("weights", [None, np.linspace(1, 30, 12)])
def test_reaches_scipys_minimum(fit, truth, strikes, noisy, weights):
    def errors(x):
        return dataclasses.replace(truth, alpha=x[0], nu=x[1], rho=x[2]).vol(strikes) - noisy

    root_weights = 1.0 if weights is None else np.sqrt(weights)
    expected = least_squares(lambda x: root_weights * errors(x), [2.5, 0.6, -0.35], gtol=1e-14).x
    result = fit(weights=weights)
    found = [result.smile.alpha, result.smile.nu, result.smile.rho]
    assert found == pytest.approx(expected, rel=1e-4)
    assert result.errors == pytest.approx(errors(found), abs=1e-13)
    assert result.rms_error == pytest.approx(np.sqrt(np.mean(errors(found) ** 2)))
    assert result.max_error == pytest.approx(np.abs(errors(found)).max())


@pytest.mark.parametrize("vol_type", ["lognormal", "normal"])
def test_vega_weights_are_the_quotes_own_vegas(fit, strikes, noisy, vol_type):
    vols = noisy if vol_type == "lognormal" else noisy * np.sqrt(100 * strikes)
    total = vols * np.sqrt(1.5)
    d1 = np.log(100 / strikes) / total + total / 2 if vol_type == "lognormal" else (100 - strikes) / total
    by_name, by_hand = (
        fit(vols=vols, vol_type=vol_type, weights=weights) for weights in ("vega", norm.pdf(d1))
    )
    assert parameters(by_name.smile) == pytest.approx(parameters(by_hand.smile), rel=1e-9)


def test_spreads_weigh_by_their_inverse_square_and_a_locked_market_as_the_tightest(fit):
    spreads = np.linspace(0.001, 0.02, 12)
    by_hand = fit(weights=np.append(1e6, spreads[:-1] ** -2))
    assert parameters(fit(spreads=np.append(0.0, spreads[:-1])).smile) == pytest.approx(
        parameters(by_hand.smile)
    )


@pytest.mark.parametrize("engine", ["network", "hagan", "floch-kennedy"])
@pytest.mark.parametrize("vol_type", ["lognormal", "normal"])
def test_match_atm_is_exact(fit, strikes, noisy, engine, vol_type):
    vols = noisy if vol_type == "lognormal" else noisy * np.sqrt(100 * strikes)
    result = fit(vols=vols, vol_type=vol_type, match_atm=True, engine=engine)
    assert result.message == "converged"
    assert result.smile.vol(100.0, vol_type) == pytest.approx(vols[5], rel=2e-12)
    assert result.rms_error < 2 * fit(vols=vols, vol_type=vol_type, engine=engine).rms_error


def test_match_atm_interpolates_where_no_quote_is_at_the_forward(fit, noisy):
    result = fit(forward=np.sqrt(100 * 110), match_atm=True)
    assert result.smile.vol(result.smile.forward) == pytest.approx(noisy[5:7].mean(), rel=1e-11)
    assert "interpolated" in result.message


@pytest.mark.parametrize("match_atm", [False, True])
def test_one_quote_gives_the_smaller_of_hagans_two_alphas(match_atm):
    nu, rho, expiry, vol = 0.8, -0.7, 10.0, 0.22
    roots = np.roots([rho * nu * expiry / 4, 1 + (2 - 3 * rho**2) * nu**2 * expiry / 24, -vol])
    held = {"forward": 1.0, "expiry": expiry, "beta": 1.0, "nu": nu, "rho": rho, "engine": "hagan"}
    result = sabrnet.calibrate(1.0, vol, **held, match_atm=match_atm)
    assert result.smile.alpha == pytest.approx(roots.min(), rel=1e-10)


def test_match_atm_says_when_no_alpha_reaches_the_quote():
    with pytest.raises(sabrnet.DomainError, match="no alpha"):
        sabrnet.calibrate(
            1, 0.3, forward=1, expiry=10, beta=1, nu=0.8, rho=-0.7, match_atm=True, engine="hagan"
        )


def test_alpha_from_one_quote_away_from_the_money(fit, truth):
    assert fit([70.0], [truth.vol(70.0)], nu=0.6, rho=-0.35).smile.alpha == pytest.approx(2.5, rel=1e-10)


def test_a_start_at_the_answer_needs_no_step(fit):
    cold = fit()
    assert cold.iterations > 0
    assert fit(start=cold.smile).iterations == 0


@pytest.mark.parametrize("start", [{"rho": 1.0, "nu": 0.0}, {"alpha": 500.0, "nu": 40.0}, {"beta": 0.1}])
def test_a_poor_start_does_not_change_the_answer(fit, start):
    assert parameters(fit(start=start).smile) == pytest.approx(parameters(fit().smile), rel=1e-3)


def test_threads_get_the_same_fit(fit):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: fit().smile, range(40))) == {fit().smile}


def test_the_pde_fits_its_own_smile_with_the_money_matched(fit, truth, strikes):
    vols = dataclasses.replace(truth, engine="pde").vol(strikes)
    result = fit(vols=vols, rho=-0.35, engine="pde", match_atm=True)
    assert (result.converged, result.engine) == (True, "pde")
    assert parameters(result.smile) == pytest.approx(parameters(truth), rel=1e-5)
    assert result.smile.vol(100.0) == pytest.approx(vols[5], abs=1e-10)


def test_auto_goes_on_with_the_pde_where_a_narrow_model_refuses(monkeypatch):
    released = resolve("network")
    narrow = NetworkEngine(
        released.networks, released.domain._replace(scaled_nu=(0.0, 2.0)), "network", released.features
    )
    monkeypatch.setattr("sabrnet._engines.selection.released", lambda: narrow)
    market = {"forward": 1.0, "expiry": 4.0, "beta": 0.5}
    strikes = np.geomspace(0.5, 2.0, 9)
    vols = sabrnet.Smile(**market, alpha=0.1, nu=1.1, rho=-0.2, engine="pde").vol(strikes)
    result = sabrnet.calibrate(strikes, vols, **market)
    assert (result.converged, result.engine, result.smile.engine_used) == (True, "pde", "pde")
    assert "PDE" in result.message
    assert result.smile.nu == pytest.approx(1.1, rel=1e-4)
    for held, words in (({}, "runs out of"), ({"nu": 1.1}, "held at 2.2")):
        with pytest.raises(sabrnet.DomainError, match=words):
            sabrnet.calibrate(strikes, vols, **market, **held, engine="network")


def test_an_interrupt_inside_an_engine_reaches_the_caller(fit):
    def predict(features):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(engine=RegressorEngine(predict, resolve("network").domain, "trees"))


def test_a_model_trained_at_one_beta_serves_that_beta_alone(fit):
    domain = Domain((0.01, 1.0), (0.0, 1.0), (0.5, 0.5), (-0.9, 0.9))
    narrow = NetworkEngine(resolve("network").networks, domain, "narrow", resolve("network").features)
    assert fit(engine=narrow).smile.nu == pytest.approx(fit().smile.nu)
    for beta in (0.7, None):
        with pytest.raises(sabrnet.DomainError, match="beta"):
            fit(engine=narrow, beta=beta)


def test_a_learner_that_is_a_step_function_can_be_fitted(fit, truth, strikes):
    def predict(features):
        return np.round(0.02 * features.sum(axis=1), 3)

    trees = RegressorEngine(predict, resolve("network").domain, "trees")
    result = fit(vols=dataclasses.replace(truth, engine=trees).vol(strikes), engine=trees)
    assert (result.converged, result.engine) == (True, "trees")
    assert parameters(result.smile) == pytest.approx(parameters(truth), rel=1e-2)
