"""Stage `sample`: choose the PDE solves.

A sample is one solve: beta, rho, the last scaled_nu, and a window of scaled_alpha. Sample i depends only on
point i of a scrambled Sobol sequence, so a longer list begins with the shorter one and reuses its labels.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from sabrnet._errors import InputError
from sabrnet_pipeline import paths
from sabrnet_pipeline.data import tables
from sabrnet_pipeline.data.regions import BASE_LIMIT, BASE_SHORTEST_EXPIRY, WIDE_SCALED_ALPHA, WIDE_SCALED_NU
from sabrnet_pipeline.data.settings import DomainSettings, SampleSettings
from sabrnet_pipeline.settings.params import Params
from sabrnet_pipeline.stage import run
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.coordinates import STRONG_RHO

# A solve's last scaled_nu over its first: labels come from the later half of its time.
NU_WINDOW = math.sqrt(2)
LOG_UNIFORM_PIECES = 32


class Piece(NamedTuple):
    """Part of a distribution: uniform from low to high, or a point mass if they are equal."""

    low: float
    high: float
    weight: float


def draw_samples(domain: DomainSettings, settings: SampleSettings) -> tables.Columns:
    """The solves, as columns of `tables.SAMPLES`."""
    low_alpha = max(domain.scaled_alpha[0] * (1 - settings.overshoot), settings.smallest_alpha)
    high_alpha = domain.scaled_alpha[1]
    low_nu, high_nu = domain.scaled_nu
    if low_alpha >= high_alpha:
        raise InputError(
            f"sample.smallest_alpha must be below the top of domain.scaled_alpha, {high_alpha:g}, "
            f"but is {settings.smallest_alpha:g}"
        )
    sobol = qmc.Sobol(6, rng=settings.seed).random_base2(math.ceil(math.log2(settings.solves)))
    for_alpha, for_nu, for_rho, for_beta, for_region, for_expiry = sobol[: settings.solves].T

    in_base = (for_region < settings.base_share) & (max(low_alpha, low_nu) < BASE_LIMIT)
    in_wide = (
        (for_region >= 1 - settings.wide_share) & (low_alpha < WIDE_SCALED_ALPHA) & (low_nu < WIDE_SCALED_NU)
    )
    top_alpha = np.minimum(high_alpha, np.select([in_base, in_wide], [BASE_LIMIT, WIDE_SCALED_ALPHA], np.inf))
    top_nu = np.minimum(high_nu, np.select([in_base, in_wide], [BASE_LIMIT, WIDE_SCALED_NU], np.inf))
    root_expiry = np.sqrt(BASE_SHORTEST_EXPIRY + (1 - BASE_SHORTEST_EXPIRY) * for_expiry)

    base_alpha = low_alpha + (top_alpha - low_alpha) * for_alpha * root_expiry
    wide_alpha, any_alpha = (
        _quantiles(for_alpha, _alpha_pieces(low_alpha, top, settings.small_alpha_share))
        for top in (min(high_alpha, WIDE_SCALED_ALPHA) if in_wide.any() else high_alpha, high_alpha)
    )
    alpha = np.select([in_base, in_wide], [base_alpha, wide_alpha], any_alpha)
    nu_fraction = _quantiles(
        for_nu, [Piece(0, 0, settings.edge_share / 2), Piece(0, 1, 1 - settings.edge_share / 2)]
    )
    nu = low_nu + (top_nu - low_nu) * nu_fraction * np.where(in_base, root_expiry, 1.0)

    # Windows surround these centres. One that passes the top is cut off, which keeps that face dense.
    reach = math.sqrt(settings.alpha_window)
    return {
        "solve": np.arange(settings.solves),
        "seed": np.random.default_rng(settings.seed).integers(2**31, size=settings.solves),
        "beta": _quantiles(for_beta, _with_ends([Piece(*domain.beta, 1.0)], settings.edge_share)),
        "rho": _quantiles(for_rho, _rho_pieces(*domain.rho, settings)),
        "scaled_nu": np.minimum(nu * math.sqrt(NU_WINDOW), top_nu * (1 + settings.overshoot)),
        "lowest_alpha": np.maximum(alpha / reach, low_alpha),
        "highest_alpha": np.minimum(alpha * reach, top_alpha * (1 + settings.overshoot)),
    }


def _quantiles(uniform: FloatArray, pieces: list[Piece]) -> FloatArray:
    """The inverse distribution function. It is monotone, so it keeps the Sobol points' even spread."""
    low, high, weight = np.array([piece for piece in pieces if piece.weight > 0]).T
    share = weight / weight.sum()
    start = np.cumsum(share) - share
    index = np.searchsorted(start, uniform, side="right") - 1
    return low[index] + (high - low)[index] * (uniform - start[index]) / share[index]


def _with_ends(pieces: list[Piece], share: float) -> list[Piece]:
    """Put this share of the whole on each end."""
    weight = sum(piece.weight for piece in pieces) * share / (1 - 2 * share)
    low, high = pieces[0].low, pieces[-1].high
    return [Piece(low, low, weight), *pieces, Piece(high, high, weight)]


def _alpha_pieces(low: float, high: float, small_share: float) -> list[Piece]:
    """A mixture of the uniform and the log-uniform distribution."""
    return [
        Piece(
            left, right, (1 - small_share) * (right - left) / (high - low) + small_share / LOG_UNIFORM_PIECES
        )
        for left, right in pairwise(np.geomspace(low, high, LOG_UNIFORM_PIECES + 1))
    ]


def _rho_pieces(low: float, high: float, settings: SampleSettings) -> list[Piece]:
    """Uniform, with more weight where the correlation is strong, and on both ends."""
    if low == high:
        return [Piece(low, high, 1.0)]
    extra_density = settings.strong_rho_share / (1 - STRONG_RHO)
    cuts = [low, *(cut for cut in (-STRONG_RHO, STRONG_RHO) if low < cut < high), high]
    pieces = []
    for left, right in pairwise(cuts):
        is_strong = abs(left + right) / 2 > STRONG_RHO
        density = 1 - settings.strong_rho_share + extra_density * is_strong
        pieces.append(Piece(left, right, density * (right - left)))
    return _with_ends(pieces, settings.edge_share / 2)


def main(params: Params) -> None:
    tables.write(paths.SAMPLES, tables.SAMPLES, draw_samples(params.domain, params.active.sample))
    print(f"  {params.active.sample.solves:,} solves for the profile {params.profile}")


if __name__ == "__main__":
    run(main)
