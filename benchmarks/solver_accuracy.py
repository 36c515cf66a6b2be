"""The SABR solver's accuracy at its default grid. `--sets 200` is the full study, and takes minutes."""

import argparse
import math
from dataclasses import replace

import numpy as np

from sabrnet_solvers.finite_differences.adi import THETAS
from sabrnet_solvers.sabr.audit import accuracy, arbitrage, cases, convergence
from sabrnet_solvers.sabr.pde import Grid, SolverError, solve_smile, solve_smile_to_tolerance

GRID = Grid()
# The "true" smile: two and a half times the steps in each direction, on a domain a quarter wider.
FINE_GRID = GRID.scaled(2.5)
PATHS = 100_000
MOST_STANDARD_ERRORS = 4.0
ESTIMATE_FACTOR = 3.0


def show(passed, text):
    print("ok  " if passed else "MISS", text, flush=True)


def known_values():
    vols = solve_smile(*cases.TEST_BED, np.log([0.3, 1.0, 2.5])) / math.sqrt(cases.TEST_BED_EXPIRY)
    worst = 1e4 * np.abs(vols - [0.660647, 0.378305, 0.478967]).max()  # by an independent ADI solver
    show(worst <= 0.1, f"test bed: {np.round(vols, 7)}, worst error {worst:.3f} bp (limit 0.1)")
    for law, models in accuracy.EXACT_CASES.items():
        errors = np.array([accuracy.smile_errors(model, GRID) for model in models])
        limit = 1e-4 if law == "strong_correlation" else 2e-5
        summary = f"mean relative error {errors.mean():.1e} (limit {limit:.0e}), worst {errors.max():.1e}"
        show(errors.mean() <= limit, f"exact formula, {law}, {errors.size} vols: {summary}")


def strong_correlation():
    models, reach = accuracy.SAMPLED_CASES, accuracy.STRONG_REACH
    scores = np.array(
        [accuracy.sampling_scores(model, GRID, paths=PATHS, seed=1, reach=reach) for model in models]
    )
    summary = f"rms {np.sqrt(np.mean(scores**2)):.2f}, worst {np.abs(scores).max():.2f} standard errors"
    show(np.abs(scores).max() <= MOST_STANDARD_ERRORS, f"abs(rho) >= 0.95 against {PATHS:,} paths: {summary}")
    models = models + accuracy.EXACT_CASES["strong_correlation"]
    mass = max(
        arbitrage.negative_mass(model, GRID, cases.spread_strikes(model, reach, 400)) for model in models
    )
    show(mass == 0, f"abs(rho) >= 0.95, {len(models)} smiles: largest negative mass {mass:.1e}")


def orders():
    for model in (cases.SMOOTH, cases.TEST_BED):
        print(f"     orders in strike, vol and time at {model}")
        for scheme in THETAS:
            for richardson in (False, True):
                grid = replace(GRID, scheme=scheme, richardson=richardson)
                found = [
                    convergence.observed_order(model, grid, direction) for direction in convergence.DIRECTIONS
                ]
                print(f"       {scheme}{', Richardson' if richardson else ''}: {np.round(found, 1)}")


def error_estimates(sets):
    true, estimated, failures = [], [], 0
    for model in cases.random_models(sets, seed=2):
        log_strikes = cases.spread_strikes(model, accuracy.REACH, 9)
        try:
            estimate = solve_smile_to_tolerance(*model, log_strikes)
            fine = solve_smile(*model, log_strikes, FINE_GRID)
        except SolverError as error:
            failures += 1
            print(f"     {error}")
        else:
            true.append(np.abs(estimate.total_vol / fine - 1))
            estimated.append(estimate.error / fine)
    true, estimated = np.array(true), np.array(estimated)
    by_smile = np.sum(true.max(axis=1) < ESTIMATE_FACTOR * estimated.max(axis=1)) / sets
    by_vol = np.sum(true < ESTIMATE_FACTOR * estimated) / (sets * true.shape[1])
    for share, unit in ((by_smile, "smiles, by their largest"), (by_vol, "single vols")):
        show(
            share >= 0.95,
            f"{sets} random sets: error below three estimates in {share:.1%} of {unit} (limit 95%)",
        )
    quantiles = ", ".join(f"{value:.1e}" for value in np.quantile(true, [0.5, 0.99, 1]))
    show(
        not failures,
        f"{failures} solves failed; relative error's median, 99th percentile and worst: {quantiles}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=20, help="random parameter sets for the error estimate")
    sets = parser.parse_args().sets
    known_values()
    strong_correlation()
    orders()
    error_estimates(sets)


if __name__ == "__main__":
    main()
