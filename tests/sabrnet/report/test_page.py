import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sabrnet
from sabrnet._report.chart import FRAME_HEIGHT, FRAME_WIDTH, PADDING, Axis, Series, chart
from sabrnet._report.page import page
from sabrnet._report.smile_charts import FIT, FORWARD, HAGAN, QUOTES, SPREADS
from sabrnet._surface.calibrate_all import mark

EXAMPLE = Path(__file__).parents[3] / "examples" / "heston_quotes.csv"
MARKUP = '</title><script>alert("&")</script><img src=x>'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)

    def points(self, shape, colour):
        """The pixels of each such series."""
        paths = (found for _, found in self.tags if found.get("stroke") == colour and shape in found["class"])
        return [np.array(re.findall(r"[ML](\S+) ([^MLh]+)", path["d"]), dtype=float) for path in paths]


def report(quotes, source="quotes.csv", notes=(), **held):
    marks = mark(quotes, **{"beta": 0.5, **held})
    return Page(page(source, notes, marks.each(), marks.table))


@pytest.fixture
def quotes():
    return pd.read_csv(EXAMPLE).query("expiry <= 1")


def test_each_smile_has_its_charts_and_the_free_parameters_have_theirs(quotes):
    shown = report(quotes)
    charts = [found["aria-label"].split(" against")[0] for _, found in shown.tags if "aria-label" in found]
    assert charts == ["alpha", "nu", "rho", *["Black vol, %", "Fit less quote, bp", "Density"] * 3]
    assert len(shown.points("line", HAGAN)) == 6


def test_the_fit_is_drawn_through_the_quotes(quotes):
    shown = report(quotes[quotes.smile == "1Y"])
    (dots,), (line, _) = shown.points("dots", QUOTES), shown.points("line", FIT)
    assert len(dots) == 15
    assert np.abs(np.interp(dots[:, 0], *line.T) - dots[:, 1]).max() < 0.05 * FRAME_HEIGHT


def test_the_page_fetches_nothing_and_labels_stay_text(quotes):
    labelled = quotes.assign(smile=MARKUP + quotes.smile, underlying=MARKUP + quotes.smile)
    shown = report(labelled, source=MARKUP, notes=[MARKUP])
    assert not {"script", "img", "link"} & {tag for tag, _ in shown.tags}
    assert {MARKUP, MARKUP + "3M", f"SABR calibration of {MARKUP}"} <= set(shown.texts)
    links = [found["href"] for _, found in shown.tags if "href" in found]
    assert set(links) == {f"#{found['id']}" for tag, found in shown.tags if tag == "section"}


def test_failures_and_dropped_quotes_are_shown(quotes):
    quotes = quotes.drop(range(2, 15))
    quotes.loc[20, "vol"] = 0
    shown = report(quotes)
    assert [tag for tag, found in shown.tags if found.get("class") == "poor"] == [
        "span",
        "span",
        "a",
        "tr",
        "p",
    ]
    assert "Dropped quotes: 1" in shown.texts
    assert any(text.startswith(f"strike {quotes.strike[20]:g}, vol 0%: ") for text in shown.texts)


def test_the_worst_fits_come_first_and_only_they_are_coloured(quotes):
    assert not {"poor", "ill-determined"} & {found.get("class") for _, found in report(quotes).tags}
    quotes.loc[[20, 35], "vol"] = 0.4, 0.9  # a wild quote at 6M, and a wilder one at 1Y
    shown = report(quotes)
    assert [found["href"] for _, found in shown.tags if "href" in found][:2] == ["#smile-2", "#smile-1"]
    assert shown.texts.index("2 poor") < shown.texts.index("1 good") < shown.texts.index("RMS errors")


def test_python_writes_a_cubes_errors_by_expiry_and_tenor_and_its_rates_in_percent(tmp_path):
    quotes = sabrnet.read_quotes(EXAMPLE.with_name("swaption_cube.csv")).query("smile != '5Yx10Y'")
    table = sabrnet.calibrate_all(quotes, beta=0.5, shift=0.03, report=tmp_path / "cube.html")
    html = (tmp_path / "cube.html").read_text(encoding="utf-8")
    grid = html.partition('class="errors"')[2].partition("</table>")[0]
    header, _, row, *_ = (re.findall("<t[hd]>(.*?)</t[hd]>", line) for line in grid.split("<tr>")[1:])
    errors = table.set_index("smile").rms_error * 1e4
    assert header[1:] == ["2Y", "10Y", "30Y"]
    assert [Page(cell).texts for cell in row[1:]] == [
        [f"{errors['5Yx2Y']:.1f} bp"],
        [],
        [f"{errors['5Yx30Y']:.1f} bp"],
    ]
    assert {"forward -0.225%", "Strike, %", "forward, %", quotes.attrs["reading"].notes[0]} <= set(
        Page(html).texts
    )
    with pytest.raises(sabrnet.InputError, match="cannot write the report"):
        sabrnet.calibrate_all(quotes[:9], beta=0.5, shift=0.03, report=tmp_path / "absent" / "cube.html")


def test_the_forward_is_marked_and_the_band_runs_from_bid_to_ask(quotes):
    rows = quotes[quotes.smile == "1Y"]
    shown = report(rows.assign(bid_vol=rows.vol - 0.01, ask_vol=rows.vol + 0.02))
    (dots,), (band, _) = shown.points("dots", QUOTES), shown.points("band", SPREADS)
    pixels = np.polyfit(rows.vol, dots[:, 1], 1)
    np.testing.assert_allclose(band[:15, 1], np.polyval(pixels, rows.vol - 0.01), atol=0.2)
    np.testing.assert_allclose(band[:14:-1, 1], np.polyval(pixels, rows.vol + 0.02), atol=0.2)
    upright = next(found["d"] for _, found in shown.tags if found.get("stroke") == FORWARD)
    forward = np.interp(rows.forward.iloc[0], rows.strike, dots[:, 0])
    assert float(upright[1:].split()[0]) == pytest.approx(forward, abs=0.2)


def test_one_quote_is_drawn_and_a_note_stands_in_where_hagans_formula_breaks_down():
    quote = pd.DataFrame([{"smile": "30Y", "expiry": 30.0, "forward": 1.0, "strike": 1.0, "vol": 0.1}])
    shown = report(quote, alpha=0.27, beta=1.0, nu=0.55, rho=-0.9)
    assert len(shown.points("dots", QUOTES)[0]) == 1
    assert len(shown.points("line", FIT)) == 2
    assert any(text.startswith("No curve for Hagan's formula") for text in shown.texts)


def test_a_chart_maps_its_axes_onto_the_frame():
    series = Series("dots", np.array([0.1, 1.0, 10.0]), np.array([2.0, 3.0, 4.0]), FIT)
    shown = Page(chart(Axis("x", 0.1, 10, logarithmic=True), Axis("y", 2, 4), [series]))
    edge = PADDING / (1 + 2 * PADDING)
    expected = np.array([[edge, 1 - edge], [0.5, 0.5], [1 - edge, edge]]) * [FRAME_WIDTH, FRAME_HEIGHT]
    np.testing.assert_allclose(shown.points("dots", FIT)[0], expected, atol=0.05)
    assert {"0.1", "0.3", "1", "3", "10", "2.5"} <= set(shown.texts)


@pytest.mark.parametrize("level", [0.0, -0.3, 77_000.0])
def test_an_axis_of_one_value_centres_it(level):
    axis = Axis("flat", level, level)
    assert axis.fractions(np.array([level])) == pytest.approx(0.5)
    assert len(axis.ticks()) >= 3
