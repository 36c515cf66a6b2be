"""The square-root Fokker-Planck equation beside QuantLib's operator, at equal accuracy."""

from functools import partial

import numpy as np
import QuantLib as ql
from scipy import stats
from timing import report, seconds

from sabrnet.fokker_planck import evolve

KAPPA, THETA, TIME_STEPS = 2.5, 0.2, 100


def quantlib_evolve(nodes, densities, sigma, form):
    plain = form == "plain"
    weights = 1.0 if plain else nodes ** (1 - 2 * KAPPA * THETA / sigma**2)
    mesher = ql.FdmMesherComposite(ql.Uniform1dMesher(nodes[0], nodes[-1], len(nodes)))
    kind = ql.FdmSquareRootFwdOp.Plain if plain else ql.FdmSquareRootFwdOp.Power
    operator = ql.FdmSquareRootFwdOp(mesher, KAPPA, THETA, sigma, 0, kind)
    conditions = ql.FdmStepConditionComposite([], [])
    solver = ql.FdmBackwardSolver(
        operator, ql.FdmBoundaryConditionSet(), conditions, ql.FdmSchemeDesc.Douglas()
    )
    values = ql.Array((densities * weights).tolist())
    solver.rollback(values, 1.0, 0.0, TIME_STEPS, 0)
    return np.array(values) / weights


def our_evolve(nodes, densities, sigma, form):
    return evolve(
        nodes, densities, 1.0, kappa=KAPPA, theta=THETA, sigma=sigma, time_steps=TIME_STEPS, form=form
    )


def trial(solver, size, sigma, form):
    """A year of the stationary law, and the largest relative change in it, which should be none."""
    eta = 2 * KAPPA * THETA / sigma**2
    law = stats.gamma(eta, scale=THETA / eta)
    nodes = np.linspace(*law.ppf([0.01, 0.99]), size)
    run = partial(solver, nodes, law.pdf(nodes), sigma, form)
    return run, np.abs(run() / law.pdf(nodes) - 1).max()


def main():
    for sigma, form in ((0.4, "plain"), (1.5, "transformed")):
        for size in (100, 1000):
            theirs, target = trial(quantlib_evolve, size, sigma, form)
            for our_size in range(size, 2 * size, size // 20):
                ours, error = trial(our_evolve, our_size, sigma, form)
                if error <= target:
                    break
            accuracy = f"errors {error:.1e} on {our_size} points and {target:.1e} on {size}"
            report(f"Fokker-Planck, {form} ({accuracy})", seconds(ours), seconds(theirs))


if __name__ == "__main__":
    main()
