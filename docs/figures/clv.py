"""The pictures of docs/clv.md: the examples of Spanderen's two posts on the CLV model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sabrnet import _style as style
from sabrnet import clv
from sabrnet.heston import Heston

IMAGES = Path(__file__).parents[1] / "images"
BLACK = clv.Black(spot=100, rate=0.1, dividend=0.04, vol=0.25)
SKEWED = Heston(spot=100, rate=0.1, dividend=0.05, v0=0.09, kappa=1.0, theta=0.06, sigma=0.4, rho=-0.75)
FELLER_VIOLATED = replace(SKEWED, rate=0.02, dividend=0.01, sigma=0.8, rho=-0.8)


def vanilla_errors(axes) -> None:
    strikes, kernel = (
        np.linspace(50, 200, 301),
        clv.OrnsteinUhlenbeck(kappa=1.0, theta=0.1, sigma=0.5, start=0.1),
    )
    for label, market, vols, refine, model, line in (
        ("Heston, 10 points", SKEWED, SKEWED.vol(strikes, 1.0), False, "heston", "--"),
        ("Heston, refined", SKEWED, SKEWED.vol(strikes, 1.0), True, "heston", "-"),
        ("Black, 10 points", BLACK, BLACK.vol, False, "black", "--"),
    ):
        errors = 1e4 * np.abs(clv.fit(market, [1.0], kernel=kernel, refine=refine).vol(strikes, 1.0) - vols)
        axes.semilogy(
            strikes, np.where(errors > 0, errors, np.nan), line, color=style.COLOURS[model], label=label
        )
    style.label(axes, "Error in the one-year vol, bp", "Strike")
    style.legend(axes, loc=(0.03, 0.2))


def moustache(axes) -> None:
    widths = np.geomspace(7, 85, 50)
    contract = {"lower": 100 - widths, "upper": 100 + widths, "expiry": 1.0}
    flat = clv.Black(spot=100, rate=0.02, dividend=0.01, vol=FELLER_VIOLATED.vol(100, 1.0))
    black_prices = clv.fit(flat, [1.0], kernel=clv.OrnsteinUhlenbeck(kappa=0.0)).double_no_touch(**contract)
    for kappa, colour in zip((-1.0, -0.5, 0.0, 0.5), style.shades("clv", 4), strict=True):
        kernel = clv.OrnsteinUhlenbeck(kappa=kappa, theta=100, sigma=0.15, start=100)
        prices = clv.fit(FELLER_VIOLATED, [1.0], kernel=kernel).double_no_touch(**contract)
        axes.plot(black_prices, prices - black_prices, color=colour, label=f"kappa = {kappa:g}")
    axes.axhline(0, color=style.GUIDE, linewidth=0.8)
    style.label(axes, "Double-no-touch: CLV's price less Black's", "Black's price")
    style.legend(axes, loc="upper right", borderaxespad=0)


def forward_smiles(panels) -> None:
    kernels = {
        "Ornstein-Uhlenbeck,\nkappa = -0.075": clv.OrnsteinUhlenbeck(
            kappa=-0.075, theta=0.05, sigma=0.25, start=0.05
        ),
        "Square root,\nkappa = 0.2, start = 0.09": clv.SquareRoot(
            kappa=0.2, theta=0.09, sigma=0.1, start=0.09
        ),
        "Square root,\nkappa = 0.1, start = 0.25": clv.SquareRoot(
            kappa=0.1, theta=0.09, sigma=0.1, start=0.25
        ),
    }
    moneyness = np.linspace(0.5, 2.0, 31)
    for axes, (title, kernel) in zip(panels, kernels.items(), strict=True):
        model = clv.fit(SKEWED, [3.5], kernel=kernel)
        for reset, colour in zip((0.5, 1.0, 2.0, 3.0), style.shades("clv", 4), strict=True):
            vols = model.forward_vol(moneyness, reset=reset, expiry=reset + 0.5)
            axes.plot(moneyness, 100 * vols, color=colour, label=f"reset = {reset:g}")
        style.label(axes, title, "Moneyness")
    style.legend(panels[0])


def main() -> None:
    figure, (left, right) = style.panels()
    vanilla_errors(left)
    moustache(right)
    style.save(figure, IMAGES / "clv_prices.png")
    figure, panels = style.panels(3, title="Six-month forward vol, %", sharey=True)
    forward_smiles(panels)
    style.save(figure, IMAGES / "clv_forward_smiles.png")


if __name__ == "__main__":
    main()
