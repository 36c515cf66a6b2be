import dataclasses
import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from sabrnet import InputError, Surface
from sabrnet.quantlib import caplet_vols
from sabrnet.rates import strip_caplets

GRID = {"expiry": [1, 3, 10], "forward": 0.03, "nu": [0.7, 0.5, 0.3], "rho": -0.1}
SHIFTED = pd.DataFrame({**GRID, "alpha": 0.04, "beta": 0.5, "shift": 0.02})
NORMAL = pd.DataFrame({**GRID, "alpha": 0.009, "beta": 0.0, "shift": math.inf})


@pytest.mark.parametrize(
    ("marks", "vol_type"), [(SHIFTED, "lognormal"), (SHIFTED, "normal"), (NORMAL, "normal")]
)
def test_quantlibs_engines_give_our_prices_of_caps(today, curve, marks, vol_type):
    surface, index = Surface(marks), ql.Euribor6M(curve)
    leg = ql.MakeCapFloor(ql.CapFloor.Cap, ql.Period("10Y"), index, 0.03).floatingLeg()
    coupons = [ql.as_floating_rate_coupon(flow) for flow in leg]
    vols = caplet_vols(surface, index, leg=leg, vol_type=vol_type)
    engine_type = ql.BachelierCapFloorEngine if vol_type == "normal" else ql.BlackCapFloorEngine
    engine, gaps = engine_type(curve, ql.OptionletVolatilityStructureHandle(vols)), []
    for kind, strike in [(ql.Floor, -0.019), (ql.Floor, 0.0), (ql.Cap, 0.03), (ql.Cap, 0.06), (ql.Cap, 0.2)]:
        cap, ours = kind(leg, [strike]), 0.0
        cap.setPricingEngine(engine)
        for coupon in coupons:
            smile = surface.smile((coupon.fixingDate() - today) / 365)
            annuity = coupon.accrualPeriod() * curve.discount(coupon.date())
            ours += dataclasses.replace(smile, forward=coupon.indexFixing()).price(
                strike, kind.__name__, annuity
            )
        gaps.append(cap.NPV() / ours - 1)
    print(f"caps: {np.abs(gaps).max():.1e}")
    assert np.abs(gaps).max() < 1e-4


def test_stripped_overnight_caplets_give_quantlibs_premium_at_the_flat_vol(today, curve):
    index, strike = ql.Sofr(curve), 0.03
    schedule = ql.MakeSchedule(
        today + 4, today + 735, ql.Period("3M"), calendar=index.fixingCalendar(), forwards=True
    )
    coupons = [ql.as_overnight_indexed_coupon(flow) for flow in ql.OvernightLeg([1.0], schedule, index)]
    caplets = pd.DataFrame(
        {
            "start": (coupon.accrualStartDate() - today) / 365,
            "end": (coupon.accrualEndDate() - today) / 365,
            "expiry": (coupon.fixingDate() - today) / 365,
            "accrual": coupon.accrualPeriod(),
            "forward": coupon.rate(),
            "discount": curve.discount(coupon.date()),
        }
        for coupon in coupons
    )
    caps = pd.DataFrame({"term": [1, 2], "strike": strike, "vol": [0.009, 0.01], "vol_type": "normal"})
    fit = strip_caplets(caps, caplets, rate="overnight", shift=math.inf, nu=0.5, rho=0.1)

    def premium(vols, effective):
        pricer = ql.BlackCompoundingOvernightIndexedCouponPricer(
            ql.OptionletVolatilityStructureHandle(vols), effective
        )
        capped = [
            ql.CappedFlooredOvernightIndexedCoupon(coupon, strike, ql.nullDouble(), True)
            for coupon in coupons
        ]
        for coupon in capped:
            coupon.setPricer(pricer)
        return ql.CashFlows.npv(capped, curve, False)

    flat = ql.ConstantOptionletVolatility(
        today, ql.NullCalendar(), ql.Following, 0.01, ql.Actual365Fixed(), ql.Normal
    )
    for leg in (None, coupons):
        assert premium(caplet_vols(fit.surface, index, leg=leg), True) == pytest.approx(
            premium(flat, False), rel=2e-5
        )


def test_the_tolerance_holds_in_the_wings_and_vols_are_flat_before_the_first_date():
    surface = Surface(SHIFTED)
    vols, strikes = caplet_vols(surface, ql.Euribor6M()), 0.05 * np.geomspace(1e-3, 1e3, 701) - 0.02
    for expiry in (1.0, 3.0, 10.0):
        found = [vols.volatility(expiry, strike) for strike in strikes]
        assert found == pytest.approx(surface.smile(expiry).vol(strikes), rel=1e-5)
    assert vols.volatility(0.1, 0.08) == pytest.approx(vols.volatility(1.0, 0.08))


@pytest.mark.parametrize("expiry", [1 / 365, 1.0])
def test_one_smile_is_enough(expiry):
    surface = Surface(NORMAL[:1].assign(expiry=expiry))
    expected = surface.smile(expiry).vol(0.031, "normal")
    assert caplet_vols(surface, ql.Sofr()).volatility(expiry, 0.031) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("term", "message"), [("12Y", "within the surface's 10 years"), (None, "must have a floating coupon")]
)
def test_a_leg_must_fix_within_the_surface(today, curve, term, message):
    index = ql.Euribor6M(curve)
    cap = term and ql.MakeCapFloor(ql.CapFloor.Cap, ql.Period(term), index, 0.03)
    with pytest.raises(InputError, match=message):
        caplet_vols(
            Surface(NORMAL), index, leg=cap.floatingLeg() if cap else [ql.SimpleCashFlow(1, today + 9)]
        )


def test_several_shifts_need_normal_vols():
    surface = Surface(SHIFTED.assign(shift=[0.02, 0.02, 0.03]))
    with pytest.raises(InputError, match=r"from 0\.02 to 0\.03: pass vol_type='normal'"):
        caplet_vols(surface, ql.Euribor6M())
    vols = caplet_vols(surface, ql.Euribor6M(), vol_type="normal")
    assert vols.volatility(10.0, -0.025) == pytest.approx(surface.smile(10).vol(-0.025, "normal"), rel=1e-5)
