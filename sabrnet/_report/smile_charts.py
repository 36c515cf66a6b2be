"""One smile's charts: quotes and fit, residuals, and density, each with the forward marked."""

import dataclasses
from collections.abc import Callable

import numpy as np
import pandas as pd

from sabrnet._calibration.fit import Fit
from sabrnet._engines.selection import AUTO, ENGINE_NAMES
from sabrnet._errors import InputError
from sabrnet._report.chart import Axis, Series, chart, legend
from sabrnet._report.markup import Markup, element
from sabrnet._report.spans import CURVE_POINTS, likely_span, quoted_span
from sabrnet._report.units import Units
from sabrnet._smile import Smile
from sabrnet._style import COLOURS, GUIDE, MUTED
from sabrnet._surface.marks import quoted_vols
from sabrnet._surface.quoted import QuotedSmile
from sabrnet_solvers.arrays import FloatArray

# Hagan's formula is grey here: on this page, warm colours mean trouble.
QUOTES, SPREADS, FIT, HAGAN, FORWARD = COLOURS["quotes"], "#bcd6f5", COLOURS["network"], MUTED, GUIDE
# Hagan's curve may widen a chart by this fraction of its range on each side, and is then cut off.
HAGAN_ROOM = 0.5
LEAST_RANGE = 0.1  # of the height, so that a flat smile leaves room too


def key(with_spreads: bool) -> Markup:
    quotes = [("Quotes", QUOTES, "dots"), *[("Bid to ask", SPREADS, "band")] * with_spreads]
    curves = [("Fit", FIT, "line"), ("Hagan's formula at the same parameters", HAGAN, "dashed")]
    return legend([*quotes, *curves, ("Forward", FORWARD, "upright")])


def smile_charts(quoted: QuotedSmile, fit: Fit, quote_shift: float, units: Units) -> list[Markup]:
    smile, scale = fit.smile, units.strike.scale
    if smile.engine == AUTO and fit.engine in ENGINE_NAMES:  # the message has already told of any doubt
        smile = dataclasses.replace(smile, engine=fit.engine)
    strikes, bids, asks, mids = _spreads(quoted, fit)

    def band(lows: FloatArray, highs: FloatArray) -> list[Series]:
        outline = scale * np.append(strikes, strikes[::-1]), np.append(lows, highs[::-1])
        return [Series("band", *outline, SPREADS)] if len(strikes) else []

    def vols(own: Smile, at: FloatArray) -> FloatArray:
        return units.vol.scale * quoted_vols(own, at, quote_shift)

    def densities(own: Smile, at: FloatArray) -> FloatArray:
        return own.density(at) / scale

    quotes = Series("dots", scale * fit.strikes, units.vol.scale * fit.vols, QUOTES)
    spreads = band(units.vol.scale * bids, units.vol.scale * asks)
    errors, below, above = (units.error.scale * each for each in (fit.errors, bids - mids, asks - mids))
    usual = np.median(above) if len(above) else 0.0  # the far wings' wide spreads are cut off
    residuals = chart(
        _across(quoted_span(fit), units),
        Axis(units.error.title("Fit less quote"), min(errors.min(), -usual), max(errors.max(), usual)),
        [*band(below, above), _forward(smile, units), Series("dots", scale * fit.strikes, errors, FIT)],
    )
    return [
        _beside_hagan(units.vol_title, smile, quoted_span(fit), units, vols, spreads, [quotes]),
        residuals,
        _beside_hagan("Density", smile, likely_span(smile), units, densities, [], []),
    ]


def _spreads(quoted: QuotedSmile, fit: Fit) -> FloatArray:
    """Rows of strikes, bids, asks and quotes, in order of strike, where the fit used a quote with both."""
    if not quoted.two_sided:
        return np.empty((4, 0))
    names = "strike", "bid_vol", "ask_vol", "vol"
    rows = np.array([pd.to_numeric(quoted.columns[name], errors="coerce") for name in names], float)
    rows = rows[:, np.isfinite(rows).all(axis=0) & np.isin(rows[0], fit.strikes)]
    return rows[:, np.argsort(rows[0])]


def _across(span: tuple[float, float], units: Units) -> Axis:
    return Axis(units.strike.title("Strike"), *(units.strike.scale * end for end in span))


def _forward(smile: Smile, units: Units) -> Series:
    return Series("upright", np.array([units.strike.scale * smile.forward]), np.zeros(1), FORWARD)


def _beside_hagan(
    title: str,
    smile: Smile,
    span: tuple[float, float],
    units: Units,
    curve: Callable[[Smile, FloatArray], FloatArray],
    behind: list[Series],
    quotes: list[Series],
) -> Markup:
    """A chart of the fit's curve and Hagan's. Where either has no values, a note says why."""
    strikes = np.linspace(*span, CURVE_POINTS)
    shown = units.strike.scale * strikes
    try:
        series = [Series("line", shown, curve(smile, strikes), FIT), *quotes]
    except InputError as error:
        return element("p", f"{title}: {error}", class_="note")
    heights = np.concatenate([one.y for one in series])
    low, high = heights.min(), heights.max()
    try:
        hagan = curve(dataclasses.replace(smile, engine="hagan"), strikes)
    except InputError as error:
        note = [element("p", f"No curve for Hagan's formula: {error}", class_="note")]
    else:
        note, room = [], HAGAN_ROOM * max(high - low, LEAST_RANGE * high)
        low, high = np.clip(hagan.min(), low - room, low), np.clip(hagan.max(), high, high + room)
        series.insert(0, Series("line", shown, hagan, HAGAN, dashed=True))
    layers = [*behind, _forward(smile, units), *series]
    return element("div", chart(_across(span, units), Axis(title, low, high), layers), *note)
