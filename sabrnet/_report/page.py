"""The page: a summary, the parameters across expiries, and a section for each smile."""

import math
from collections.abc import Sequence
from importlib import resources

import pandas as pd

from sabrnet._calibration.records import NAMES
from sabrnet._report.markup import Markup, element
from sabrnet._report.smile_charts import key, smile_charts
from sabrnet._report.term_structure import term_structure
from sabrnet._surface.marks import Mark
from sabrnet._surface.readable import readable, summary
from sabrnet._tables import formatted
from sabrnet._threads import map_smiles

# The page runs no script and fetches nothing, and tells the browser to hold it to that.
HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


def page(source: str, notes: Sequence[str], marks: Sequence[Mark], table: pd.DataFrame) -> str:
    """The HTML for the fits of the file `source`, and their table. `notes` say how it was read."""
    title = f"SABR calibration of {source}"
    style = Markup(resources.files("sabrnet._report").joinpath("style.css").read_text(encoding="utf-8"))
    sections = map_smiles(lambda index: _section(index, marks[index]), range(len(marks)))
    body = element(
        "body",
        element("h1", title),
        element("p", summary(table)),
        _folded("How the file was read", notes),
        *term_structure(table),
        element("h2", "Fits"),
        _overview(marks, table),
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


def _overview(marks: Sequence[Mark], table: pd.DataFrame) -> Markup:
    columns = formatted(readable(table))
    rows = []
    for index, (name, *cells) in enumerate(zip(*columns.values(), strict=True)):
        link = element("th", element("a", name, href=f"#smile-{index}"))
        rows.append(
            element("tr", link, *(element("td", cell) for cell in cells), class_=_state(marks[index]))
        )
    header = element("thead", element("tr", *(element("th", name) for name in columns)))
    return element("div", element("table", header, element("tbody", *rows)), class_="overview")


def _state(mark: Mark) -> str:
    return {"poor": "failed", "ill-determined": "caveat", "good": "fine"}[mark.verdict]


def _section(index: int, mark: Mark) -> Markup:
    parts = [element("h3", str(mark.quoted.name))]
    dropped = [f"{place}: {reason}" for place, reason in mark.quoted.unread]
    if mark.message != "converged":
        parts.append(element("p", mark.message, class_=_state(mark)))
    if fit := mark.fit:
        smile = fit.smile
        facts = [f"{name} {getattr(smile, name):.6g}" for name in ("expiry", "forward")]
        facts += [_estimate(name, getattr(smile, name), fit.standard_errors.get(name)) for name in NAMES]
        facts.append(f"mass at zero {smile.mass_at_zero:.2%}")
        parts.append(element("p", *(element("span", fact) for fact in facts), class_="facts"))
        parts.append(element("div", *smile_charts(mark.quoted, fit, mark.quote_shift), class_="charts"))
        dropped += [f"strike {quote.strike:g}, vol {quote.vol:g}: {quote.reason}" for quote in fit.dropped]
    return element(
        "section", *parts, _folded(f"Dropped quotes: {len(dropped)}", dropped), id=f"smile-{index}"
    )


def _estimate(name: str, value: float, standard_error: float | None) -> str:
    if standard_error is None:
        return f"{name} {value:.4g} (held)"
    return f"{name} {value:.4g} " + (
        f"± {standard_error:.2g}" if math.isfinite(standard_error) else "(no error estimate)"
    )
