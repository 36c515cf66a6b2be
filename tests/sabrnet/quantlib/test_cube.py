import dataclasses
import math
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from sabrnet import InputError, SabrnetWarning, Surface
from sabrnet.quantlib import swaption_cube
from sabrnet.rates import Cms

GRID = {"expiry": [0.5, 0.5, 10, 10], "tenor": [2, 10, 2, 10], "nu": [0.9, 0.7, 0.35, 0.3], "rho": -0.1}
SHIFTED = pd.DataFrame(
    {**GRID, "forward": 0.03, "alpha": 0.04, "beta": 0.5, "shift": [0.02, 0.02, 0.03, 0.02]}
)
NORMAL = pd.DataFrame({**GRID, "forward": 0.0, "alpha": 0.009, "beta": 0.0, "shift": math.inf})
CARRIERS = pytest.mark.parametrize(
    ("marks", "vol_type"),
    [(SHIFTED, "lognormal"), (SHIFTED, "normal"), (NORMAL, "normal")],
    ids=["shifted", "shifted as normal", "normal SABR"],
)


def euribor_swaps(curve, years=10):
    return ql.EuriborSwapIsdaFixA(ql.Period(years, ql.Years), curve)


def our_smile(surface, vols, date, tenor, forward):
    time = vols.timeFromReference(date)
    return dataclasses.replace(surface.smile(min(time, 10), tenor), expiry=time, forward=forward)


@CARRIERS
def test_quantlibs_engines_give_our_prices_of_swaptions(today, curve, marks, vol_type):
    surface, own_date = Surface(marks), ql.Date(17, 6, 2030)
    vols = swaption_cube(surface, euribor_swaps(curve), dates=[own_date], tenors=[5], vol_type=vol_type)
    engine_type = ql.BachelierSwaptionEngine if vol_type == "normal" else ql.BlackSwaptionEngine
    engine, gaps = engine_type(curve, ql.SwaptionVolatilityStructureHandle(vols)), []
    for date, tenor in [
        (ql.TARGET().advance(today, 6, ql.Months), 2),
        (own_date, 5),
        (vols.optionDates()[-1], 10),
    ]:
        index = euribor_swaps(curve, tenor)
        smile = our_smile(surface, vols, date, tenor, index.fixing(date))
        for offset in np.array([-1.4, -0.5, 0, 1, 3]) * 0.009 * math.sqrt(smile.expiry):
            side, strike = ql.Swap.Payer if offset > 0 else ql.Swap.Receiver, smile.forward + offset
            swap = ql.MakeVanillaSwap(
                index.tenor(),
                index.iborIndex(),
                strike,
                ql.Period(),
                effectiveDate=index.valueDate(date),
                swapType=side,
            )
            swaption = ql.Swaption(swap, ql.EuropeanExercise(date))
            swaption.setPricingEngine(engine)
            gaps.append(swaption.NPV() / smile.price(strike, side, abs(swap.fixedLegBPS()) * 1e4) - 1)
    print(f"swaptions: {np.abs(gaps).max():.1e}")
    assert np.abs(gaps).max() < 1e-4


@CARRIERS
def test_every_node_meets_the_tolerance_in_its_wings(curve, marks, vol_type):
    surface = Surface(marks)
    vols = swaption_cube(surface, euribor_swaps(curve), vol_type=vol_type, tolerance=1e-4)
    assert [str(period) for period in vols.optionTenors()] == ["6M", "10Y"]
    spread = np.sinh(np.random.default_rng(0).uniform(-6, 6, 1000)) / math.sinh(6)
    for date in vols.optionDates():
        for tenor in (2, 10):
            section = vols.smileSection(date, ql.Period(tenor, ql.Years))
            smile = our_smile(surface, vols, date, tenor, section.atmLevel())
            if marks is NORMAL:
                strikes = smile.forward + 8 * math.sqrt(smile.expiry) * spread
            else:
                strikes = (smile.forward + smile.shift) * np.where(
                    spread < 0, 100, 1000
                ) ** spread - smile.shift
                assert vol_type != "normal" or section.optionPrice(-smile.shift - 1e-3, ql.Option.Put) < 1e-12
            found = [section.volatility(strike) for strike in strikes]
            assert found == pytest.approx(smile.vol(strikes, vol_type), rel=1e-4)
            assert section.volatility(1e6) == pytest.approx(section.volatility(1e5))


