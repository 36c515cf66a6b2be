"""FX smiles from quotes by delta, checked with QuantLib's deltas and prices."""

import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from sabrnet import InputError, Smile, fx
from sabrnet_solvers import fx_delta

# Clark (2011), Foreign Exchange Option Pricing: EURUSD at one year.
# The figures are as FinancePy's and rateslib's tests quote them.
SPOT, DOMESTIC, FOREIGN = 1.3465, math.exp(-0.0294), math.exp(-0.0346)
FORWARD = SPOT * FOREIGN / DOMESTIC
DELTAS = {"delta_type": "spot", "premium_adjusted": False, "foreign_discount": FOREIGN}
CLARK = {"forward": FORWARD, "expiry": 1.0, "atm": 0.1825, "strangle_type": "market", **DELTAS}
CLARK |= {"risk_reversals": {0.25: -0.006}, "strangles": {0.25: 0.0095}}
KINDS = {
    ("spot", False): ql.DeltaVolQuote.Spot,
    ("spot", True): ql.DeltaVolQuote.PaSpot,
    ("forward", False): ql.DeltaVolQuote.Fwd,
    ("forward", True): ql.DeltaVolQuote.PaFwd,
}


def calculator(sign, kind, vol):
    return ql.BlackDeltaCalculator(sign, kind, SPOT, DOMESTIC, FOREIGN, vol)


def test_clarks_parameters_and_strikes():
    smile = fx.calibrate(**CLARK, engine="hagan").smile
    assert [smile.alpha, smile.nu, smile.rho] == pytest.approx([0.174311, 0.81694, -0.11268], abs=1e-4)
    assert smile.strike_for_delta([-0.25, 0.25], **DELTAS) == pytest.approx([1.2034, 1.5410], abs=1e-4)


@pytest.mark.parametrize(("delta_type", "adjusted"), KINDS)
@pytest.mark.parametrize(
    ("atm_type", "reversal"), [("delta-neutral", -0.006), ("forward", -0.006), ("delta-neutral", -0.06)]
)
def test_the_exact_model_reprices_the_three_quotes(delta_type, adjusted, atm_type, reversal):
    deltas = DELTAS | {"delta_type": delta_type, "premium_adjusted": adjusted}
    smile = fx.calibrate(**CLARK | deltas | {"risk_reversals": {0.25: reversal}}, atm_type=atm_type).smile
    kind, flat = KINDS[delta_type, adjusted], 0.1825 + 0.0095

    neutral = calculator(1, kind, 0.1825).atmStrike(ql.DeltaVolQuote.AtmDeltaNeutral)
    assert smile.vol(FORWARD if atm_type == "forward" else neutral) == pytest.approx(0.1825, abs=1e-6)
    put, call = smile.vol_for_delta([-0.25, 0.25], **deltas)
    assert call - put == pytest.approx(reversal, abs=1e-6)
    legs = {sign: calculator(sign, kind, flat).strikeFromDelta(sign * 0.25) for sign in (-1, 1)}
    quoted = sum(ql.blackFormula(sign, strike, FORWARD, flat) for sign, strike in legs.items())
    assert smile.price(legs[-1], "put") + smile.price(legs[1], "call") == pytest.approx(quoted, abs=1e-6)


