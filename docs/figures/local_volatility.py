"""The picture of docs/local-volatility.md: Andreasen-Huge fits to a SABR smile at two sets of strikes."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import sabrnet

SMILE = {"expiry": 20.0, "forward": 0.03, "alpha": 0.15, "beta": 0.8, "nu": 0.5, "rho": -0.48}
STRIKE_SETS = ([0.02, 0.025, 0.03, 0.035, 0.04, 0.05, 0.06], [0.03, 0.035, 0.04])


def main() -> None:
    sabr, strikes = sabrnet.Surface(pd.DataFrame([SMILE]), engine="pde"), np.linspace(0.012, 0.08, 600)
    figure, panels = plt.subplots(2, 2, figsize=(9, 5), layout="constrained", sharex=True, sharey="row")
    for quoted, (implied, local) in zip(STRIKE_SETS, panels.T, strict=True):
        implied.plot(100 * strikes, 100 * sabr.smile(20.0).vol(strikes), "k:", label="SABR", zorder=3)
        implied.plot(100 * np.array(quoted), 100 * sabr.smile(20.0).vol(quoted), "ko", markersize=4, zorder=3)
        for interpolation in ("constant", "linear", "spline"):
            surface = sabrnet.local_volatility.andreasen_huge(
                sabr, strikes=quoted, interpolation=interpolation
            )
            implied.plot(100 * strikes, 100 * surface.vol(strikes, 20.0), label=interpolation)
            local.plot(100 * strikes, 100 * surface.local_vol(strikes, 20.0))
        implied.set(title=f"{len(quoted)} strikes")
        local.set(xlabel="Strike, %")
    panels[0, 0].set(ylabel="Black vol, %")
    panels[1, 0].set(ylabel="Local vol at expiry, %")
    panels[0, 0].legend(frameon=False)
    for axes in panels.flat:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(Path(__file__).parents[1] / "images" / "local-volatility.png", dpi=100)


if __name__ == "__main__":
    main()
