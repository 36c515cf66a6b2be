"""Wide stencils beside QuantLib's: building an operator, and the Black-Scholes portfolio at equal error."""

from functools import partial

import numpy as np
import QuantLib as ql
from timing import report, seconds

from sabrnet.stencils import black_scholes
from sabrnet_solvers.finite_differences.mesh import concentrated
from sabrnet_solvers.finite_differences.operators import apply
from sabrnet_solvers.finite_differences.stencils import derivatives

ACCURACY = 1e-4
STRIKES = [50.0, 75.0, 90.0, 100.0, 110.0, 125.0, 150.0, 200.0]
MARKET = {"spot": 100.0, "expiry": 1.0, "vol": 0.2, "rate": 0.05, "dividend": 0.025}
TODAY = ql.Settings.instance().evaluationDate
PROCESS = ql.BlackScholesMertonProcess(
    ql.makeQuoteHandle(100.0),
    *(
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ql.Actual365Fixed()))
        for rate in (0.025, 0.05)
    ),
    ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.2, ql.Actual365Fixed())),
)


def quantlib_puts(engine):
    prices = []
    for strike in STRIKES:
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(ql.Option.Put, strike), ql.EuropeanExercise(TODAY + 365)
        )
        option.setPricingEngine(engine)
        prices.append(option.NPV())
    return np.array(prices)


def quantlib_pde(steps):
    return quantlib_puts(ql.FdBlackScholesVanillaEngine(PROCESS, steps // 4, steps))


def our_pde(steps, **settings):
    return black_scholes(STRIKES, **MARKET, option="put", steps=steps, time_steps=2 * steps, **settings)


def coarsest_accurate(pricer):
    exact = quantlib_puts(ql.AnalyticEuropeanEngine(PROCESS))
    for steps in (round(16 * 1.25**power) for power in range(25)):
        if np.sqrt(np.mean((pricer(steps) - exact) ** 2)) <= ACCURACY:
            return partial(pricer, steps)
    raise RuntimeError(f"{pricer} does not reach {ACCURACY}")


def main():
    nodes = concentrated(-1.0, 1.0, 1000, centre=0.0, width=0.2)
    mesher = ql.FdmMesherComposite(ql.Predefined1dMesher(nodes.tolist()))
    build_theirs = partial(ql.NthOrderDerivativeOp, 0, 2, 5, mesher)
    bends = np.array(build_theirs().apply(ql.Array(np.sin(nodes).tolist())))
    gap = np.abs(apply(derivatives(nodes, 5)[1], np.sin(nodes)) - bends)[2:-2].max()
    label = f"five-point operator on 1,000 steps (apart by {gap:.0e})"
    report(label, seconds(partial(derivatives, nodes, 5)), seconds(build_theirs))

    # QuantLib solves once for each of the eight strikes, and we solve once for all.
    theirs = seconds(coarsest_accurate(quantlib_pde))
    for points, richardson in ((3, False), (5, False), (3, True), (5, True)):
        ours = coarsest_accurate(partial(our_pde, points=points, richardson=richardson))
        method = f"{points} points{' and Richardson' if richardson else ''}"
        report(f"Black-Scholes portfolio to {ACCURACY:g}, {method}", seconds(ours), theirs)


if __name__ == "__main__":
    main()
