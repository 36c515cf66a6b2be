import io
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
import QuantLib as ql

from sabrnet import read_quotes


@pytest.fixture(scope="session")
def read():
    """Read text or bytes as if from a file."""

    def read(content, **options):
        return read_quotes(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)

    return read


@pytest.fixture(scope="session")
def workbook():
    """The bytes of a workbook with the given sheets. A cell may be (value, number format)."""

    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row, cells in enumerate(rows, 1):
                for column, cell in enumerate(cells, 1):
                    value, style = cell if isinstance(cell, tuple) else (cell, None)
                    written = sheet.cell(row, column, value)
                    written.number_format = style or written.number_format
        content = io.BytesIO()
        book.save(content)
        return content.getvalue()

    return workbook


@pytest.fixture(scope="session")
def listed():
    """A chain of one expiry around a forward of 5030, priced by QuantLib at a vol of 20%."""

    def listed(years, forward=5030.0, rate=0.04, spacing=None):
        deviation, discount = 0.2 * math.sqrt(years), math.exp(-rate * years)
        strikes = [round(forward * (1 + (spacing or deviation / 2) * step)) for step in range(-3, 4)]
        rows = [
            (side, strike, ql.blackFormula(sign, strike, forward, deviation, discount))
            for side, sign in (("C", 1), ("P", -1))
            for strike in strikes
        ]
        table = pd.DataFrame(rows, columns=["type", "strike", "price"])
        return table.assign(bid=table.price * 0.999, ask=table.price * 1.001).drop(columns="price")

    return listed


@pytest.fixture(scope="session")
def check():
    """Check that quotes are those of `listed`. The vol is right only if the time and the units are."""

    def check(quotes, years, forward=5030.0, count=7):
        assert len(quotes) == count
        np.testing.assert_allclose(
            quotes[["expiry", "forward", "vol"]], [[years, forward, 0.2]] * count, 1e-6
        )

    return check
