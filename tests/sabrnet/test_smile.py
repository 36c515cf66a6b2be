import dataclasses
import math
import pickle

import numpy as np
import pytest
import QuantLib
from scipy.integrate import simpson
from scipy.stats import lognorm, norm

import sabrnet
from sabrnet import Smile

RATES = {"forward": 0.01, "expiry": 5.0, "alpha": 0.045, "beta": 0.5, "nu": 0.4, "rho": -0.3, "shift": 0.03}
STRIKES = np.array([-0.02, -0.005, 0.01, 0.025, 0.05])


def bumped_greeks(smile, strikes, option, step):
    """Every Greek from its definition, by differences of prices."""

    def price(**moves):
        moved = {name: getattr(smile, name) + move for name, move in moves.items()}
        return dataclasses.replace(smile, **moved).price(strikes, option)

    def slope(size, **direction):
        up, down = (price(**{name: sign * size * x for name, x in direction.items()}) for sign in (1, -1))
        return (up - down) / (2 * size)

    level = smile.forward + smile.shift
    nudge = step * level
    atm_vols = [
        dataclasses.replace(smile, alpha=smile.alpha * x).vol(smile.forward) for x in (1 + step, 1 - step)
    ]
    return sabrnet.Greeks(
        delta=slope(nudge, forward=1),
        bartlett_delta=slope(nudge, forward=1, alpha=smile.rho * smile.nu / level**smile.beta),
        gamma=(price(forward=nudge) - 2 * price() + price(forward=-nudge)) / nudge**2,
        vega=slope(step * smile.alpha, alpha=1) * 2 * step * smile.alpha / (atm_vols[0] - atm_vols[1]),
        theta=-slope(step, expiry=1),
        d_alpha=slope(step * smile.alpha, alpha=1),
        d_beta=slope(step, beta=1),
        d_nu=slope(step, nu=1),
        d_rho=slope(step, rho=1),
    )


def assert_close(found, expected, share):
    """Each Greek, as a share of its largest size along the strikes."""
    for name, ours, theirs in zip(sabrnet.Greeks._fields, found, expected, strict=True):
        assert ours == pytest.approx(theirs, abs=share * np.abs(theirs).max()), name


@pytest.mark.parametrize("option", ["call", "put"])
@pytest.mark.parametrize("engine", ["network", "hagan"])
def test_greeks_are_the_derivatives_of_the_price(engine, option):
    smile = Smile(**RATES, engine=engine)
    assert_close(smile.greeks(STRIKES, option), bumped_greeks(smile, STRIKES, option, 2e-4), 2e-5)


def test_greeks_agree_with_differences_of_the_pdes_prices():
    exact = Smile(**RATES, engine="pde")
    expected = bumped_greeks(exact, STRIKES, "call", 2e-2)
    for smile in (exact, Smile(**RATES)):
        assert_close(smile.greeks(STRIKES), expected, 3e-3)


def test_price_and_distribution_agree_with_differences_of_the_pdes_prices():
    step = 2e-4
    below, puts, above = Smile(**RATES, engine="pde").price(np.add.outer([-step, 0, step], STRIKES), "put")
    for smile in (Smile(**RATES), Smile(**RATES, engine="pde")):
        assert smile.price(STRIKES, "put") == pytest.approx(puts, rel=1e-3)
        assert smile.cdf(STRIKES) == pytest.approx((above - below) / (2 * step), abs=5e-4)
        assert smile.density(STRIKES) == pytest.approx((above - 2 * puts + below) / step**2, rel=1e-2)


def test_without_vol_of_vol_beta_one_is_blacks_model():
    smile = Smile(forward=80.0, expiry=2.0, alpha=0.25, beta=1.0, nu=0.0, rho=0.0, engine="floch-kennedy")
    deviation = 0.25 * math.sqrt(2)
    black = QuantLib.BlackCalculator(QuantLib.PlainVanillaPayoff(QuantLib.Option.Put, 70), 80, deviation, 0.9)
    greeks = smile.greeks(70, "put", discount=0.9)
    assert smile.price(70, "put", discount=0.9) == pytest.approx(black.value(), rel=1e-12)
    assert greeks.delta == pytest.approx(black.deltaForward(), rel=1e-8)
    assert greeks.gamma == pytest.approx(black.gammaForward(), rel=1e-7)
    assert greeks.vega == pytest.approx(black.vega(2.0), rel=1e-8)
    law = lognorm(deviation, scale=80 * math.exp(-(deviation**2) / 2))
    assert [smile.cdf(70), smile.density(70)] == pytest.approx([law.cdf(70), law.pdf(70)], rel=1e-7)


def test_without_vol_of_vol_beta_zero_is_brownian_motion_absorbed_at_zero():
    smile = Smile(forward=1.0, expiry=1.0, alpha=0.7, beta=0.0, nu=0.0, rho=0.0)
    free, image = norm(1, 0.7), norm(-1, 0.7)
    strikes = np.array([0.0, 0.1, 0.5, 1.0, 2.0])
    assert smile.mass_at_zero == pytest.approx(2 * free.cdf(0), abs=1e-5)
    assert smile.cdf(strikes) == pytest.approx(free.cdf(strikes) + image.sf(strikes), abs=2e-3)
    assert smile.density(strikes) == pytest.approx(free.pdf(strikes) - image.pdf(strikes), abs=2e-2)


