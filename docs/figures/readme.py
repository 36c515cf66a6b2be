"""The README's picture: quotes, the exact model's fit, and Hagan's formula at the same parameters."""

import dataclasses
from pathlib import Path

import numpy as np

import sabrnet
from sabrnet import _style as style

ROOT = Path(__file__).parents[2]


def main() -> None:
    quotes = sabrnet.read_quotes(ROOT / "examples" / "swaption_cube.csv")
    fitted = sabrnet.Surface(sabrnet.calibrate_all(quotes, auto=True)).smile(20, 10)
    quotes = quotes.query("expiry == 20 and tenor == 10")
    hagan = dataclasses.replace(fitted, engine="hagan")

    figure, (vols, density) = style.panels()
    quoted = np.linspace(quotes.strike.min(), quotes.strike.max(), 200)
    likely = np.linspace(max(-0.93 * fitted.shift, -0.06), 0.08, 400)
    dots = {"color": style.COLOURS["quotes"], "markersize": 4, "zorder": 3}
    vols.plot(100 * quotes.strike, 1e4 * quotes.vol, "o", **dots, label="Made-up quotes")
    for smile, line, model, name in (
        (fitted, "-", "network", "Exact SABR, fitted"),
        (hagan, "--", "hagan", "Hagan's formula, same parameters"),
    ):
        colour = style.COLOURS[model]
        vols.plot(100 * quoted, 1e4 * smile.vol(quoted, vol_type="normal"), line, color=colour, label=name)
        density.plot(100 * likely, smile.density(likely), line, color=colour)
    density.axhline(0, color=style.GUIDE, linewidth=0.8)
    style.label(vols, "A 20Y x 10Y swaption smile: normal vol, bp", "Strike, %")
    style.label(density, "Its density", "Strike, %")
    style.legend(vols)
    style.save(figure, ROOT / "docs" / "images" / "readme.png")


if __name__ == "__main__":
    main()
