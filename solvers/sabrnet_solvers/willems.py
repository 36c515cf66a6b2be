"""SABR parameters for a rate that is compounded in arrears over [t0, t1], and whose vol fades as it accrues:

    dF = psi(t) alpha F^beta dW        psi(t) = min(1, (t1 - t) / (t1 - t0))^q

The rate at t1 is close in distribution to plain SABR at t1 with the same beta and these alpha, nu and rho.
Willems (2020), SABR Smiles for RFR Caplets, arXiv:2004.04501. His formulas for a period that has begun are
those at t0 = 0, with alpha times psi(0).
"""

from typing import Any

import numpy as np


def effective_parameters(
    alpha: Any, nu: Any, rho: Any, start: Any, end: Any, q: float
) -> tuple[Any, Any, Any]:
    """Alpha, nu and rho at the expiry `end`, which is positive and not before `start`. Arrays broadcast."""
    damping_today = (end / (end - np.minimum(start, 0.0))) ** q
    t0 = np.maximum(start, 0.0) / end  # times are in units of t1 from here on
    tau = 2 * q * t0 + 1

    uncorrelated = tau * (2 * tau**3 + 1 + (4 * q**2 - 2 * q) * t0**3 + 6 * q * t0**2) / (2 * q + 1)
    correlated = 3 * q * (1 - t0) ** 2 * (3 * tau**2 - 1 + 5 * q * t0**2 + 4 * t0) / (3 * q + 2) ** 2
    gamma = (uncorrelated + rho**2 * correlated) / (4 * q + 3)

    effective_rho = rho * (3 * tau**2 + 2 * q * t0**2 + 1) / (np.sqrt(gamma) * (6 * q + 4))
    effective_nu = nu * np.sqrt(gamma * (2 * q + 1) / tau**3)
    drift = nu**2 * (tau**2 + 2 * q * t0**2 + 1) / (2 * tau * (q + 1)) - effective_nu**2
    effective_alpha = alpha * damping_today * np.sqrt(tau / (2 * q + 1) * np.exp(drift * end / 2))
    return effective_alpha, effective_nu, np.clip(effective_rho, -1.0, 1.0)  # only rounding takes it outside
