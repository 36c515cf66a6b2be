"""The calibration test of Spanderen (2019): fit SABR to 15 Heston quotes, and reprice each fit by PDE."""

import dataclasses
import functools
import time
from typing import Any

import numpy as np

from sabrnet._calibration.calibrate import calibrate
from sabrnet._engines.base import Engine
from sabrnet._errors import DomainError
from sabrnet.heston import Heston
from sabrnet_pipeline.evaluation.accuracy import BP, rounded
from sabrnet_pipeline.evaluation.timing import seconds
from sabrnet_solvers.arrays import FloatArray

# name: (expiry, v0, kappa, theta, sigma, rho). Spanderen does not publish the parameters of that test.
CASES = {
    "mild, 1 year": (1.0, 0.04, 1.5, 0.04, 0.3, -0.5),
    "steep, 3 months": (0.25, 0.04, 2.0, 0.06, 0.8, -0.7),
    "high vol, 2 years": (2.0, 0.25, 1.0, 0.25, 1.0, -0.3),
    "rising, 5 years": (5.0, 0.09, 0.5, 0.09, 0.5, 0.3),
    "long, 10 years": (10.0, 0.06, 0.3, 0.06, 0.4, -0.6),
}
BETA = 0.5
_DEVIATIONS = np.linspace(-1.75, 1.75, 15)


def fit_cases(network: Engine, beta: float, cases: int) -> list[dict[str, Any]]:
    """One row for each case and engine."""
    rows = []
    for case, (expiry, v0, kappa, theta, sigma, rho) in list(CASES.items())[:cases]:
        model = Heston(spot=1.0, v0=v0, kappa=kappa, theta=theta, sigma=sigma, rho=rho)
        strikes = np.exp(_DEVIATIONS * model.vol(1.0, expiry) * np.sqrt(expiry))
        vols = model.vol(strikes, expiry)
        engines: dict[str, str | Engine] = {"network": network, "hagan": "hagan", "pde": "pde"}
        for name, engine in engines.items():
            try:
                outcome = _fit(strikes, vols, expiry, beta, engine)
            except DomainError as error:  # a narrowed domain need not hold this smile
                outcome = {"converged": False, "message": str(error)}
            rows.append({"case": case, "engine": name, **outcome})
    return rows


def _fit(strikes: FloatArray, vols: FloatArray, expiry: float, beta: float, engine: Any) -> dict[str, Any]:
    work = functools.partial(
        calibrate, strikes, vols, forward=1.0, expiry=expiry, beta=beta, engine=engine, warn=False
    )
    started = time.process_time()
    fit = work()
    # The PDE caches its solves, so a repeat would be too fast. Another engine's first fit may have compiled.
    spent = time.process_time() - started if engine == "pde" else seconds(work)
    exact = dataclasses.replace(fit.smile, engine="pde").vol(strikes)
    figures = {
        "milliseconds": 1e3 * spent,
        **{name: getattr(fit.smile, name) for name in ("alpha", "nu", "rho")},
        "rms_bp": BP * fit.rms_error,
        "repriced_rms_bp": BP * np.sqrt(np.mean((exact - vols) ** 2)),
        "largest_gap_to_pde_bp": BP * np.max(np.abs(exact - fit.smile.vol(strikes))),
    }
    return {name: rounded(value) for name, value in figures.items()} | {"converged": fit.converged}
