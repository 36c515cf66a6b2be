"""The picture of docs/local-volatility.md: Andreasen-Huge fits to a SABR smile at two sets of strikes."""

from pathlib import Path

import numpy as np
import pandas as pd

import sabrnet
from sabrnet import _style as style

SMILE = {"expiry": 20.0, "forward": 0.03, "alpha": 0.15, "beta": 0.8, "nu": 0.5, "rho": -0.48}
STRIKE_SETS = ([0.02, 0.025, 0.03, 0.035, 0.04, 0.05, 0.06], [0.03, 0.035, 0.04])


def main() -> None:
    sabr, strikes = sabrnet.Surface(pd.DataFrame([SMILE]), engine="pde"), np.linspace(0.012, 0.08, 600)
    smile, colours = sabr.smile(20.0), style.shades("local_volatility", 3)
    figure, panels = style.panels(2, 2, sharex=True, sharey="row")
    for quoted, implied, local in zip(STRIKE_SETS, panels[:2], panels[2:], strict=True):
        for interpolation, colour in zip(("constant", "linear", "spline"), colours, strict=True):
            surface = sabrnet.local_volatility.andreasen_huge(
                sabr, strikes=quoted, interpolation=interpolation
            )
            implied.plot(100 * strikes, 100 * surface.vol(strikes, 20.0), color=colour, label=interpolation)
            local.plot(100 * strikes, 100 * surface.local_vol(strikes, 20.0), color=colour)
        implied.plot(100 * strikes, 100 * smile.vol(strikes), ":", color=style.COLOURS["pde"], label="SABR")
        implied.plot(100 * np.array(quoted), 100 * smile.vol(quoted), ".", color=style.COLOURS["quotes"])
        style.label(implied, f"Black vol, %, fitted at {len(quoted)} strikes")
        style.label(local, "Its local vol at the expiry, %", "Strike, %")
    style.legend(panels[0])
    style.save(figure, Path(__file__).parents[1] / "images" / "local-volatility.png")


if __name__ == "__main__":
    main()
