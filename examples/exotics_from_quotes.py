"""From a quote file to exotics: SABR, local volatility, a CLV model, and a plot of what it prices.

Usage: python examples/exotics_from_quotes.py [PICTURE.png]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import sabrnet
from sabrnet import clv, local_volatility

RESET, EXPIRY = 0.5, 1.0

quotes = sabrnet.read_quotes(Path(__file__).with_name("heston_quotes.csv"))
table = sabrnet.calibrate_all(quotes[quotes.expiry <= 2], beta=0.5)
sabr = sabrnet.Surface(table)
print(f"SABR: {len(table)} smiles, at worst {table.rms_error.max() * 1e4:.1f} bp rms from the quotes")

local = local_volatility.andreasen_huge(sabr)
print(f"local volatility: {local.rms_error * 1e4:.2f} bp rms from SABR")

model = clv.fit(local, [RESET, EXPIRY], kernel=clv.OrnsteinUhlenbeck(kappa=-0.075))
quoted = quotes[quotes.expiry == EXPIRY]
vanilla_gap = np.abs(model.vol(quoted.strike, EXPIRY) - local.vol(quoted.strike, EXPIRY)).max()
print(f"CLV: vanillas at most {vanilla_gap * 1e4:.3f} bp from the local volatility's")

simulation = model.monte_carlo(paths=50_000, seed=1)
forward_start = model.forward_start(1.0, reset=RESET, expiry=EXPIRY)
simulated_start = simulation.forward_start(1.0, reset=RESET, expiry=EXPIRY)
no_touch = model.double_no_touch(lower=75, upper=125, expiry=EXPIRY)
simulated_no_touch = simulation.double_no_touch(lower=75, upper=125, expiry=EXPIRY)
for name, price, (value, error) in (
    ("forward-start call at the money", forward_start, simulated_start),
    ("double-no-touch, 75 to 125", no_touch, simulated_no_touch),
):
    print(f"{name}: {price:.4f} by PDE, {value:.4f} +- {error:.4f} by Monte Carlo")

figure = Figure(figsize=(11, 3.3), layout="constrained")
smile, forward_smile, corridor = figure.subplots(1, 3)
strikes = np.linspace(quoted.strike.min(), quoted.strike.max(), 100)
smile.plot(quoted.strike, 100 * quoted.vol, "k.", label="Quotes")
smile.plot(strikes, 100 * model.vol(strikes, EXPIRY), label="CLV")
smile.plot(strikes, 100 * local.local_vol(strikes, EXPIRY), label="Local vol")
smile.set(xlabel="Strike", title="Vol at one year, %")

moneyness = np.linspace(0.7, 1.3, 25)
forward_smile.plot(
    moneyness, 100 * model.forward_vol(moneyness, reset=RESET, expiry=EXPIRY), label="In six months"
)
forward_smile.plot(moneyness, 100 * model.vol(moneyness * model.spot, EXPIRY - RESET), label="Today")
forward_smile.set(xlabel="Moneyness", title="Six-month vol, %")

widths = np.linspace(10, 50, 9)
corridor.plot(
    widths, model.double_no_touch(lower=100 - widths, upper=100 + widths, expiry=EXPIRY), label="PDE"
)
corridor.plot(25, simulated_no_touch.value, "ko", label="Monte Carlo")
corridor.set(xlabel="Barriers' distance from 100", title="One-year double-no-touch")

for axes in figure.axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
picture = sys.argv[1] if len(sys.argv) > 1 else "exotics.png"
figure.savefig(picture, dpi=90)
print(f"wrote {picture}")
