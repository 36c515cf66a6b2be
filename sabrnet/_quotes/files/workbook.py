"""The sheets of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from sabrnet._errors import InputError
from sabrnet._quotes.files.sheet import MOST_BYTES, MOST_CELLS, Sheet, check_size, spell
from sabrnet._quotes.options import option

_LITERALS = re.compile(r'"[^"]*"|\\.')  # in a number format, where a percent sign does not scale


def read_workbook(content: bytes, wanted: str | int | None) -> list[Sheet]:
    """The sheet that is wanted, or else every visible one."""
    import openpyxl  # slow to import, and most files are text

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile never unpacks more than a member declares.
            check_size("bytes once unpacked", sum(part.file_size for part in archive.infolist()), MOST_BYTES)
        with warnings.catch_warnings():
            # They concern styles and extensions, which are not read.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _read_sheets(_choose(book.worksheets, wanted))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class for a damaged file, and raises a dozen kinds
        raise InputError(f"the file is a zip archive but no sound xlsx workbook ({error!r:.200})") from None


def _choose(sheets: list[Any], wanted: str | int | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    named = [sheet for sheet in sheets if sheet.title.strip().casefold() == str(wanted).strip().casefold()]
    numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(wanted)]
    if not (named or numbered):
        names = ", ".join(repr(sheet.title) for sheet in sheets)
        raise InputError(f"{option('sheet')} must be one of {names} or its number from 1, but is {wanted!r}")
    return named or numbered


def _read_sheets(worksheets: list[Any]) -> list[Sheet]:
    sheets, size = [], 0
    for worksheet in worksheets:
        worksheet.reset_dimensions()  # some programs declare them wrongly
        rows, numbers = [], []
        for number, row in enumerate(worksheet.iter_rows(), 1):
            size += len(row) or 1
            check_size("cells", size, MOST_CELLS)
            cells = [_text(cell) for cell in row]
            if any(cells):
                rows.append(cells)
                numbers.append(number)
        sheets.append(Sheet(rows, numbers, worksheet.title))
    return sheets


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if "%" in cell.number_format and "%" in _LITERALS.sub("", cell.number_format):
        return spell(round(value * 100, 13)) + "%"
    return spell(value)
