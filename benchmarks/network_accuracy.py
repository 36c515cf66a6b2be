"""The released network against fresh PDE smiles at the domain's edges, and its negative densities."""

import dataclasses

import numpy as np
from recovery import RANGES, strikes_of

import sabrnet

SMILES_AN_EDGE, EDGE_DEVIATIONS, GAP_LIMIT = 100, 2.0, 2e-4
SHAPES, SHAPE_STRIKES, SHAPE_DEVIATIONS, MASS_LIMIT = 2000, 400, 3.0, 1e-4
SHAPE_RANGE = 0.05, 20.0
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


def gap(smile):
    strikes = strikes_of(smile, EDGE_DEVIATIONS)
    return np.abs(smile.vol(strikes) / dataclasses.replace(smile, engine="pde").vol(strikes) - 1).mean()


def negative_mass(smile):
    strikes = np.geomspace(
        *np.clip(strikes_of(smile, SHAPE_DEVIATIONS)[[0, -1]], *SHAPE_RANGE), SHAPE_STRIKES
    )
    return -np.minimum(np.diff(np.diff(smile.price(strikes)) / np.diff(strikes)), 0).sum()


if __name__ == "__main__":
    for edge, ranges in EDGES.items():
        mean = np.mean([gap(draw(ranges)) for _ in range(SMILES_AN_EDGE)])
        verdict = "ok  " if mean <= GAP_LIMIT else "MISS"
        print(f"{verdict} {edge}: mean relative gap to the PDE {mean:.1e} (limit {GAP_LIMIT:g})")
    masses = np.array([negative_mass(draw({"rho": (-0.9, 0.9)})) for _ in range(SHAPES)])
    verdict = "ok  " if masses.max() <= MASS_LIMIT else "MISS"
    share = f"over {MASS_LIMIT:g} in {np.mean(masses > MASS_LIMIT):.1%} of smiles"
    print(f"{verdict} negative probability: worst {masses.max():.1e}, {share}")
