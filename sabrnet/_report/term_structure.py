"""The parameters across expiries: one line for each tenor or underlying."""

import numpy as np
import pandas as pd

from sabrnet._calibration.records import NAMES
from sabrnet._report.chart import Axis, Series, chart, legend
from sabrnet._report.markup import Markup, element
from sabrnet._report.units import period
from sabrnet._style import COLOURS
from sabrnet._surface.tenors import with_tenors

# Expiries that span more than this factor get a logarithmic axis.
WIDE_SPAN = 20.0


def term_structure(table: pd.DataFrame) -> list[Markup]:
    """A legend and charts of the converged fits, or nothing if they share one expiry."""
    table = with_tenors(table[table["converged"]]).sort_values("expiry")
    if table["expiry"].nunique() < 2:
        return []
    strips = _strips(table)
    # From green through blue to violet, so that neighbouring tenors look alike and none looks like a warning.
    colours = (
        [f"hsl({hue:.0f} 65% 42%)" for hue in np.linspace(130, 290, len(strips))]
        if len(strips) > 1
        else [COLOURS["network"]]
    )
    first, last = table["expiry"].iloc[[0, -1]]
    across = Axis("Expiry, years", first, last, logarithmic=last > WIDE_SPAN * first)
    charts = []
    for name in NAMES:
        if table[name].nunique() == 1:
            continue
        series = []
        for strip, colour in zip(strips.values(), colours, strict=True):
            points = strip["expiry"].to_numpy(), strip[name].to_numpy(), colour
            series.append(Series("dots", *points))
            if strip["expiry"].is_unique:
                series.append(Series("line", *points))
        charts.append(chart(across, Axis(name, table[name].min(), table[name].max()), series))
    names = (
        [legend([(*each, "line") for each in zip(strips, colours, strict=True)])] if len(strips) > 1 else []
    )
    return [element("h2", "Parameters across expiries"), *names, element("div", *charts, class_="charts")]


def _strips(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    keys = [name for name in ("underlying", "date", "tenor") if name in table and table[name].nunique() > 1]
    if not keys:
        return {"": table}
    return {
        ", ".join(
            f"tenor {period(value)}" if key == "tenor" else str(value)
            for key, value in zip(keys, values, strict=True)
        ): strip
        for values, strip in table.groupby(keys)
    }
