"""Excel's binary workbooks, from before 2007, by xlrd."""

import io
from collections.abc import Iterator
from typing import Any

from sabrnet._quotes.files.sheet import MOST_CELLS, Sheet, check_size, library
from sabrnet._quotes.files.workbook import Tab, cell_text, read_tabs


def read_xls(content: bytes, wanted: str | int | None) -> list[Sheet]:
    xlrd = library("xlrd", "an xls workbook")
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    formats = [getattr(book.format_map.get(style.format_key), "format_str", "") for style in book.xf_list]

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return cell_text(moment if cell.value >= 1 else moment.time(), "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return "#N/A"
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        return cell_text(cell.value, formats[cell.xf_index])

    def rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
        check_size("cells", sum(map(sheet.row_len, range(sheet.nrows))), MOST_CELLS)
        for number, row in enumerate(sheet.get_rows(), 1):
            yield number, list(map(text, row))

    def tabs() -> Iterator[Tab]:
        for index in range(book.nsheets):
            sheet = book.sheet_by_index(index)
            yield Tab(sheet.name, not sheet.visibility, rows(sheet))
            book.unload_sheet(index)

    return read_tabs(tabs(), wanted)
