"""CEV prices and quantiles beside QuantLib's, at equal accuracy."""

from functools import partial

import numpy as np
import QuantLib as ql
from timing import report, seconds

from sabrnet import cev

PDE_ACCURACY = 1e-6
ALPHA = 0.4
TODAY = ql.Settings.instance().evaluationDate
CURVE = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, ql.Actual365Fixed()))


def quantlib_puts(strikes, engine):
    exercise, prices = ql.EuropeanExercise(TODAY + 365), []
    for strike in strikes:
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), exercise)
        option.setPricingEngine(engine)
        prices.append(option.NPV())
    return np.array(prices)


def quantlib_quantiles(probabilities, beta):
    law = ql.CEVRNDCalculator(1.0, ALPHA, beta)
    return np.array([law.invcdf(probability, 1.0) for probability in probabilities])


def coarsest_accurate_engine(strike, beta, exact):
    for steps in (round(100 * 1.25**power) for power in range(20)):
        engine = ql.FdCEVVanillaEngine(1.0, ALPHA, beta, CURVE, steps // 8, steps, 2, 1.0, 1e-6)
        if abs(quantlib_puts([strike], engine)[0] - exact) <= PDE_ACCURACY:
            break
    return engine


def compare(label, ours, theirs, exact=None):
    if exact is None:
        agreement = f"apart by {np.abs(ours() - theirs()).max():.0e}"
    else:
        agreement = f"errors {np.abs(ours() - exact).max():.0e} and {np.abs(theirs() - exact).max():.0e}"
    report(f"CEV {label} ({agreement})", seconds(ours), seconds(theirs))


def main():
    strikes, probabilities = np.linspace(0.4, 2.0, 100).tolist(), np.linspace(0.05, 0.99, 100).tolist()
    for beta in (0.5, 1.5):
        model = {"forward": 1.0, "expiry": 1.0, "alpha": ALPHA, "beta": beta}
        compare(
            f"formula, beta = {beta}, 100 puts",
            partial(cev.price, strikes, **model),
            partial(quantlib_puts, strikes, ql.AnalyticCEVEngine(1.0, ALPHA, beta, CURVE)),
        )
        compare(
            f"law, beta = {beta}, 100 quantiles",
            partial(cev.quantile, probabilities, **model),
            partial(quantlib_quantiles, probabilities, beta),
        )
        exact = cev.price(1.1, **model)
        compare(
            f"PDE, beta = {beta}, one put",
            partial(cev.price, 1.1, **model, engine="pde"),
            partial(quantlib_puts, [1.1], coarsest_accurate_engine(1.1, beta, exact)),
            exact,
        )


if __name__ == "__main__":
    main()
