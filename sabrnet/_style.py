"""One look for every picture, with one colour a model. matplotlib loads only when something is drawn."""

from __future__ import annotations

import importlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from sabrnet._files import atomic_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, MUTED, GUIDE, GRID = "#1c2330", "#566072", "#a9b1bd", "#e9ecf0"

# An engine or a learner goes by its own name. What the others are judged against is in ink or grey.
COLOURS = {
    "quotes": INK,
    "pde": INK,  # of SABR
    "monte_carlo": GUIDE,
    "black": MUTED,
    "network": "#1f6fd0",  # exact SABR, as sabrnet serves it
    "hagan": "#e07b1a",
    "floch-kennedy": "#2a9d6a",
    "source_network": "#8a5cd0",
    "xgboost": "#c8372d",
    "lightgbm": "#b59a12",
    "cev": "#8c5a2b",
    "heston": "#0f8b99",  # and its variance, the square-root process
    "local_volatility": "#c2408f",
    "clv": "#5b3fa8",
}

_WIDTH, _ROW_HEIGHT = 9.0, 3.3  # inches
_DOTS_AN_INCH = 100
_TITLE_SIZE, _TEXT_SIZE = 11, 9  # points
_PALEST, _DARKEST = 0.55, 0.45  # the shares of white and of black at the two ends of a family of shades

Sharing = bool | Literal["row", "col"]


def panels(
    columns: int = 2,
    rows: int = 1,
    *,
    title: str = "",
    sharex: Sharing = False,
    sharey: Sharing = False,
    in_pyplot: bool = False,
) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a page, and its panels row by row. Unless asked, it leaves pyplot alone."""
    from matplotlib.figure import Figure

    create: Callable[..., Figure] = (
        importlib.import_module("matplotlib.pyplot").figure if in_pyplot else Figure
    )
    figure = create(figsize=(_WIDTH, _ROW_HEIGHT * rows), dpi=_DOTS_AN_INCH, layout="constrained")
    if title:
        figure.suptitle(title, fontsize=_TEXT_SIZE + 1, color=MUTED)
    figure.subplots(rows, columns, sharex=sharex, sharey=sharey)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["bottom", "left"]].set_color(GUIDE)
        axes.tick_params(which="both", color=GUIDE, labelcolor=MUTED, labelsize=_TEXT_SIZE)
        axes.grid(color=GRID)
        axes.set_axisbelow(True)
    return figure, figure.axes


def label(axes: Axes, title: str, x: str = "", y: str = "") -> None:
    """The title says what is plotted, and in which unit."""
    axes.set_title(title, loc="left", fontsize=_TITLE_SIZE, color=INK)
    axes.set_xlabel(x, color=MUTED)
    axes.set_ylabel(y, color=MUTED)


def legend(owner: Axes | Figure, **placing: Any) -> None:
    owner.legend(frameon=False, fontsize=_TEXT_SIZE, **placing)


def shades(model: str, count: int) -> list[str]:
    """The model's colour from pale to dark, for one model at several settings."""
    import numpy as np
    from matplotlib.colors import to_hex, to_rgb

    colour = np.array(to_rgb(COLOURS[model]))
    shares = np.linspace(_PALEST, -_DARKEST, count) if count > 1 else np.zeros(1)
    return [to_hex(tuple(colour + abs(share) * (float(share > 0) - colour))) for share in shares]


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the picture atomically, in the format of its suffix."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as partial:
        figure.savefig(partial)