def test_five_quotes_of_a_sabr_smile_give_it_back():
    smile = Smile(forward=FORWARD, expiry=1.0, alpha=0.12, beta=1.0, nu=0.9, rho=-0.5, engine="hagan")
    wings = {delta: smile.vol_for_delta([-delta, delta], **DELTAS) for delta in (0.1, 0.25)}
    atm = smile.vol(FORWARD)
    common = {
        "forward": FORWARD,
        "expiry": 1.0,
        "atm": atm,
        "atm_type": "forward",
        "engine": "hagan",
        **DELTAS,
    }
    reversals = {delta: call - put for delta, (put, call) in wings.items()}

    def market_strangle(delta):
        def excess(flat):
            legs = {w: calculator(w, KINDS["spot", False], flat).strikeFromDelta(w * delta) for w in (-1, 1)}
            price = ql.blackFormula
            return sum(
                price(w, k, FORWARD, flat) - price(w, k, FORWARD, smile.vol(k)) for w, k in legs.items()
            )

        return ql.Brent().solve(excess, 1e-12, atm, 0.01) - atm

    for quotes in (
        {
            "vols": {
                sign * d: vol for d, pair in wings.items() for sign, vol in zip((-1, 1), pair, strict=True)
            }
        },
        {"strangle_type": "smile", "strangles": {d: pair.mean() - atm for d, pair in wings.items()}},
        {"strangle_type": "market", "strangles": {d: market_strangle(d) for d in wings}},
    ):
        fitted = fx.calibrate(
            **common, **quotes, risk_reversals=None if "vols" in quotes else reversals
        ).smile
        assert [fitted.alpha, fitted.nu, fitted.rho] == pytest.approx([0.12, 0.9, -0.5], abs=1e-5)


@pytest.mark.parametrize(("delta_type", "adjusted"), KINDS)
@pytest.mark.parametrize("delta", [-0.9, -0.05, 0.05, 0.6])
def test_a_smiles_strike_has_the_delta_at_its_own_vol(delta_type, adjusted, delta):
    smile = Smile(forward=FORWARD, expiry=1.0, alpha=0.2, beta=1.0, nu=0.8, rho=-0.4)
    strike = smile.strike_for_delta(
        delta, delta_type=delta_type, premium_adjusted=adjusted, foreign_discount=FOREIGN
    )
    theirs = calculator(1 if delta > 0 else -1, KINDS[delta_type, adjusted], smile.vol(strike))
    assert theirs.strikeFromDelta(delta) == pytest.approx(strike, rel=1e-7)


@given(st.floats(0.001, 1.5), st.floats(-3, 3), st.sampled_from([-1.0, 1.0]), st.booleans())
def test_strikes_invert_deltas_above_the_peak(vol, deviations, sign, adjusted):
    log_strikes, vols = vol * np.array([deviations, deviations + 1e-2]), np.full(2, vol)
    delta, beyond = fx_delta.deltas(sign, log_strikes, vols, adjusted)
    found = fx_delta.log_strikes(np.array([delta]), vols[:1], adjusted)
    assert fx_delta.deltas(sign, found, vols[:1], adjusted) == pytest.approx(delta, rel=1e-9)
    assert found[0] == pytest.approx(log_strikes[0], abs=0.02 * vol) or (
        beyond > delta and found > log_strikes[0]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        *(({name: None}, name) for name in (*DELTAS, "strangle_type", "atm")),
        ({"atm": 18.25}, "atm must be a decimal"),
        ({"risk_reversals": {25: -0.006}}, "deltas between 0 and 0.5"),
        ({"risk_reversals": {0.1: -0.006}}, "the same deltas"),
        ({"risk_reversals": {0.25: -0.6}}, "leave a vol of"),
        ({"strangles": 0.0095}, "must map deltas"),
        ({"vols": {0.9: 0.2}, "premium_adjusted": True}, "no strike has a delta of 0.9"),
    ],
)
def test_faults_are_named(change, message):
    with pytest.raises(InputError, match=message):
        fx.calibrate(**CLARK | change)


@pytest.mark.parametrize(
    ("shift", "delta", "message"), [(0, 0.98, "no strike"), (0, 0, "is 0"), (1, 0.2, "shift")]
)
def test_deltas_that_a_smile_has_not(shift, delta, message):
    smile = Smile(forward=FORWARD, expiry=1.0, alpha=0.2, beta=1.0, nu=0.8, rho=-0.4, shift=shift)
    with pytest.raises(InputError, match=message):
        smile.vol_for_delta(delta, **DELTAS)
