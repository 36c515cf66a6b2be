"""The picture of docs/heston.md: Heston's density, and draws from one exact five-year step."""

from pathlib import Path

import numpy as np

from sabrnet import _style as style
from sabrnet.heston import Heston

EXPIRY, PATHS = 5.0, 100_000


def main() -> None:
    figure, panels = style.panels(sharey=True)
    edges, spots = np.linspace(0, 300, 61), np.linspace(0.5, 300, 400)
    for axes, sigma, verdict in zip(panels, (0.3, 1.0), ("holds", "fails"), strict=True):
        model = Heston(spot=100, rate=0.02, v0=0.09, kappa=1.0, theta=0.06, sigma=sigma, rho=-0.75)
        counts = np.histogram(model.sample(EXPIRY, paths=PATHS, seed=1).spot, edges)[0]
        shares = counts / (PATHS * np.diff(edges))
        axes.stairs(shares, edges, fill=True, color=style.COLOURS["monte_carlo"], label="Exact draws")
        axes.plot(spots, model.density(spots, EXPIRY), color=style.COLOURS["heston"], label="Density")
        style.label(axes, f"sigma = {sigma:g}: Feller's condition {verdict}", "Spot in five years")
    style.legend(panels[0])
    style.save(figure, Path(__file__).parents[1] / "images" / "heston.png")


if __name__ == "__main__":
    main()
