import io

import openpyxl
import pytest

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
