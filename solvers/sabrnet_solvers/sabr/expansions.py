"""Short-expiry expansions of SABR's total Black vol, in the variables of `coordinates`.

Hagan, Kumar, Lesniewski and Woodward (2002), Managing Smile Risk, equation 2.17, and Le Floc'h and
Kennedy (2014), Explicit SABR Calibration through Simple Expansions. With s0 = k/d, the second is

    s = s0 (1 + (rho n a / 4) (K^beta - 1)/(K - 1) - ln(s0 K^((1-beta)/2) / (a sqrt(J))) / d^2)

Either can be negative at long expiries. At |rho| = 1 both are zero past z = -rho.
"""

from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number, exp, relative_exp, relative_log, relative_log_sinh, where
from sabrnet_solvers.sabr.coordinates import Position, geodesic, position


@formula
def _zero_if_unreachable(total_vol: Number, z: Number, rho: Number) -> Number:
    return where(rho * rho < 1.0, total_vol, where(rho * z > -1.0, total_vol, 0.0))


@formula
def leading_order(
    scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number, log_strike: Number
) -> Number:
    """The limit of every expansion, and of the model, as the expiry goes to zero."""
    place = position(scaled_alpha, scaled_nu, beta, rho, log_strike)
    return _zero_if_unreachable(place.leading_order, place.z, rho)


@formula
def hagan(scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number, log_strike: Number) -> Number:
    """Equation 2.17a. `midpoint_vol` is the local vol at the geometric mean of forward and strike."""
    tilt = (1.0 - beta) * log_strike
    midpoint_vol = scaled_alpha * exp(-0.5 * tilt)
    z = scaled_nu * log_strike / midpoint_vol
    cev_skew = (1.0 - beta) * midpoint_vol
    correction = (
        cev_skew * cev_skew / 24.0
        + 0.25 * rho * beta * scaled_nu * midpoint_vol
        + (2.0 - 3.0 * rho * rho) * scaled_nu * scaled_nu / 24.0
    )
    backbone = midpoint_vol / (1.0 + tilt * tilt * (1 / 24 + tilt * tilt / 1920.0))
    return _zero_if_unreachable(backbone / geodesic(z, rho).stretch * (1.0 + correction), z, rho)


@formula
def floch_kennedy_correction(
    scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number, log_strike: Number, place: Position
) -> Number:
    """s / s0 - 1.

    As printed, the logarithm loses digits like 1/k^3. It is split here into three terms that are
    each of order d^2, and each is divided by d^2 analytically, so the money needs no special case.
    """
    secant = beta * relative_exp(beta * log_strike) / relative_exp(log_strike)
    cev_skew = (1.0 - beta) * place.leading_order
    backbone = 0.25 * cev_skew * cev_skew * relative_log_sinh(0.5 * (1.0 - beta) * log_strike)
    x = scaled_nu * place.distance
    bend = (1.0 - rho) * (1.0 + rho) * place.geodesic.bend * place.geodesic.bend
    smile = 0.5 * bend * relative_log(bend * x * x) - 0.25 * relative_log_sinh(0.5 * x)
    return 0.25 * rho * scaled_nu * scaled_alpha * secant + backbone + scaled_nu * scaled_nu * smile


@formula
def floch_kennedy(
    scaled_alpha: Number, scaled_nu: Number, beta: Number, rho: Number, log_strike: Number
) -> Number:
    place = position(scaled_alpha, scaled_nu, beta, rho, log_strike)
    correction = floch_kennedy_correction(scaled_alpha, scaled_nu, beta, rho, log_strike, place)
    return _zero_if_unreachable(place.leading_order * (1.0 + correction), place.z, rho)
