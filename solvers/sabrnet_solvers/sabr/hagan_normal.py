"""Hagan's expansion of SABR's total normal vol over the forward, in the variables of `coordinates`.

    v = a K^(beta/2) (S(k) / S((1-beta) k)) (z / x(z)) (1 + correction)        S(u) = 1 + u^2/24 + u^4/1920

Hagan, Kumar, Lesniewski and Woodward (2002), Managing Smile Risk, appendix B. Rates desks mark with it. It
is not the normal vol of the price that their Black vol gives.
"""

from sabrnet_solvers.elementary import Number, exp, where
from sabrnet_solvers.sabr.coordinates import geodesic


def _series(u: Number) -> Number:
    return 1.0 + u * u * (1 / 24 + u * u / 1920.0)


def hagan_normal(
    scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number, log_strike: Number
) -> Number:
    """`midpoint_vol` is the local Black vol at the geometric mean of forward and strike."""
    tilt = (1.0 - beta) * log_strike
    midpoint_vol = scaled_alpha * exp(-0.5 * tilt)
    z = scaled_nu * log_strike / midpoint_vol
    correction = (
        -beta * (2.0 - beta) * midpoint_vol * midpoint_vol / 24.0
        + 0.25 * rho * beta * scaled_nu * midpoint_vol
        + (2.0 - 3.0 * rho * rho) * scaled_nu * scaled_nu / 24.0
    )
    backbone = scaled_alpha * exp(0.5 * beta * log_strike) * _series(log_strike) / _series(tilt)
    total_vol = backbone / geodesic(z, rho).stretch * (1.0 + correction)
    return where(rho * rho < 1.0, total_vol, where(rho * z > -1.0, total_vol, 0.0))