def test_the_density_and_the_mass_at_zero_add_up_to_one_and_average_to_the_forward():
    smile = Smile(**RATES)
    levels = np.geomspace(1e-5, 20.0, 2001)
    density = smile.density(levels - 0.03)
    assert smile.mass_at_zero > 0.01
    assert simpson(density, x=levels) + smile.mass_at_zero == pytest.approx(1, abs=2e-3)
    assert simpson(density * levels, x=levels) == pytest.approx(0.04, rel=1e-4)


def test_normal_vega_at_the_money_is_bacheliers():
    vega = Smile(**RATES).greeks(0.01, vol_type="normal").vega
    assert vega == pytest.approx(math.sqrt(5 / (2 * math.pi)), rel=1e-9)


@pytest.mark.parametrize("engine", ["network", "hagan", "floch-kennedy", "pde"])
def test_nothing_jumps_near_the_money(engine):
    smile = Smile(forward=1.0, expiry=0.25, alpha=0.1, beta=0.6, nu=1.2, rho=-0.5, engine=engine)
    gaps = np.outer([-1, 1], np.geomspace(1e-12, 1e-3, 40)).ravel()
    strikes = np.append(1 + gaps, 1.0)
    for values in (smile.vol(strikes), smile.density(strikes), smile.cdf(strikes), *smile.greeks(strikes)):
        smooth = np.polynomial.Polynomial.fit(strikes, values, 4)
        assert values == pytest.approx(
            smooth(strikes), abs=(1e-4 if engine == "pde" else 1e-5) * np.abs(values).max()
        )


@pytest.mark.parametrize(
    "edge",
    [{"beta": 0.0}, {"beta": 1.0}, {"nu": 0.0}, {"nu": 2.5}, {"rho": -1.0}, {"rho": 1.0}, {"alpha": 1.5}],
)
def test_greeks_on_the_domains_edge_continue_those_inside(edge):
    inner = {
        "forward": 1.0,
        "expiry": 1.0,
        "alpha": 0.3,
        "beta": 0.5,
        "nu": 0.5,
        "rho": -0.3,
        "engine": "network",
    }
    ((name, value),) = edge.items()
    inside = value + math.copysign(5e-4, inner[name] - value)
    strikes = np.array([0.8, 1.0, 1.2])
    on_edge, near = (Smile(**{**inner, name: x}).greeks(strikes) for x in (value, inside))
    assert np.array(on_edge) == pytest.approx(np.array(near), rel=1e-2, abs=1e-3)


def test_strikes_at_or_below_minus_the_shift_are_certain_to_be_exercised():
    smile, strikes = Smile(**RATES), np.array([-0.05, -0.03])
    assert smile.price(strikes) == pytest.approx(0.01 - strikes)
    assert list(smile.price(strikes, "put")) == list(smile.density(strikes)) == [0, 0]
    assert list(smile.cdf(strikes)) == [0, smile.mass_at_zero]
    assert smile.greeks(-0.05, discount=0.9) == (0.9, 0.9, *7 * [0.0])
    with pytest.raises(sabrnet.InputError, match="shift"):
        smile.vol(-0.05)


def test_says_which_engine_it_uses_and_which_strikes_lie_in_the_wing():
    smile = Smile(forward=1.0, expiry=0.01, alpha=0.2, beta=1.0, nu=0.1, rho=0.0)
    assert smile.engine_used == "network"
    assert list(smile.in_wing(np.exp(0.02 * np.array([-18, -15, 0, 15, 18])))) == [
        True,
        False,
        False,
        False,
        True,
    ]
    assert dataclasses.replace(smile, nu=65.0).engine_used == "pde"
    with pytest.raises(sabrnet.DomainError, match="nu"):
        dataclasses.replace(smile, nu=65.0, engine="network")


def test_arrays_broadcast_and_scalars_give_floats():
    smile = Smile(**RATES)
    scalars = [smile.vol(0.02), smile.price(0.02), smile.density(0.02), smile.cdf(0.02), *smile.greeks(0.02)]
    assert {type(value) for value in scalars} == {float}
    assert smile.in_wing(0.02) is False
    assert smile.price(STRIKES, discount=[[1.0], [0.5]]).shape == (2, 5)
    assert smile.greeks([]).gamma.shape == smile.density([]).shape == smile.price([]).shape == (0,)


def test_survives_the_trip_to_a_worker_process():
    smile = Smile(**RATES)
    assert pickle.loads(pickle.dumps(smile)).vol(0.02) == smile.vol(0.02)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Smile(**{**RATES, "rho": -1.2}), "rho = -1.2"),
        (lambda: Smile(**{**RATES, "alpha": [0.1, 0.2]}), "one number"),
        (lambda: Smile(**{**RATES, "forward": -0.04}), "shift above 0.04"),
        (lambda: Smile(**RATES).price(0.01, "collar"), "option"),
        (lambda: Smile(**RATES).price(0.01, discount=-1), "discount"),
        (lambda: Smile(**RATES).greeks(STRIKES, discount=[1, 1]), "broadcast"),
        (lambda: Smile(**RATES).density(math.nan), "strike"),
    ],
)
def test_a_bad_argument_is_named(call, words):
    with pytest.raises(sabrnet.InputError, match=words):
        call()


def test_a_pickled_smile_does_not_carry_the_released_weights():
    smile = Smile(forward=100, expiry=1, alpha=0.2, beta=1, nu=0.5, rho=-0.4)
    vol = smile.vol(90.0)
    pickled = pickle.dumps(smile)
    assert len(pickled) < 500
    assert pickle.loads(pickled).vol(90.0) == vol
