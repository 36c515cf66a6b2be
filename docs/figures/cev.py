"""The picture of docs/cev.md: CEV smiles by formula and PDE, and what the model loses at its boundaries."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sabrnet import cev
from sabrnet_solvers import black

MODEL = {"forward": 1.0, "expiry": 1.0, "alpha": 0.6}


def put_vols(strikes, beta, engine):
    puts = cev.price(strikes, **MODEL, beta=beta, engine=engine)
    return black.total_vols(np.log(strikes), np.log(puts - np.maximum(strikes - 1, 0)))


def main() -> None:
    figure, (smiles, losses) = plt.subplots(1, 2, figsize=(9, 3.3), layout="constrained")
    strikes = np.linspace(0.4, 2.0, 81)
    for beta in (-1.0, 0.0, 1.0, 2.0):
        (line,) = smiles.plot(strikes, 100 * put_vols(strikes, beta, "formula"), label=f"beta = {beta:g}")
        smiles.plot(strikes[::8], 100 * put_vols(strikes[::8], beta, "pde"), ".", color=line.get_color())
    smiles.set(xlabel="Strike", title="Black vol of the put, % (dots: PDE)")
    betas = np.linspace(-3, 5, 161)
    losses.plot(betas, cev.mass_at_zero(**MODEL, beta=betas), color="black", label="Mass at zero")
    losses.plot(betas, 1 - cev.mean(**MODEL, beta=betas), "--", color="black", label="Mean lost")
    losses.set(xlabel="beta", title="The boundaries")
    for axes in (smiles, losses):
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, loc="upper center", ncols=2 if axes is smiles else 1)
    figure.savefig(Path(__file__).parents[1] / "images" / "cev.png", dpi=100)


if __name__ == "__main__":
    main()
