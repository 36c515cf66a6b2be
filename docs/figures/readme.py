"""The README's picture: quotes, the exact model's fit, and Hagan's formula at the same parameters."""

import dataclasses
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sabrnet

ROOT = Path(__file__).parents[2]
QUOTES, FIT, HAGAN = "#1c2330", "#1f6fd0", "#e07b1a"


def main() -> None:
    quotes = sabrnet.read_quotes(ROOT / "examples" / "swaption_cube.csv")
    cube = sabrnet.Surface(sabrnet.calibrate_all(quotes, beta=0.5, shift=0.03))
    fitted, quotes = cube.smile(20, 10), quotes.query("expiry == 20 and tenor == 10")
    hagan = dataclasses.replace(fitted, engine="hagan")

    figure, (vols, density) = plt.subplots(1, 2, figsize=(9, 3.3), layout="constrained")
    quoted, likely = np.linspace(-0.002, 0.04, 200), np.linspace(-0.028, 0.08, 400)
    vols.plot(
        100 * quotes.strike,
        1e4 * quotes.vol,
        "o",
        color=QUOTES,
        markersize=4,
        label="Made-up quotes",
        zorder=3,
    )
    for smile, style in (
        (fitted, {"color": FIT, "label": "Exact SABR, fitted"}),
        (hagan, {"color": HAGAN, "linestyle": "--", "label": "Hagan's formula, same parameters"}),
    ):
        vols.plot(100 * quoted, 1e4 * smile.vol(quoted, vol_type="normal"), **style)
        density.plot(100 * likely, smile.density(likely), **style)
    density.axhline(0, color="grey", linewidth=0.8)
    for axes, title in ((vols, "A 20Y x 10Y swaption smile: normal vol, bp"), (density, "Its density")):
        axes.set_title(title, loc="left", fontsize=11)
        axes.set_xlabel("Strike, %")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e9ecf0")
    vols.legend(frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "readme.png", dpi=110)


if __name__ == "__main__":
    main()
