"""Heston prices, densities and exact draws beside QuantLib's, at equal accuracy.

QuantLib's Python package has no CLV model, so that has no peer here.
"""

from functools import partial

import numpy as np
import QuantLib as ql
from cev import TODAY, quantlib_puts
from timing import report, seconds

from sabrnet.heston import Heston

ACCURACY = 1e-8
PAYOFF_ACCURACY = 3e-3  # at any tolerance, QuantLib's engine stays about 2e-3 from this put
PATHS = 200
MODEL = Heston(spot=100, rate=0.1, dividend=0.05, v0=0.09, kappa=1.0, theta=0.06, sigma=0.4, rho=-0.75)


def quantlib_process(*scheme):
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, value, ql.Actual365Fixed()))
        for value in (MODEL.rate, MODEL.dividend)
    )
    variance = (MODEL.v0, MODEL.kappa, MODEL.theta, MODEL.sigma, MODEL.rho)
    return ql.HestonProcess(rate, dividend, ql.QuoteHandle(ql.SimpleQuote(MODEL.spot)), *variance, *scheme)


def quantlib_densities(spots, calculator):
    return np.array([calculator.pdf(np.log(spot), 1.0) / spot for spot in spots])


def quantlib_draws(process, normals):
    start = process.initialValues()
    return [process.evolve(0.0, start, 5.0, ql.Array(row))[0] for row in normals]


def compare(label, ours, candidates, exact, accuracy=ACCURACY):
    """Time the first of QuantLib's settings, cheapest first, that is accurate enough."""
    theirs = next(work for work in candidates if np.abs(work() - exact).max() <= accuracy)
    errors = f"errors {np.abs(ours() - exact).max():.0e} and {np.abs(theirs() - exact).max():.0e}"
    report(f"Heston {label} ({errors})", seconds(ours), seconds(theirs))


def main():
    process, strikes = quantlib_process(), np.linspace(50, 200, 100).tolist()
    model, tolerances = ql.HestonModel(process), 10.0 ** -np.arange(3, 12)
    exact = quantlib_puts(strikes, ql.AnalyticHestonEngine(model, 1e-13, 1_000_000))
    engines = [ql.AnalyticHestonEngine(model, order) for order in range(16, 193, 8)]
    compare(
        "100 puts",
        partial(MODEL.price, strikes, 1.0, "put"),
        (partial(quantlib_puts, strikes, engine) for engine in engines),
        exact,
    )
    compare(
        "100 densities",
        partial(MODEL.density, strikes, 1.0),
        (partial(quantlib_densities, strikes, ql.HestonRNDCalculator(process, each)) for each in tolerances),
        quantlib_densities(strikes, ql.HestonRNDCalculator(process, 1e-12, 1_000_000)),
    )
    strike = strikes[40]
    compare(
        "one put",
        partial(MODEL.price, strike, 1.0, "put"),
        (partial(quantlib_puts, [strike], engine) for engine in engines),
        exact[40],
    )
    compare(
        "payoff against the density",
        partial(MODEL.price_payoff, lambda spots: np.maximum(strike - spots, 0), 1.0, breaks=strike),
        (
            partial(quantlib_puts, [strike], ql.AnalyticPDFHestonEngine(model, each, 10**6))
            for each in tolerances
        ),
        exact[40],
        PAYOFF_ACCURACY,
    )
    exact_process = quantlib_process(ql.HestonProcess.BroadieKayaExactSchemeLaguerre)
    normals = np.random.default_rng(1).standard_normal((PATHS, 3)).tolist()
    report(
        f"Heston {PATHS} exact five-year steps",
        seconds(partial(MODEL.sample, 5.0, paths=PATHS, seed=1)),
        seconds(partial(quantlib_draws, exact_process, normals), repeats=2),
    )


if __name__ == "__main__":
    main()
