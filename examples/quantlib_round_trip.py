"""Bring Hagan marks from QuantLib into the exact model, and hand them back: as parameters, and as vols.

Needs `pip install QuantLib`.
"""

import numpy as np
import pandas as pd
import QuantLib

import sabrnet

forward, expiry, shift = 0.03, 5.0, 0.02
alpha, beta, nu, rho = 0.04, 0.5, 0.4, -0.3
strikes = np.linspace(0.005, 0.08, 16)


def quantlib_vols(alpha: float, beta: float, nu: float, rho: float) -> np.ndarray:
    section = QuantLib.SabrSmileSection(expiry, forward, [alpha, beta, nu, rho], shift)
    return np.array([section.volatility(strike) for strike in strikes])


marked = quantlib_vols(alpha, beta, nu, rho)
marks = {
    "forward": forward,
    "expiry": expiry,
    "shift": shift,
    "alpha": alpha,
    "beta": beta,
    "nu": nu,
    "rho": rho,
}

# The same numbers mean another smile in the exact model.
unconverted_gap = np.abs(sabrnet.Smile(**marks).vol(strikes) - marked).max()
print(f"marks taken as they are: {unconverted_gap * 1e4:.1f} bp from QuantLib's vols")

exact = sabrnet.from_hagan(**marks, strikes=strikes)
print(f"converted: {exact.smile}, {exact.max_error * 1e4:.1f} bp remain")

hagan = sabrnet.to_hagan(exact.smile, strikes=strikes).smile
round_trip_gap = np.abs(quantlib_vols(hagan.alpha, hagan.beta, hagan.nu, hagan.rho) - marked).max()
print(f"and back: {hagan}, {round_trip_gap * 1e4:.2f} bp from where it began")

# Hagan's formula only comes close. As a cube of vols, QuantLib's own pricers get the exact smile.
years, tenor, strike = QuantLib.Actual365Fixed(), 10, 0.05
today = QuantLib.Date(20, 3, 2026)
with QuantLib.SavedSettings():
    QuantLib.Settings.instance().evaluationDate = today
    curve = QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(today, 0.03, years))
    index = QuantLib.EuriborSwapIsdaFixA(QuantLib.Period(tenor, QuantLib.Years), curve)
    fixing = QuantLib.TARGET().advance(today, QuantLib.Period("5Y"))
    start = index.valueDate(fixing)

    parameters = {name: getattr(exact.smile, name) for name in marks}
    parameters |= {"expiry": years.yearFraction(today, fixing), "forward": index.fixing(fixing)}
    smile = sabrnet.Smile(**parameters)
    cube = sabrnet.Surface(pd.DataFrame([parameters]).assign(tenor=tenor))
    vols = QuantLib.SwaptionVolatilityStructureHandle(
        sabrnet.quantlib.swaption_cube(cube, index, dates=[fixing])
    )

    swap = QuantLib.MakeVanillaSwap(
        index.tenor(), index.iborIndex(), strike, QuantLib.Period(), effectiveDate=start
    )
    swaption = QuantLib.Swaption(swap, QuantLib.EuropeanExercise(fixing))
    swaption.setPricingEngine(QuantLib.BlackSwaptionEngine(curve, vols))
    price = smile.price(strike, "payer", discount=abs(swap.fixedLegBPS()) * 1e4)
    swaption_gap = abs(swaption.NPV() / price - 1)
    print(f"a payer swaption: {price:.6f}, and a relative {swaption_gap:.0e} away in QuantLib's engine")

    coupon = QuantLib.CmsCoupon(start + 365, 1.0, start, start + 365, index.fixingDays(), index)
    coupon.setPricer(QuantLib.LinearTsrPricer(vols, QuantLib.makeQuoteHandle(0.0)))
    fixed_leg = pd.DataFrame(
        {
            "end": years.yearFraction(today, flow.date()),
            "accrual": flow.accrualPeriod(),
            "discount": curve.discount(flow.date()),
        }
        for flow in map(QuantLib.as_coupon, swap.fixedLeg())
    )
    payment = years.yearFraction(today, coupon.date())
    # QuantLib's pricer stops at 200% less the shift.
    cms = sabrnet.rates.Cms(smile, fixed_leg=fixed_leg, payment=payment, upper_bound=2.0 - shift)
    cms_gap = abs(coupon.rate() - cms.rate)
    print(f"a CMS coupon: {cms.convexity * 1e4:.2f} bp of convexity, and a gap of {cms_gap * 1e4:.4f} bp")
