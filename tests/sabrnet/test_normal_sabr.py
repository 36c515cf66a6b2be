"""Normal SABR with no barrier, through the public interface."""

import dataclasses
import doctest
import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import simpson

import sabrnet
from sabrnet import DomainError, InputError, Smile, implied_vol

MODEL = {
    "forward": -0.002,
    "expiry": 8.0,
    "alpha": 0.007,
    "beta": 0.0,
    "nu": 0.4,
    "rho": -0.35,
    "shift": math.inf,
}
STRIKES = np.array([-0.09, -0.02, -0.002, 0.004, 0.06])


@pytest.mark.parametrize("engine", ["auto", "network", "pde"])
@pytest.mark.parametrize(
    ("rho", "calls"), [(0.0, [572.0231, 322.1553, 222.0231]), (-0.6, [569.4477, 282.2408, 144.4510])]
)
def test_known_prices(engine, rho, calls):
    """By a separate quadrature of Antonov, Konikov and Spector's integral."""
    smile = Smile(forward=350, expiry=30, alpha=100, beta=0, nu=0.5, rho=rho, shift=math.inf, engine=engine)
    assert smile.price([0, 350, 700]) == pytest.approx(calls, abs=1e-4)
    assert smile.engine_used == "integral"


def test_vols_are_bacheliers_of_the_prices():
    deviations = implied_vol(STRIKES, **MODEL, vol_type="normal") * math.sqrt(MODEL["expiry"])
    puts = [
        ql.bachelierBlackFormula(ql.Option.Put, strike, MODEL["forward"], deviation, 4.5)
        for strike, deviation in zip(STRIKES, deviations, strict=True)
    ]
    assert Smile(**MODEL).price(STRIKES, "put", discount=4.5) == pytest.approx(puts, rel=1e-10)


def test_the_distribution_has_the_models_moments():
    smile = Smile(**MODEL)
    places = np.linspace(-11, 11, 4001)
    offsets = 0.01 * np.sinh(places)
    mass = smile.density(smile.forward + offsets) * 0.01 * np.cosh(places)
    variance = smile.alpha**2 * math.expm1(smile.nu**2 * smile.expiry) / smile.nu**2
    moments = [simpson(mass * offsets**power, x=places) for power in range(3)]
    assert moments == pytest.approx([1.0, 0.0, variance], rel=1e-5, abs=1e-9)
    assert smile.cdf(smile.forward) == pytest.approx(simpson(mass[:2001], x=places[:2001]), rel=1e-5)
    assert smile.mass_at_zero == 0


@pytest.mark.parametrize("engine", ["auto", "hagan", "floch-kennedy"])
@pytest.mark.parametrize("option", ["call", "put"])
def test_greeks_are_differences_of_prices(engine, option):
    smile = Smile(**MODEL, engine=engine)

    def moved(size, **directions):
        changes = {name: getattr(smile, name) + size * part for name, part in directions.items()}
        return dataclasses.replace(smile, **changes)

    def slope(step, value=lambda smile: smile.price(STRIKES, option, 4.5), **directions):
        return (value(moved(step, **directions)) - value(moved(-step, **directions))) / (2 * step)

    expected = {
        "delta": slope(1e-5, forward=1),
        "bartlett_delta": slope(1e-5, forward=1, alpha=smile.rho * smile.nu),
        "gamma": slope(1e-5, lambda smile: smile.greeks(STRIKES, option, 4.5).delta, forward=1),
        "vega": slope(1e-6, alpha=1) / slope(1e-6, lambda smile: smile.vol(smile.forward, "normal"), alpha=1),
        "theta": -slope(1e-3, expiry=1),
        "d_alpha": slope(1e-6, alpha=1),
        "d_beta": np.zeros(5),
        "d_nu": slope(1e-4, nu=1),
        "d_rho": slope(1e-4, rho=1),
    }
    for name, values in smile.greeks(STRIKES, option, 4.5)._asdict().items():
        assert values == pytest.approx(expected[name], rel=1e-4), name


def test_hagans_engine_is_his_normal_formula():
    forward, expiry, alpha, _, nu, rho, _ = MODEL.values()
    z = nu / alpha * (forward - 0.01)
    x = math.log((math.sqrt(1 - 2 * rho * z + z * z) + z - rho) / (1 - rho))
    expected = alpha * z / x * (1 + (2 - 3 * rho**2) * nu**2 * expiry / 24)
    assert implied_vol(0.01, **MODEL, vol_type="normal", engine="hagan") == pytest.approx(expected, rel=1e-12)


def test_a_distant_barrier_gives_the_same_vols():
    model = MODEL | {"expiry": 1.0, "shift": [[math.inf], [0.5]]}
    unbounded, absorbed = implied_vol(STRIKES[1:4], **model, vol_type="normal", engine="pde")
    assert unbounded == pytest.approx(absorbed, rel=1e-5)
    assert not np.array_equal(unbounded, absorbed)


def test_shapes_are_kept():
    smile = Smile(**MODEL)
    for method in (smile.price, smile.density, smile.cdf, lambda strike: smile.vol(strike, "normal")):
        assert type(method(0.01)) is float
        assert method(np.full((2, 3), 0.01)).shape == (2, 3)
        assert method([]).shape == (0,)
    assert {type(value) for value in smile.greeks(0.01)} == {float}


def test_a_strike_out_of_reach_is_marked_and_worthless():
    smile = Smile(**MODEL | {"rho": -1.0})
    highest = smile.forward + smile.alpha / smile.nu
    assert smile.in_wing([-0.5, highest - 1e-4, highest + 1e-4]).tolist() == [False, False, True]
    assert smile.in_wing(0.0) is False
    assert smile.price(highest + 1e-4) < 1e-100 < smile.price(highest - 1e-4)


@pytest.mark.parametrize(
    ("call", "kind", "cause"),
    [
        (lambda: implied_vol(0.0, **MODEL), InputError, "no Black vol"),
        (lambda: implied_vol(0.0, **MODEL | {"beta": [0, 0.5]}, vol_type="normal"), InputError, "beta = 0.5"),
        (lambda: implied_vol(0.0, **MODEL | {"nu": 40}, vol_type="normal"), DomainError, "nu is a decimal"),
        (lambda: implied_vol(0.0, **MODEL, vol_type="normal", engine="fast"), InputError, "engine must be"),
        (lambda: Smile(**MODEL).vol(0.0), InputError, "no Black vol"),
        (lambda: Smile(**MODEL).greeks(0.0, vol_type="lognormal"), InputError, "no Black vol"),
        (lambda: Smile(**MODEL | {"beta": 1}), InputError, "beta must be 0"),
        (lambda: Smile(**MODEL | {"shift": -math.inf}), InputError, "shift must be finite, or inf"),
        (
            lambda: Smile(**MODEL | {"nu": 3, "rho": 0.99}, engine="hagan").price(0),
            DomainError,
            "broken down",
        ),
        (lambda: sabrnet.solve_pde(0.0, **MODEL, vol_type="normal"), InputError, "shift must be finite"),
    ],
)
def test_refusals(call, kind, cause):
    with pytest.raises(kind, match=cause):
        call()


@pytest.mark.parametrize("documented", [implied_vol, Smile, sabrnet.calibrate])
def test_the_docstrings_examples(documented):
    names = {"math": math, documented.__name__: documented}
    example = doctest.DocTestParser().get_doctest(documented.__doc__, names, documented.__name__, None, None)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted
    assert not result.failed
