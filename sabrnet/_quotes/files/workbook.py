"""The sheets of a workbook, in any of its formats, and the units that number formats give their cells."""

import datetime
import functools
import io
import re
import zipfile
from collections.abc import Iterable
from typing import Any, NamedTuple

from sabrnet._errors import InputError
from sabrnet._quotes.files.sheet import MOST_BYTES, MOST_CELLS, Sheet, check_size, spell
from sabrnet._quotes.options import option

# In a number format: padding as wide as a character, a fill, a colour or a currency, and literal text.
_DECORATION = re.compile(r'[_*].|\[[^\]]*\]|"([^"]*)"|\\(.)')
_UNIT = re.compile(
    r"\d ?(%|bps?|[dwmy]|days?|wks?|weeks?|mos?|mths?|months?|yrs?|years?)[ )]*$", re.IGNORECASE
)


class Tab(NamedTuple):
    """A sheet that has not been read yet."""

    name: str
    visible: bool
    rows: Iterable[tuple[int, list[str]]]  # each with its number from 1


def read_tabs(tabs: Iterable[Tab], wanted: str | int | None) -> list[Sheet]:
    """The sheet that is wanted, by its name or else its number, or without a wish every visible one."""
    names, size = [], 0
    named: list[Sheet] = []
    others: list[Sheet] = []
    for position, tab in enumerate(tabs, 1):
        names.append(repr(tab.name))
        is_named = wanted is not None and tab.name.strip().casefold() == str(wanted).strip().casefold()
        if not (tab.visible if wanted is None else is_named or str(position) == str(wanted)):
            continue
        sheet = Sheet([], [], tab.name)
        for number, cells in tab.rows:
            size += len(cells) or 1
            check_size("cells", size, MOST_CELLS)
            if any(cells):
                sheet.rows.append(cells)
                sheet.numbers.append(number)
        (named if is_named else others).append(sheet)
    if wanted is not None and not (named or others):
        raise InputError(
            f"{option('sheet')} must be one of {', '.join(names)} or its number from 1, but is {wanted!r}"
        )
    return named or others


def open_archive(content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile never unpacks more than a member declares.
    check_size("bytes once unpacked", sum(part.file_size for part in archive.infolist()), MOST_BYTES)
    return archive


def cell_text(value: Any, number_format: str) -> str:
    """A cell of Excel's, with every digit, and with the unit that it is shown in."""
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    is_percentage, unit = _read_format(number_format)
    return percentage(value) if is_percentage else spell(value) + unit


def percentage(value: float) -> str:
    return spell(round(value * 100, 13)) + "%"


def shown_unit(shown: str) -> str:
    """The unit that follows a number as it is shown: "M" in "3M"."""
    return match[1] if (match := _UNIT.search(shown[-20:])) else ""


@functools.lru_cache
def _read_format(number_format: str) -> tuple[bool, str]:
    """Whether a format multiplies by 100, which only a bare percent sign does, and its literal unit."""
    if "%" in _DECORATION.sub("", number_format):
        return True, ""
    shown = _DECORATION.sub(lambda match: match[1] or match[2] or "", number_format).split(";")[0]
    return False, shown_unit(re.sub(r"(?i)general|[#?]", "0", shown))
