"""The picture of docs/stencils.md: the Black-Scholes portfolio's error against mesh size and against time."""

import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np

from sabrnet import _style as style
from sabrnet.stencils import black_scholes
from sabrnet_solvers import black

STRIKES = np.array([50.0, 75.0, 90.0, 100.0, 110.0, 125.0, 150.0, 200.0])
MARKET = {"spot": 100.0, "expiry": 1.0, "vol": 0.2, "rate": 0.05, "dividend": 0.025}
STEPS = np.array([14, 20, 28, 40, 56, 80, 112, 160])


def error(prices):
    forward = 100 * np.exp(0.025)
    time_values = forward * np.exp(black.log_prices(np.log(STRIKES / forward), 0.2))
    return np.sqrt(np.mean((prices - np.exp(-0.05) * (time_values + np.maximum(forward - STRIKES, 0))) ** 2))


def main() -> None:
    figure, (orders, costs) = style.panels(sharey=True)
    colours = dict(zip((3, 5), style.shades("black", 2), strict=True))
    for points, richardson in ((3, False), (5, False), (3, True), (5, True)):
        price = partial(black_scholes, STRIKES, **MARKET, points=points, richardson=richardson)
        line = {
            "color": colours[points],
            "linestyle": "--" if richardson else "-",
            "marker": ".",
        }
        label = f"{points} points{', Richardson' if richardson else ''}"
        orders.loglog(
            STEPS, [error(price(steps=steps, time_steps=4000)) for steps in STEPS], label=label, **line
        )
        # As many time steps as keep their error near that of the mesh.
        runs = [
            partial(price, steps=steps, time_steps=steps // 4 if points == 3 else steps**2 // 40)
            for steps in STEPS
        ]
        times = [1e3 * min(timeit.repeat(run, timer=time.process_time, number=1, repeat=9)) for run in runs]
        costs.loglog(times, [error(run()) for run in runs], **line)
    orders.set_xticks(STEPS[1::2], STEPS[1::2])
    orders.set_xticks([], minor=True)
    style.label(orders, "The prices' rms error, from space alone", "Steps in space")
    style.label(costs, "The whole error, against its cost", "Milliseconds")
    style.legend(orders)
    style.save(figure, Path(__file__).parents[1] / "images" / "stencils.png")


if __name__ == "__main__":
    main()
