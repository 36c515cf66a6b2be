"""The page: the verdicts, the errors, the parameters across expiries, and a section for each smile."""

import math
import os
from collections.abc import Sequence
from importlib import resources

import pandas as pd

from sabrnet._calibration.records import NAMES
from sabrnet._errors import InputError
from sabrnet._files import write_text
from sabrnet._report.markup import Markup, element
from sabrnet._report.smile_charts import key, smile_charts
from sabrnet._report.term_structure import term_structure
from sabrnet._report.units import PERCENT, units_of
from sabrnet._report.verdicts import error_grids, link, verdicts, worst_first
from sabrnet._surface.marks import Mark, Marks
from sabrnet._surface.readable import readable, totals
from sabrnet._tables import formatted
from sabrnet._threads import map_smiles

_DECIMALS = 10  # a shift of 0.07 is 7%, not 7.000000000000001%
# The page runs no script and fetches nothing, and tells the browser to hold it to that.
HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


def write_page(path: str | os.PathLike[str], quotes: pd.DataFrame, marks: Marks) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"report must name an HTML file, but report = {path!r:.80}")
    reading, count = quotes.attrs.get("reading"), len(marks.table)
    html = page(
        f"{count} smile{'s' * (count > 1)}", reading.notes if reading else (), marks.each(), marks.table
    )
    try:
        write_text(path, html)
    except OSError as error:
        raise InputError(f"cannot write the report {path}: {error.strerror}") from None


def page(source: str, notes: Sequence[str], marks: Sequence[Mark], table: pd.DataFrame) -> str:
    """The HTML for the fits of `source`, and their table. `notes` say how the quotes were read."""
    title = f"SABR calibration of {source}"
    style = Markup(resources.files("sabrnet._report").joinpath("style.css").read_text(encoding="utf-8"))
    sections = map_smiles(lambda index: _section(index, marks[index]), range(len(marks)))
    body = element(
        "body",
        element("h1", title),
        *verdicts(table),
        element("p", totals(table), class_="aside"),
        _folded("How the file was read", notes),
        *error_grids(table),
        *term_structure(table),
        element("h2", "Fits, worst first"),
        _overview(table),
        element("h2", "Smiles"),
        key(any(mark.quoted.two_sided for mark in marks)),
        *sections,
    )
    head = element("head", HEAD, element("title", title), element("style", style))
    return f"<!DOCTYPE html>\n{element('html', head, body, lang='en')}\n"


def _folded(heading: str, lines: Sequence[str]) -> Markup:
    if not lines:
        return Markup()
    return element(
        "details", element("summary", heading), element("ul", *(element("li", line) for line in lines))
    )


def _overview(table: pd.DataFrame) -> Markup:
    columns = formatted(_in_market_units(table))
    lines, rows = list(zip(*columns.values(), strict=True)), []
    for row in worst_first(table).tolist():
        name, *cells = lines[row]
        heading = element("th", link(row, name))
        verdict = table["verdict"].iloc[row]
        rows.append(element("tr", heading, *(element("td", cell) for cell in cells), class_=verdict))
    header = element("thead", element("tr", *(element("th", name) for name in columns)))
    return element("div", element("table", header, element("tbody", *rows)), class_="overview")


def _in_market_units(table: pd.DataFrame) -> pd.DataFrame:
    shown, vol_types = readable(table).drop(columns="converged"), table["vol_type"].dropna().unique()
    shown.insert(1, "verdict", shown.pop("verdict"))
    units = units_of(table["forward"], vol_types[0])
    scales = dict.fromkeys(("forward", "shift", "quote_shift"), units.strike)
    scales |= {"inside_spread": PERCENT} | ({"atm_vol": units.vol} if len(vol_types) == 1 else {})
    scaled = {
        name: (shown[name] * unit.scale).round(_DECIMALS) for name, unit in scales.items() if name in shown
    }
    return shown.assign(**scaled).rename(columns={name: unit.title(name) for name, unit in scales.items()})


def _section(index: int, mark: Mark) -> Markup:
    parts = [element("h3", str(mark.quoted.name))]
    dropped = [f"{place}: {reason}" for place, reason in mark.quoted.unread]
    if mark.message != "converged":
        parts.append(element("p", f"{mark.verdict.capitalize()}: {mark.message}", class_=mark.verdict))
    if fit := mark.fit:
        smile = fit.smile
        units = units_of(smile.forward, "normal" if mark.quote_shift == math.inf else "lognormal")
        facts = [f"expiry {smile.expiry:.6g}", f"forward {units.strike.text(smile.forward)}"]
        facts += [_estimate(name, getattr(smile, name), fit.standard_errors.get(name)) for name in NAMES]
        facts.append(f"mass at zero {smile.mass_at_zero:.2%}")
        parts.append(element("p", *(element("span", fact) for fact in facts), class_="facts"))
        parts.append(
            element("div", *smile_charts(mark.quoted, fit, mark.quote_shift, units), class_="charts")
        )
        dropped += [
            f"strike {units.strike.text(quote.strike)}, vol {units.vol.text(quote.vol)}: {quote.reason}"
            for quote in fit.dropped
        ]
    return element(
        "section", *parts, _folded(f"Dropped quotes: {len(dropped)}", dropped), id=f"smile-{index}"
    )


def _estimate(name: str, value: float, standard_error: float | None) -> str:
    if standard_error is None:
        return f"{name} {value:.4g} (held)"
    return f"{name} {value:.4g} " + (
        f"± {standard_error:.2g}" if math.isfinite(standard_error) else "(no error estimate)"
    )
