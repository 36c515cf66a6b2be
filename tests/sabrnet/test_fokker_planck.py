"""The process and the mass test are from Spanderen's post "Fokker-Planck Equation, Feller Constraint and
Boundary Conditions". Exact densities are SciPy's gamma and noncentral chi-squared. The limits on the errors
are those that docs/fokker-planck.md promises.
"""

import numpy as np
import pytest
from scipy import integrate, interpolate, stats

from sabrnet import InputError, SabrnetWarning
from sabrnet.fokker_planck import density, evolve
from sabrnet_solvers.heston.variance import chi_squared_form

PROCESS = {"kappa": 2.5, "theta": 0.2}  # so that 2 kappa theta / sigma^2 = 1 / sigma^2


def mass_error(sigma, size, form="auto"):
    """How far a year moves the mass of the stationary law between its 1% and 99% quantiles."""
    eta = sigma**-2
    law = stats.gamma(eta, scale=0.2 / eta)
    nodes = np.linspace(*law.ppf([0.01, 0.99]), size)
    densities = evolve(nodes, law.pdf(nodes), 1.0, **PROCESS, sigma=sigma, form=form)
    smooth = interpolate.CubicSpline(nodes, densities * nodes ** (1 - eta))
    places = np.geomspace(nodes[0], nodes[-1], 4001)
    return abs(integrate.simpson(smooth(places) * places**eta, x=np.log(places)) - 0.98)


@pytest.mark.parametrize("sigma", np.linspace(0.2, 2.0, 19).round(1))
@pytest.mark.parametrize(("size", "limit"), [(100, 7e-3), (1000, 7e-5)])
def test_the_mass_stays_at_98_percent(sigma, size, limit):
    assert mass_error(sigma, size) < limit


@pytest.mark.parametrize(
    ("sigma", "better", "worse"), [(0.3, "plain", "transformed"), (1.5, "transformed", "plain")]
)
def test_the_rule_picks_the_better_form(sigma, better, worse):
    with pytest.warns(SabrnetWarning, match="the mass went from"):
        leak = mass_error(sigma, 100, worse)
    assert mass_error(sigma, 100) == mass_error(sigma, 100, better) < leak / 100


@pytest.mark.parametrize("sigma", [0.2, 0.6, 0.7, 1.0, 2.0])
@pytest.mark.parametrize("start", [0.001, 0.2, 1.0])
@pytest.mark.parametrize("expiry", [0.01, 1.0, 30.0])
def test_the_transient_density_is_noncentral_chi_squared(sigma, start, expiry):
    scale, degrees, noncentrality = chi_squared_form(2.5, 0.2, sigma, start, expiry)
    law = stats.ncx2(degrees, noncentrality, scale=scale)
    places = law.ppf(np.linspace(0.01, 0.99, 15))
    np.testing.assert_allclose(
        density(places, expiry, start=start, **PROCESS, sigma=sigma), law.pdf(places), rtol=5e-5
    )


@pytest.mark.parametrize("sigma", [0.4, 2.0])
def test_one_exact_law_evolves_into_a_later_one_on_uneven_nodes(sigma):
    nodes = np.geomspace(1e-4 if sigma < 1 else 1e-12, 8.0, 4000)
    forms = (chi_squared_form(2.5, 0.2, sigma, 0.3, time) for time in (0.1, 0.35))
    early, late = (stats.ncx2.pdf(nodes, degrees, centre, scale=scale) for scale, degrees, centre in forms)
    np.testing.assert_allclose(evolve(nodes, early, 0.25, **PROCESS, sigma=sigma), late, rtol=2e-3, atol=2e-3)


def test_far_from_the_mass_the_density_is_zero():
    assert density(50.0, 1.0, start=0.2, **PROCESS, sigma=0.3) == 0.0


def test_a_mesh_too_coarse_for_the_drift_is_reported_and_more_steps_mend_it():
    with pytest.warns(SabrnetWarning, match="raise steps"):
        density(0.265, 1.0, start=1.0, **PROCESS, sigma=0.05)
    scale, degrees, noncentrality = chi_squared_form(2.5, 0.2, 0.05, 1.0, 1.0)
    exact = stats.ncx2.pdf(0.265, degrees, noncentrality, scale=scale)
    assert density(0.265, 1.0, start=1.0, **PROCESS, sigma=0.05, steps=1600) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(
    "change", [{"variance": 0.0}, {"expiry": -1}, {"start": np.nan}, {"sigma": 0}, {"steps": 4}]
)
def test_bad_parameters_are_named(change):
    with pytest.raises(InputError, match=f"^{next(iter(change))} must"):
        density(**{"variance": 0.2, "expiry": 1.0, "start": 0.2, "sigma": 1.0, **PROCESS} | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": [1, 2, 2, 3, 4]}, r"nodes\[2\] = 2"),
        ({"densities": [1, 1]}, "equally long"),
        ({"sigma": 0.01, "form": "transformed"}, "form must be 'plain'"),
    ],
)
def test_a_bad_mesh_or_form_is_refused(change, message):
    given = {"nodes": [1, 2, 3, 4, 5], "densities": np.ones(5), "expiry": 1.0, "sigma": 1.0, **PROCESS}
    with pytest.raises(InputError, match=message):
        evolve(**given | change)
