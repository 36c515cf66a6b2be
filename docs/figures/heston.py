"""The picture of docs/heston.md: Heston's density, and draws from one exact five-year step."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sabrnet.heston import Heston

EXPIRY, PATHS = 5.0, 100_000


def main() -> None:
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.3), layout="constrained", sharey=True)
    edges, spots = np.linspace(0, 300, 61), np.linspace(0.5, 300, 400)
    for axes, sigma, verdict in zip(panels, (0.3, 1.0), ("holds", "is violated"), strict=True):
        model = Heston(spot=100, rate=0.02, v0=0.09, kappa=1.0, theta=0.06, sigma=sigma, rho=-0.75)
        counts = np.histogram(model.sample(EXPIRY, paths=PATHS, seed=1).spot, edges)[0]
        axes.stairs(counts / (PATHS * np.diff(edges)), edges, fill=True, color="0.8", label="One exact step")
        axes.plot(spots, model.density(spots, EXPIRY), label="Density")
        axes.set(xlabel="Spot in five years", title=f"sigma = {sigma:g}: Feller's condition {verdict}")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].legend(frameon=False)
    figure.savefig(Path(__file__).parents[1] / "images" / "heston.png", dpi=100)


if __name__ == "__main__":
    main()
