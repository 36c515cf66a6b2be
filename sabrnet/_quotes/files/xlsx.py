"""Excel's xlsx workbooks, by openpyxl."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

from sabrnet._quotes.files.sheet import Sheet
from sabrnet._quotes.files.workbook import Tab, cell_text, read_tabs


def read_xlsx(content: bytes, wanted: str | int | None) -> list[Sheet]:
    import openpyxl  # slow to import, and most files are text

    with warnings.catch_warnings():
        # They concern styles and extensions, which are not read.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        tabs = (Tab(sheet.title, sheet.sheet_state == "visible", _rows(sheet)) for sheet in book.worksheets)
        return read_tabs(tabs, wanted)


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs declare them wrongly
    for number, row in enumerate(sheet.iter_rows(), 1):
        yield number, [cell_text(cell.value, cell.number_format) for cell in row]
