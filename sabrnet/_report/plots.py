"""The figures behind the methods `plot`. They are pyplot's, so that `pyplot.show` and notebooks show them."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter
from numpy.typing import ArrayLike

from sabrnet import _arguments as arguments
from sabrnet._arguments import VolType
from sabrnet._calibration.fit import Fit
from sabrnet._report.spans import CURVE_POINTS, likely_span, quoted_span
from sabrnet._report.term_structure import WIDE_SPAN
from sabrnet._report.units import Units, period, units_of
from sabrnet._sampling import own_vol_type
from sabrnet._smile import Smile
from sabrnet._style import COLOURS, GUIDE, label, legend, panels, shades
from sabrnet._surface.marks import quoted_vols

_FIT, _QUOTES = COLOURS["network"], COLOURS["quotes"]
_DOT = 3.5  # points
_MOST_IN_LEGEND = 8


def plot_smile(smile: Smile, strikes: ArrayLike | None, vol_type: VolType | None) -> Figure:
    if vol_type is None:
        vol_type = own_vol_type(smile.shift)
    if strikes is None:
        strikes = np.linspace(*likely_span(smile), CURVE_POINTS)
    strikes = np.sort(arguments.numbers("strikes", strikes), axis=None)
    vols, densities = smile.vol(strikes, vol_type), smile.density(strikes)
    units = units_of(smile.forward, vol_type)
    scale = units.strike.scale
    figure, (left, right) = panels(title=_parameters(smile), in_pyplot=True)
    left.plot(scale * strikes, units.vol.scale * vols, color=_FIT)
    right.plot(scale * strikes, densities / scale, color=_FIT)
    _by_strike(left, units.vol_title, smile, units)
    _by_strike(right, "Density", smile, units)
    legend(left)
    return figure


def plot_fit(fit: Fit, quote_shift: float) -> Figure:
    smile, strikes = fit.smile, np.linspace(*quoted_span(fit), CURVE_POINTS)
    vols = quoted_vols(smile, strikes, quote_shift)
    units = units_of(smile.forward, "normal" if quote_shift == math.inf else "lognormal")
    scale = units.strike.scale
    figure, (left, right) = panels(title=f"{_parameters(smile)}: {fit.verdict}", sharex=True, in_pyplot=True)
    left.plot(scale * strikes, units.vol.scale * vols, color=_FIT, label="Fit")
    left.plot(scale * fit.strikes, units.vol.scale * fit.vols, "o", ms=_DOT, color=_QUOTES, label="Quotes")
    right.axhline(0.0, color=GUIDE, linewidth=1)
    right.plot(scale * fit.strikes, units.error.scale * fit.errors, "o", ms=_DOT, color=_FIT)
    _by_strike(left, units.vol_title, smile, units)
    _by_strike(right, units.error.title("Fit less quote"), smile, units)
    legend(left)
    return figure


def plot_surface(
    strips: dict[float, dict[int, Smile]], tenor: float, fits: Sequence[Fit], vol_type: VolType
) -> Figure:
    """`strips` holds each tenor's smiles by their places among `fits`, which may be empty."""
    units = units_of([smile.forward for strip in strips.values() for smile in strip.values()], vol_type)
    figure, (left, right) = panels(in_pyplot=True)
    shown = strips[tenor]
    for place, ((row, smile), colour) in enumerate(zip(shown.items(), _shades(len(shown)), strict=True)):
        strikes = np.linspace(*(quoted_span(fits[row]) if fits else likely_span(smile)), CURVE_POINTS)
        vols, name = smile.vol(strikes, vol_type), _name(period(smile.expiry), place, len(shown))
        left.plot(units.strike.scale * strikes, units.vol.scale * vols, color=colour, label=name)
        if fits:  # the quotes may be another kind of vol, so they keep their relative gaps to the fit
            fit = fits[row]
            quotes = units.vol.scale * smile.vol(fit.strikes, vol_type) * fit.vols / (fit.vols + fit.errors)
            left.plot(units.strike.scale * fit.strikes, quotes, "o", ms=_DOT / 1.5, color=colour)
    label(left, units.vol_title + f", tenor {period(tenor)}" * bool(tenor), units.strike.title("Strike"))
    legend(left, title="Expiry", title_fontsize="small", ncols=2)

    for place, ((own, strip), colour) in enumerate(zip(strips.items(), _shades(len(strips)), strict=True)):
        expiries = [smile.expiry for smile in strip.values()]
        vols = [units.vol.scale * smile.vol(smile.forward, vol_type) for smile in strip.values()]
        right.plot(expiries, vols, "o-", ms=_DOT, color=colour, label=_name(period(own), place, len(strips)))
        if expiries[-1] > WIDE_SPAN * expiries[0]:
            right.set_xscale("log")
            right.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    label(right, f"{units.vol_title}, at the money", "Expiry, years")
    if len(strips) > 1:
        legend(right, title="Tenor", title_fontsize="small", ncols=2)
    return figure


def _shades(count: int) -> list[str]:
    return shades("network", count)


def _name(text: str, place: int, count: int) -> str | None:
    """Of many curves, only a few that span them are named."""
    return text if place in np.linspace(0, count - 1, _MOST_IN_LEGEND).round() else None


def _parameters(smile: Smile) -> str:
    return ", ".join(
        f"{name} {getattr(smile, name):.4g}" for name in ("expiry", "alpha", "beta", "nu", "rho")
    )


def _by_strike(axes: Axes, title: str, smile: Smile, units: Units) -> None:
    axes.axvline(units.strike.scale * smile.forward, color=GUIDE, linewidth=1, zorder=1, label="Forward")
    label(axes, title, units.strike.title("Strike"))
