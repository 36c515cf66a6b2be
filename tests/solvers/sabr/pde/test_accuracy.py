"""The default grid against values and laws that owe nothing to it.

The parameters of the test bed and of the example are from Spanderen's posts, but their vols are not. Those
are from an independent ADI solver.
"""

import math

import numpy as np
import pytest

from sabrnet_solvers.sabr.audit import accuracy, cases
from sabrnet_solvers.sabr.audit.cases import Model
from sabrnet_solvers.sabr.checks import uncorrelated
from sabrnet_solvers.sabr.pde import Grid, solve_smile

BASIS_POINT = 1e-4


def annual_vols(model, expiry, strikes, grid=None):
    return solve_smile(*model, np.log(strikes), grid or Grid()) / math.sqrt(expiry)


@pytest.mark.parametrize("scheme", ["hundsdorfer-verwer", "craig-sneyd"])
def test_the_test_bed(scheme):
    vols = annual_vols(cases.TEST_BED, cases.TEST_BED_EXPIRY, [0.3, 1.0, 2.5], Grid(scheme=scheme))
    assert vols == pytest.approx([0.660647, 0.378305, 0.478967], abs=0.1 * BASIS_POINT)


def test_the_strike_that_a_narrow_domain_gets_wrong():
    """At rho = 0 the integral of Antonov, Konikov and Spector gives this vol."""
    vol = annual_vols(cases.TEST_BED._replace(rho=0.0), cases.TEST_BED_EXPIRY, 2.5)
    assert vol == pytest.approx(0.433507, abs=0.1 * BASIS_POINT)


def test_spanderens_example():
    vol = annual_vols(cases.EXAMPLE, cases.EXAMPLE_EXPIRY, cases.EXAMPLE_STRIKE)
    assert vol == pytest.approx(1.117887, abs=0.1 * BASIS_POINT)


# Forward, expiry, alpha, beta, nu, rho, strike, vol, and the table's own error in bp. As they appear in the
# test data of PyFENG and QuantLib.
PUBLISHED = {
    "Antonov-Spector 2012, table 1": (1.0, 10.0, 0.25, 0.3, 0.3, -0.8, 1.6, 0.1533, 12),
    "Antonov-Spector 2012, table 6": (1.0, 10.0, 0.25, 0.9, 0.3, -0.5, 0.4, 0.3081, 12),
    "Antonov-Spector 2012, table 10": (1.0, 20.0, 0.25, 0.3, 0.3, -0.8, 2.0, 0.1184, 12),
    "Antonov-Spector 2012, table 17": (1.0, 20.0, 0.25, 0.6, 0.3, -0.2, 0.8, 0.2419, 12),
    "Lewis 2016, 2 years": (1000.0, 2.0, 0.2, 1.0, 1.0, -0.75, 1000.0, 0.18373, 3),
    "Lewis 2016, 10 years": (1000.0, 10.0, 0.2, 1.0, 1.0, -0.75, 1250.0, 0.09551, 3),
    "Lewis 2016, 50 years": (1000.0, 50.0, 0.2, 1.0, 1.0, -0.75, 750.0, 0.07777, 3),
    "von Sydow et al. 2018, set II": (0.07, 10.0, 0.4, 0.5, 0.8, -0.6, 0.07, 0.61038977, 1),
}


@pytest.mark.parametrize("source", PUBLISHED)
def test_published_tables(source):
    forward, expiry, alpha, beta, nu, rho, strike, vol, tolerance = PUBLISHED[source]
    model = cases.scaled(expiry=expiry, alpha=alpha * forward ** (beta - 1), beta=beta, nu=nu, rho=rho)
    assert annual_vols(model, expiry, strike / forward) == pytest.approx(vol, abs=tolerance * BASIS_POINT)


@pytest.mark.parametrize("law", accuracy.EXACT_CASES)
def test_exact_laws(law):
    errors = np.array([accuracy.smile_errors(model, Grid()) for model in accuracy.EXACT_CASES[law]])
    assert errors.mean() < 1e-5
    assert errors.max() < 1e-4


@pytest.mark.parametrize(
    "model", [(1e-6, 1.0, 0.5), (4.8, 2.5, 0.5), (4.8, 0.3, 0.0), (1.4, 7.0, 1.0), (0.3, 5.0, 0.3)], ids=str
)
def test_beyond_the_wide_domain(model):
    log_strikes = cases.spread_strikes(Model(*model, 0.0), reach=2.0, count=5)
    assert solve_smile(*model, 0.0, log_strikes) == pytest.approx(
        uncorrelated.total_vol(*model, log_strikes), rel=3e-4
    )


@pytest.mark.parametrize("model", accuracy.SAMPLED_CASES, ids=str)
def test_strong_correlation_is_within_monte_carlos_error(model):
    assert np.abs(accuracy.sampling_scores(model, Grid(), paths=40_000, seed=1)).max() < 4


def test_no_formula_is_claimed_where_none_holds():
    with pytest.raises(ValueError, match="no exact formula"):
        accuracy.smile_errors(cases.TEST_BED, Grid())