@CARRIERS
@pytest.mark.parametrize("mean_reversion", [0.0, 0.05])
def test_quantlibs_pricer_gives_our_cms(today, curve, marks, vol_type, mean_reversion):
    surface, index = Surface(marks), euribor_swaps(curve)
    vols = swaption_cube(surface, index, vol_type=vol_type)
    fixing = vols.optionDates()[-1]
    start, smile = index.valueDate(fixing), our_smile(surface, vols, fixing, 10, index.fixing(fixing))
    coupon = ql.CmsCoupon(start + 365, 1.0, start, start + 365, 2, index)
    swap = ql.MakeVanillaSwap(index.tenor(), index.iborIndex(), 0.0, ql.Period(), effectiveDate=start)
    leg = [ql.as_coupon(flow) for flow in swap.fixedLeg()]
    fixed_leg = pd.DataFrame(
        [((flow.date() - today) / 365, flow.accrualPeriod(), curve.discount(flow.date())) for flow in leg],
        columns=["end", "accrual", "discount"],
    )
    payment = (coupon.date() - today) / 365
    ours = Cms(smile, fixed_leg=fixed_leg, payment=payment, mean_reversion=mean_reversion, upper_bound=1.0)

    shift = smile.shift if vol_type == "lognormal" else 0.0  # QuantLib takes it off the bounds of Black vols
    settings = ql.LinearTsrPricerSettings()
    settings.withRateBound(ours.lower_bound + shift, 1.0 + shift)
    pricer = ql.LinearTsrPricer(
        ql.SwaptionVolatilityStructureHandle(vols), ql.makeQuoteHandle(mean_reversion), curve, settings
    )
    coupon.setPricer(pricer)
    rates = [coupon.rate(), pricer.capletRate(0.05), pricer.floorletRate(0.02)]
    gaps = np.array(rates) - [ours.rate, ours.price(0.05, "caplet"), ours.price(0.02, "floorlet")]
    print(f"CMS: {np.abs(gaps).max() * 1e4:.4f} bp on a convexity of {ours.convexity * 1e4:.1f} bp")
    assert ours.convexity > 30e-4
    assert np.abs(gaps).max() < 0.05e-4


def test_an_overnight_index_gives_its_own_forwards(today, curve):
    def swaps(years):
        return ql.OvernightIndexedSwapIndex(
            "SOFR", ql.Period(years, ql.Years), 2, ql.USDCurrency(), ql.Sofr(curve)
        )

    vols = swaption_cube(Surface(NORMAL), swaps(10), tolerance=1e-2)
    date = vols.optionDates()[0]
    assert vols.atmStrike(date, ql.Period(2, ql.Years)) == pytest.approx(swaps(2).fixing(date), abs=1e-12)


def test_one_smile_at_a_broken_expiry_makes_a_cube_on_a_holiday(today, curve):
    ql.Settings.instance().evaluationDate = today + 1  # a Saturday
    surface = Surface(NORMAL[:1].assign(expiry=14 / 365))
    vols = swaption_cube(surface, euribor_swaps(curve))
    date, tenor = vols.optionDates()[0], ql.Period(2, ql.Years)
    assert date - vols.referenceDate() >= 14
    expected = dataclasses.replace(surface.smile(14 / 365), expiry=vols.timeFromReference(date)).vol(
        0.002, "normal"
    )
    assert vols.volatility(date, tenor, vols.atmStrike(date, tenor) + 0.002) == pytest.approx(
        expected, rel=1e-5
    )


def test_a_missing_corner_is_filled_with_a_warning(curve):
    with pytest.warns(SabrnetWarning, match="the tenor 10 stop before the last expiry"):
        vols = swaption_cube(Surface(NORMAL[:3].assign(nu=0.0)), euribor_swaps(curve), tolerance=1e-3)
    assert vols.volatility(10.0, 10.0, 0.05) == pytest.approx(0.009)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"surface": Surface(NORMAL[::2].drop(columns="tenor"))}, "must be a cube"),
        ({"surface": Surface(NORMAL.assign(tenor=[2, 2.04, 2, 2.04]))}, "whole months"),
        (
            {"surface": Surface(SHIFTED.assign(shift=-0.029, alpha=0.01))},
            r"forward \+ shift must be positive",
        ),
        ({"index": ql.Euribor6M()}, "index must be a QuantLib.SwapIndex"),
        ({"index": ql.EuriborSwapIsdaFixA(ql.Period("10Y"))}, "must have a forwarding curve"),
        ({"tenors": [30]}, "tenor must be"),
        ({"vol_type": "lognormal"}, "has no Black vol"),
    ],
)
def test_bad_input_is_named(curve, changes, message):
    with pytest.raises(InputError, match=message):
        swaption_cube(**{"surface": Surface(NORMAL), "index": euribor_swaps(curve), **changes})


def test_the_example_prices_alike_on_both_sides():
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "quantlib_round_trip.py"))
    assert example["swaption_gap"] < 1e-4
    assert example["cms_gap"] < 0.05e-4 < example["cms"].convexity / 100
