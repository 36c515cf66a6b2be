"""The picture of docs/cev.md: CEV smiles by formula and PDE, and what the model loses at its boundaries."""

from pathlib import Path

import numpy as np

from sabrnet import _style as style
from sabrnet import cev, vol_from_price

MODEL = {"forward": 1.0, "expiry": 1.0, "alpha": 0.6}
BETAS = (-1.0, 0.0, 1.0, 2.0)


def put_vols(strikes, beta, engine):
    puts = cev.price(strikes, **MODEL, beta=beta, engine=engine)
    return vol_from_price(puts, strikes, forward=1.0, expiry=1.0, option="put")


def main() -> None:
    figure, (smiles, losses) = style.panels()
    strikes = np.linspace(0.4, 2.0, 81)
    for beta, colour in zip(BETAS, style.shades("cev", len(BETAS)), strict=True):
        smiles.plot(strikes, 100 * put_vols(strikes, beta, "formula"), color=colour, label=f"beta = {beta:g}")
        smiles.plot(strikes[::8], 100 * put_vols(strikes[::8], beta, "pde"), ".", color=colour)
    style.label(smiles, "The put's Black vol, % (dots: PDE)", "Strike")
    style.legend(smiles, loc="upper center", ncols=2)
    betas, colour = np.linspace(-3, 5, 161), style.COLOURS["cev"]
    losses.plot(betas, 100 * cev.mass_at_zero(**MODEL, beta=betas), color=colour, label="Mass at zero")
    losses.plot(betas, 100 - 100 * cev.mean(**MODEL, beta=betas), "--", color=colour, label="Mean lost")
    style.label(losses, "What the boundaries take, %", "beta")
    style.legend(losses, loc="upper center")
    style.save(figure, Path(__file__).parents[1] / "images" / "cev.png")


if __name__ == "__main__":
    main()
