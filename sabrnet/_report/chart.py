"""Small charts as inline SVG.

A cube's page holds three hundred, which is too many to draw through matplotlib: only its ticks are used.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from sabrnet._report.markup import Markup, element
from sabrnet_solvers.arrays import FloatArray

# In pixels: the whole chart, and the frame within it.
WIDTH, HEIGHT = 380, 240
LEFT, TOP, FRAME_WIDTH, FRAME_HEIGHT = 54, 6, 308, 196
PADDING = 0.05  # of an axis's range, on each side
FLAT = 1e-9  # a relative range that is only rounding

_TICKS = MaxNLocator(nbins=5, steps=[1, 2, 2.5, 5, 10])


class Series(NamedTuple):
    """A line through the points, a dot on each, the band that they outline, or an upright through one."""

    shape: Literal["line", "dots", "band", "upright"]
    x: FloatArray
    y: FloatArray
    colour: str
    dashed: bool = False


class Axis:
    """Maps values from `low` to `high`, with some room to spare, onto a fraction of the frame."""

    def __init__(self, title: str, low: float, high: float, *, logarithmic: bool = False) -> None:
        self.title, self._logarithmic = title, logarithmic
        low, high = (np.log10(low), np.log10(high)) if logarithmic else (low, high)
        size = max(abs(low), abs(high))
        room = PADDING * (high - low if high - low > FLAT * size else size or 1.0)
        self._low, self._high = low - room, high + room

    def fractions(self, values: FloatArray) -> FloatArray:
        return ((np.log10(values) if self._logarithmic else values) - self._low) / (self._high - self._low)

    def ticks(self) -> FloatArray:
        if self._logarithmic:
            ticks = np.outer(10.0 ** np.arange(np.floor(self._low), self._high), [1, 3]).ravel()
        else:
            ticks = np.asarray(_TICKS.tick_values(self._low, self._high))
        return ticks[np.abs(self.fractions(ticks) - 0.5) <= 0.5]


def chart(across: Axis, up: Axis, series: Sequence[Series]) -> Markup:
    """A captioned figure. Whatever lies beyond the axes is cut off at the frame."""
    marks = (_marks(one, across, up) for one in series)
    frame = element("svg", *marks, x=LEFT, y=TOP, width=FRAME_WIDTH, height=FRAME_HEIGHT)
    description = f"{up.title} against {across.title}"
    picture = element(
        "svg", *_axes(across, up), frame, viewBox=f"0 0 {WIDTH} {HEIGHT}", role="img", aria_label=description
    )
    return element("figure", element("figcaption", up.title), picture)


def legend(entries: Sequence[tuple[str, str, str]]) -> Markup:
    """Names, each after a sample in its colour and its shape."""
    keys = (
        element("span", element("i", style=f"color:{colour}", class_=shape), name)
        for name, colour, shape in entries
    )
    return element("p", *keys, class_="legend")


def _marks(series: Series, across: Axis, up: Axis) -> Markup:
    xs, ys = FRAME_WIDTH * across.fractions(series.x), FRAME_HEIGHT * (1 - up.fractions(series.y))
    points = [f"{x:.1f} {y:.1f}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True)]
    if series.shape == "dots":
        path = "".join(f"M{point}h0" for point in points)
    elif series.shape == "upright":
        path = f"M{xs[0]:.1f} 0V{FRAME_HEIGHT}"
    else:
        path = "M" + "L".join(points)
    style = series.shape + (" dashed" if series.dashed else "")
    fill = series.colour if series.shape == "band" else "none"
    return element("path", d=path, stroke=series.colour, fill=fill, class_=style)


def _axes(across: Axis, up: Axis) -> list[Markup]:
    bottom = TOP + FRAME_HEIGHT
    parts = [element("text", across.title, x=LEFT + FRAME_WIDTH // 2, y=HEIGHT - 4)]
    for tick in across.ticks():
        x = f"{LEFT + FRAME_WIDTH * across.fractions(tick):.1f}"
        parts.append(element("path", d=f"M{x} {TOP}V{bottom}", class_="grid"))
        parts.append(element("text", f"{tick:.7g}", x=x, y=bottom + 15))
    for tick in up.ticks():
        y = f"{bottom - FRAME_HEIGHT * up.fractions(tick):.1f}"
        parts.append(element("path", d=f"M{LEFT} {y}h{FRAME_WIDTH}", class_="grid" if tick else "zero"))
        parts.append(element("text", f"{tick:.5g}", x=LEFT - 5, y=y, class_="beside"))
    return parts
