"""Bring Hagan marks from QuantLib into the exact model, and hand them back. Needs `pip install QuantLib`."""

import numpy as np
import QuantLib

import sabrnet

forward, expiry, shift = 0.03, 5.0, 0.02
alpha, beta, nu, rho = 0.04, 0.5, 0.4, -0.3
strikes = np.linspace(0.005, 0.08, 16)


def quantlib_vols(alpha: float, beta: float, nu: float, rho: float) -> np.ndarray:
    section = QuantLib.SabrSmileSection(expiry, forward, [alpha, beta, nu, rho], shift)
    return np.array([section.volatility(strike) for strike in strikes])


marked = quantlib_vols(alpha, beta, nu, rho)
marks = {
    "forward": forward,
    "expiry": expiry,
    "shift": shift,
    "alpha": alpha,
    "beta": beta,
    "nu": nu,
    "rho": rho,
}

# The same numbers mean another smile in the exact model.
unconverted_gap = np.abs(sabrnet.Smile(**marks).vol(strikes) - marked).max()
print(f"marks taken as they are: {unconverted_gap * 1e4:.1f} bp from QuantLib's vols")

exact = sabrnet.from_hagan(**marks, strikes=strikes)
print(f"converted: {exact.smile}, {exact.max_error * 1e4:.1f} bp remain")

hagan = sabrnet.to_hagan(exact.smile, strikes=strikes).smile
round_trip_gap = np.abs(quantlib_vols(hagan.alpha, hagan.beta, hagan.nu, hagan.rho) - marked).max()
print(f"and back: {hagan}, {round_trip_gap * 1e4:.2f} bp from where it began")
