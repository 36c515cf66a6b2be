"""The released network against fresh PDE smiles in the domain and at its edges; its negative densities."""

import dataclasses

import numpy as np
from recovery import RANGES, strikes_of

import sabrnet

SMILES_AN_EDGE, EDGE_DEVIATIONS, GAP_LIMIT = 40, 2.0, 2e-4
SHAPES, SHAPE_STRIKES, SHAPE_DEVIATIONS, MASS_LIMIT = 2000, 400, 3.0, 1e-4
SMILES_INSIDE, LOWEST_STRIKE = 100, 0.001
WORST_WIDE_LIMIT, MEAN_OUTER_LIMIT = 1e-3, 3e-4
EDGES = {
    "beta = 0": {"beta": (0.0, 0.0)},
    "beta = 1": {"beta": (1.0, 1.0)},
    "rho from 0.9 to 0.99": {"rho": (0.9, 0.99)},
    "rho from -0.99 to -0.9": {"rho": (-0.99, -0.9)},
}
RANDOM = np.random.default_rng(1)


def draw(ranges):
    drawn = {name: RANDOM.uniform(*bounds) for name, bounds in (RANGES | ranges).items()}
    return sabrnet.Smile(forward=1.0, expiry=1.0, **drawn, engine="network")


def gaps(smile, deviations=EDGE_DEVIATIONS):
    strikes = strikes_of(smile, deviations)
    return np.abs(smile.vol(strikes) / dataclasses.replace(smile, engine="pde").vol(strikes) - 1)


def negative_mass(smile):
    """Puts keep their digits at low strikes, where a call is nearly all intrinsic value."""
    strikes = np.geomspace(LOWEST_STRIKE, strikes_of(smile, SHAPE_DEVIATIONS)[-1], SHAPE_STRIKES)
    return -np.minimum(np.diff(np.diff(smile.price(strikes, "put")) / np.diff(strikes)), 0).sum()


def errors_inside(ranges, is_wanted):
    """Relative errors out to 3.5 standard deviations, with abs(rho) up to 0.9."""
    errors = []
    while len(errors) < SMILES_INSIDE:
        if is_wanted(smile := draw(ranges | {"rho": (-0.9, 0.9)})):
            errors.append(gaps(smile, 3.5))
    return np.concatenate(errors)


if __name__ == "__main__":
    wide = errors_inside({}, lambda _: True)
    outer = errors_inside(
        {"alpha": (0.005, 6.0), "nu": (0.0, 6.0)}, lambda smile: smile.alpha > 1.5 or smile.nu > 2.5
    )
    for name, errors, holds in (
        ("wide", wide, wide.max() <= WORST_WIDE_LIMIT),
        ("outer", outer, outer.mean() <= MEAN_OUTER_LIMIT),
    ):
        figures = f"median {np.median(errors):.1e}, mean {errors.mean():.1e}, worst {errors.max():.1e}"
        print(f"{'ok  ' if holds else 'MISS'} {name} domain: relative gap to the PDE: {figures}")
    for edge, ranges in EDGES.items():
        mean = np.mean([gaps(draw(ranges)) for _ in range(SMILES_AN_EDGE)])
        verdict = "ok  " if mean <= GAP_LIMIT else "MISS"
        print(f"{verdict} {edge}: mean relative gap to the PDE {mean:.1e} (limit {GAP_LIMIT:g})")
    masses = np.array([negative_mass(draw({"rho": (-0.9, 0.9)})) for _ in range(SHAPES)])
    verdict = "ok  " if masses.max() <= MASS_LIMIT else "MISS"
    share = f"over {MASS_LIMIT:g} in {np.mean(masses > MASS_LIMIT):.1%} of smiles"
    print(f"{verdict} negative probability: worst {masses.max():.1e}, {share}")
