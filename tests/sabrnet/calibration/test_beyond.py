import numpy as np
import pytest

import sabrnet
from sabrnet._calibration import beyond
from sabrnet._engines.pde import PdeEngine
from sabrnet_solvers.sabr.pde import Grid, smile

MARKET = {"forward": 1.0, "expiry": 25.0}
STRIKES = np.geomspace(0.55, 1.6, 15)


def exact_vols(**parameters):
    return sabrnet.implied_vol(STRIKES, **MARKET, **parameters, engine="pde")


@pytest.mark.parametrize(("beta", "nu", "rho"), [(0.0, 0.74, -0.53), (0.7, 0.55, 0.4), (0.5, 0.95, 0.7)])
def test_strides_do_not_pass_the_best_fit(beta, nu, rho):
    vols = exact_vols(alpha=0.055, beta=beta, nu=nu, rho=rho)
    fit = sabrnet.calibrate(STRIKES, vols, **MARKET, beta=beta)
    assert (fit.converged, fit.engine) == (True, "pde")
    assert (fit.smile.alpha, fit.smile.nu, fit.smile.rho) == pytest.approx((0.055, nu, rho), rel=1e-3)


def test_a_fit_reaches_the_end_of_the_valley_in_few_solves_and_the_exact_slopes_agree():
    vols = exact_vols(alpha=0.3, beta=0.5, nu=1.6, rho=0.05)
    smile._solve.cache_clear()
    with pytest.warns(sabrnet.SabrnetWarning, match="upper bound of 6"):
        fit = sabrnet.calibrate(STRIKES, vols, **MARKET, beta=0.5)
    assert smile._solve.cache_info().misses <= 30
    exact = sabrnet.calibrate(STRIKES, vols, **MARKET, beta=0.5, engine="pde", start=fit.smile, warn=False)
    assert fit.converged
    assert fit.rms_error == pytest.approx(exact.rms_error, rel=1e-3)
    assert fit.standard_errors == pytest.approx(exact.standard_errors, rel=0.05)


def test_misleading_slopes_give_way_to_the_fine_grids_own(monkeypatch):
    monkeypatch.setattr(beyond, "GUIDED_PDE", PdeEngine(Grid(), guide=Backwards(Grid(48, 40, 24))))
    vols = exact_vols(alpha=0.055, beta=0.7, nu=0.55, rho=0.4)
    fit = sabrnet.calibrate(STRIKES, vols, **MARKET, beta=0.7)
    assert fit.converged
    assert fit.smile.nu == pytest.approx(0.55, rel=1e-5)


class Backwards(PdeEngine):
    def total_vol(self, *options):
        return -super().total_vol(*options)
