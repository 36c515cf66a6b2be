"""The four regions on which errors are reported.

The base domain is Spanderen's (hpcquantlib.wordpress.com): forward 1, alpha and nu up to 1, an expiry from
a month to a year, and strikes between the 1% and 99% quantiles at the at-the-money vol. The wide domain
limits scaled_alpha and scaled_nu, and strikes by their distance and their ratio to the forward. The outer
domain has the same strikes at larger parameters. The wings are all other strikes, at any parameters.
"""

import math
from statistics import NormalDist

import numpy as np

from sabrnet_pipeline.data.settings import DomainSettings
from sabrnet_pipeline.data.tables import Columns
from sabrnet_solvers.arrays import BoolArray, FloatArray

BASE_LIMIT = 1.0  # of alpha, nu and the expiry, and so of scaled_alpha and scaled_nu
BASE_SHORTEST_EXPIRY = 1 / 12
BASE_DEVIATIONS = NormalDist().inv_cdf(0.99)

WIDE_SCALED_ALPHA = 1.5
WIDE_SCALED_NU = 2.5
WIDE_DISTANCE = 3.5
WIDE_LOG_STRIKES = (math.log(0.02), math.log(30.0))


def base_expiry(scaled_alpha: FloatArray, scaled_nu: FloatArray, uniform: FloatArray) -> FloatArray:
    """An expiry that puts these parameters in the base domain, or NaN if there is none.

    If alpha, nu and the expiry are uniform, the expiry given the scaled parameters is log-uniform.
    """
    shortest = np.maximum(np.maximum(scaled_alpha, scaled_nu) ** 2, BASE_SHORTEST_EXPIRY)
    return np.where(shortest <= BASE_LIMIT, shortest**uniform, np.nan)


def within_base_strikes(log_strike: FloatArray, at_the_money_vol: FloatArray) -> BoolArray:
    """Whether strikes lie between the quantiles of the lognormal distribution with this total vol."""
    return np.abs(log_strike + at_the_money_vol**2 / 2) <= BASE_DEVIATIONS * at_the_money_vol


def within_wide_strikes(log_strike: FloatArray, distance: FloatArray) -> BoolArray:
    lowest, highest = WIDE_LOG_STRIKES
    return (np.abs(distance) <= WIDE_DISTANCE) & (log_strike >= lowest) & (log_strike <= highest)


def within_wide_parameters(rows: Columns) -> BoolArray:
    return (rows["scaled_alpha"] <= WIDE_SCALED_ALPHA) & (rows["scaled_nu"] <= WIDE_SCALED_NU)


def within_domain(rows: Columns, domain: DomainSettings) -> BoolArray:
    """Whether the rows' four parameters lie in params.yaml's domain, and not in the margin around it."""
    return np.logical_and.reduce([(rows[name] >= low) & (rows[name] <= high) for name, (low, high) in domain])


def within_box(rows: Columns, domain: DomainSettings) -> BoolArray:
    """Whether the rows' parameters lie both in params.yaml's domain and in the wide domain's box."""
    return within_domain(rows, domain) & within_wide_parameters(rows)


def in_outer(rows: Columns) -> BoolArray:
    """Whether rows have the wide domain's strikes, but a larger scaled_alpha or scaled_nu."""
    return ~within_wide_parameters(rows) & ~in_wings(rows)


def in_wings(rows: Columns) -> BoolArray:
    """Whether the rows' strikes lie beyond the wide domain's."""
    return ~within_wide_strikes(rows["log_strike"], rows["distance"])
