"""One smile's charts: quotes and fit, residuals, and density, each beside Hagan's formula."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from sabrnet._arguments import NO_BARRIER
from sabrnet._calibration.fit import Fit
from sabrnet._errors import InputError
from sabrnet._report.chart import Axis, Series, chart, legend
from sabrnet._report.markup import Markup, element
from sabrnet._smile import Smile
from sabrnet._surface.marks import quoted_vols
from sabrnet._surface.quoted import QuotedSmile
from sabrnet._surface.readable import BASIS_POINTS
from sabrnet_solvers.arrays import FloatArray

QUOTES, SPREADS, FIT, HAGAN = "#1c2330", "#a9b1bd", "#1f6fd0", "#e07b1a"
CURVE_POINTS = 81
# The density spans this many standard deviations, down to this fraction of forward + shift.
DENSITY_DEVIATIONS = 3.5
LOWEST_MONEYNESS = 0.02
# Hagan's curve may widen a chart by this fraction of its range on each side, and is then cut off.
HAGAN_ROOM = 0.5
LEAST_RANGE = 0.1  # of the height, so that a flat smile leaves room too

VOL_UNITS = {"lognormal": ("Black vol, %", 100.0), "normal": ("Normal vol, bp", BASIS_POINTS)}


def key(with_spreads: bool) -> Markup:
    quotes = [("Quotes", QUOTES), ("Bid to ask", SPREADS)] if with_spreads else [("Quotes", QUOTES)]
    return legend([*quotes, ("Fit", FIT), ("Hagan's formula at the same parameters", HAGAN)])


def smile_charts(quoted: QuotedSmile, fit: Fit, quote_shift: float) -> list[Markup]:
    residuals = fit.errors * BASIS_POINTS
    residual_chart = chart(
        Axis("Strike", *_quoted_range(fit)),
        Axis("Fit less quote, bp", min(residuals.min(), 0), max(residuals.max(), 0)),
        [Series("dots", fit.strikes, residuals, FIT)],
    )
    return [_vols(quoted, fit, quote_shift), residual_chart, _density(fit.smile)]


def _quoted_range(fit: Fit) -> tuple[float, float]:
    """From the lowest strike to the highest, or about the money if there is only one."""
    low, high = min(fit.strikes.min(), fit.smile.forward), max(fit.strikes.max(), fit.smile.forward)
    return (low, high) if low < high else _likely_range(fit.smile)


def _likely_range(smile: Smile) -> tuple[float, float]:
    if smile.shift == NO_BARRIER:
        reach = DENSITY_DEVIATIONS * smile.alpha * math.sqrt(smile.expiry)
        return smile.forward - reach, smile.forward + reach
    level = smile.forward + smile.shift
    reach = DENSITY_DEVIATIONS * smile.alpha * level ** (smile.beta - 1) * math.sqrt(smile.expiry)
    return level * max(1 - reach, LOWEST_MONEYNESS) - smile.shift, level * (1 + reach) - smile.shift


def _vols(quoted: QuotedSmile, fit: Fit, quote_shift: float) -> Markup:
    vol_type = quoted.single("vol_type")
    title, unit = VOL_UNITS[vol_type]
    quotes = [*_spreads(quoted, unit), Series("dots", fit.strikes, fit.vols * unit, QUOTES)]
    return _beside_hagan(
        title,
        fit.smile,
        _quoted_range(fit),
        lambda smile, at: unit * quoted_vols(smile, at, quote_shift),
        quotes,
    )


def _spreads(quoted: QuotedSmile, unit: float) -> list[Series]:
    if not quoted.two_sided:
        return []
    sides = np.column_stack([quoted.columns["bid_vol"], quoted.columns["ask_vol"]])
    both = np.isfinite(sides).all(axis=1)
    return [Series("bars", quoted.columns["strike"][both].repeat(2), unit * sides[both].ravel(), SPREADS)]


def _density(smile: Smile) -> Markup:
    return _beside_hagan("Density", smile, _likely_range(smile), Smile.density, [])


def _beside_hagan(
    title: str,
    smile: Smile,
    span: tuple[float, float],
    curve: Callable[[Smile, FloatArray], FloatArray],
    quotes: list[Series],
) -> Markup:
    """A chart of the fit's curve and Hagan's. Where either has no values, a note says why."""
    strikes = np.linspace(*span, CURVE_POINTS)
    try:
        series = [Series("line", strikes, curve(smile, strikes), FIT), *quotes]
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
        series.insert(1, Series("line", strikes, hagan, HAGAN, dashed=True))
    return element("div", chart(Axis("Strike", *span), Axis(title, low, high), series), *note)
