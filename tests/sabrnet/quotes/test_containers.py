"""One table in every container, and the limits on the size of each."""

import datetime
import io
import json
import sys
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from sabrnet import InputError
from sabrnet._quotes.files.sheet import MOST_CELLS

TABLE = pd.DataFrame(
    {"expiry": 0.25, "forward": 1.125, "strike": [1.05, 1.125, 1.2], "vol": [0.115, 0.1, 0.105]}
)
RECORDS = TABLE.to_dict("records")
NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "style", "table", "text")
)


def ods(**tables):
    """The markup that LibreOffice writes. A table named Hidden is hidden."""
    body = "".join(
        f'<table:table table:name="{name}" table:style-name="{name}">{"".join(rows)}</table:table>'
        for name, rows in tables.items()
    )
    style = '<style:style style:name="Hidden"><style:table-properties table:display="false"/></style:style>'
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", f"<office:document {NAMESPACES}>{style}{body}</office:document>")
    return content.getvalue()


def ods_row(*cells, repeats=1):
    blanks = '<table:table-cell table:number-columns-repeated="16000"/>'
    return (
        f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(cells)}{blanks}</table:table-row>'
    )


def ods_cell(shown, value=None, kind="float", repeats=1):
    name = "date-value" if kind == "date" else "value"
    typed = "" if value is None else f'office:value-type="{kind}" office:{name}="{value}"'
    return (
        f'<table:table-cell table:number-columns-repeated="{repeats}" {typed}>'
        f"<text:p>{shown}</text:p></table:table-cell>"
    )


def xls(rows):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Vols")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            value, style = cell if isinstance(cell, tuple) else (cell, "General")
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=style))
    book.save(content)
    return content.getvalue()


def parquet(**columns):
    content = io.BytesIO()
    pq.write_table(pa.table(columns), content)
    return content.getvalue()


CONTAINERS = {
    **{
        f"JSON, {orient}": TABLE.to_json(orient=orient) for orient in ("records", "columns", "split", "table")
    },
    "JSON lines": TABLE.to_json(orient="records", lines=True),
    "JSON of lists": json.dumps(TABLE.to_dict("list")),
    "JSON in UTF-16": json.dumps(RECORDS, indent=2).encode("utf-16"),
    "JSON with a byte-order mark": json.dumps(RECORDS).encode("utf-8-sig"),
    "a service's reply": json.dumps({"id": 7, "result": [record | {"greeks": {}} for record in RECORDS]}),
    "values around the records": json.dumps(
        {"expiry": "3M", "data": {"forward": 1.125, "quotes": TABLE[["strike", "vol"]].to_dict("records")}}
    ),
    "Parquet": TABLE.to_parquet(),
    "Parquet with an index": TABLE.set_index("strike").assign(desk="FX").to_parquet(),
    "xls": xls([list(TABLE), *TABLE.to_numpy().tolist()]),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_containers_read_alike(read, container):
    pd.testing.assert_frame_equal(read(CONTAINERS[container])[list(TABLE)], TABLE, check_exact=True)


def test_a_fault_in_json_names_its_record_and_key(read):
    with pytest.raises(InputError, match="row 3, column 'vol': 'high' is not a number"):
        read(json.dumps({"id": 7, "result": [*RECORDS[:2], RECORDS[2] | {"vol": "high"}]}))


def test_lists_of_calls_and_puts_make_one_chain(read):
    chain = {"calls": [record | {"vol": 0.3} for record in RECORDS], "puts": RECORDS}
    assert read(json.dumps(chain)).vol.tolist() == [0.115, 0.3, 0.3]


def test_ods_cells_of_every_kind(read):
    header = ods_row(*map(ods_cell, ("As<text:s/>of", "Expiry", "Forward", "Strike", "Vol")))
    start = ods_cell("01/02/25", "2025-02-01", "date") + ods_cell("3M", 3)
    rows = [
        header,
        ods_row(repeats=5),
        ods_row(start, ods_cell("1,1", 1.125, repeats=2), ods_cell("10 %", 0.1025, "percentage")),
        ods_row(start, ods_cell("1,1", 1.125), ods_cell("1,2", 1.2), ods_cell("#N/A", 0)),
        ods_row(repeats=1_048_000),
    ]
    content = ods(Empty=[], Hidden=rows, Vols=rows)
    for quotes in (read(content), read(content, sheet=3), read(content, sheet="hidden")):
        assert quotes[["date", *TABLE]].to_numpy().tolist() == [["2025-02-01", 0.25, 1.125, 1.125, 0.1025]]
        assert quotes.attrs["reading"].dropped[0].place == "row 8, column E"


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
@pytest.mark.parametrize(
    ("expiry", "strike", "vol"),
    [
        ((3, '0"M"'), (90, "#,##0.00_%_)"), (0.2, "0.0%_);(0.0%)")),
        ((3, r"0\ \m\o"), (90, "0*%"), (20, r"0.0\%")),
        ((0.25, 'General" years"'), (90, '[$%-409]0" USD"'), (20, '#,###" %";[Red]-0" %"')),
        ((datetime.datetime(2025, 4, 2, 6), "d/m/yy"), (0.9, "0%"), (0.2, "0.00_%")),
    ],
)
def test_number_formats_give_units_and_padding_gives_none(read, workbook, kind, expiry, strike, vol):
    rows = [["Expiry", "Forward", "Strike", "Vol"], [expiry, 100, strike, vol]]
    quotes = read(xls(rows) if kind == "xls" else workbook(Vols=rows), date="2025-01-01 00:00:01")
    assert quotes[list(TABLE)].to_numpy().tolist() == [pytest.approx([0.25, 100, 90, 0.2], rel=1e-6)]


@pytest.mark.parametrize(("container", "package"), [("Parquet", "pyarrow"), ("xls", "xlrd")])
def test_a_missing_library_is_named(read, monkeypatch, container, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"pip install {package}"):
        read(CONTAINERS[container])


TOO_LARGE = {
    "repeated rows": (lambda: ods(Vols=[ods_row(ods_cell(1, 1, repeats=20), repeats=10**6)]), "cells"),
    "repeated cells": (lambda: ods(Vols=[ods_row(ods_cell(1, 1, repeats=10**9))]), "columns"),
    "constant Parquet": (lambda: parquet(vol=np.zeros(MOST_CELLS + 1, dtype=bool)), "cells"),
    "long JSON": (lambda: '{"vol": [' + "0," * MOST_CELLS + "0]}", "cells"),
    "sparse JSON": (lambda: json.dumps([{f"key {row}": 1} for row in range(4000)]), "cells"),
    "wide JSON": (lambda: json.dumps([dict.fromkeys(range(20_000), 1)]), "columns"),
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_too_large_a_file_is_refused_before_it_is_unpacked(read, case):
    make, what = TOO_LARGE[case]
    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"limit of .* {what}"):
            read(content)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * len(content) + 10_000_000
