"""OpenDocument spreadsheets, streamed through the standard library's XML parser.

One element can stand for a million repeated rows. odfpy holds the whole document in memory, and calamine
the whole grid, so neither could refuse a sheet before it had filled the memory.
"""

import itertools
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from sabrnet._quotes.files.sheet import MOST_CELLS, MOST_COLUMNS, Sheet, check_size, spell
from sabrnet._quotes.files.workbook import Tab, open_archive, percentage, read_tabs, shown_unit

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")


def read_ods(content: bytes, wanted: str | int | None) -> list[Sheet]:
    with open_archive(content) as archive, archive.open("content.xml") as document:
        tables = itertools.groupby(_rows(document), key=lambda row: row[0])
        tabs = (Tab(name, visible, (row for _, row in rows)) for (name, visible), rows in tables)
        return read_tabs(tabs, wanted)


def _rows(document: IO[bytes]) -> Iterator[tuple[tuple[str, bool], tuple[int, list[str]]]]:
    """The name and the visibility of a table, with the number and the cells of each of its rows."""
    hidden_styles = set()
    table, number, size = ("", True), 1, 0
    cells: list[str] = []
    blanks = 0  # since the last cell with content: those at the end of a row are never spelt out
    parents: list[Element] = []
    for event, element in iterparse(document, ("start", "end")):
        if event == "start":
            parents.append(element)
            if element.tag == f"{_TABLE}table":
                visible = element.get(f"{_TABLE}style-name") not in hidden_styles
                table, number = (element.get(f"{_TABLE}name", ""), visible), 1
                yield table, (0, [])  # an empty table has a position too
            continue
        parents.pop()
        if element.tag in _CELLS:
            repeats = int(element.get(f"{_TABLE}number-columns-repeated", 1))
            if text := _text(element):
                check_size("columns", len(cells) + blanks + repeats, MOST_COLUMNS)
                cells += [""] * blanks + [text] * repeats
            blanks = 0 if text else blanks + repeats
        elif element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            size += repeats * len(cells)
            check_size("cells", size, MOST_CELLS)
            yield from ((table, (number + repeat, cells)) for repeat in range(repeats if cells else 0))
            cells, blanks, number = [], 0, number + repeats
        else:
            if element.tag == f"{_STYLE}table-properties" and element.get(f"{_TABLE}display") == "false":
                hidden_styles.add(parents[-1].get(f"{_STYLE}name"))
            continue
        del parents[-1][:]  # what has been read need not stay in memory


def _text(cell: Element) -> str:
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " "
    shown = " ".join("".join(line.itertext()) for line in cell.iterfind(f"{_TEXT}p")).strip()
    kind = cell.get(f"{_OFFICE}value-type")
    if kind == "percentage":
        return percentage(float(cell.attrib[f"{_OFFICE}value"]))
    if kind in ("float", "currency") and not shown.startswith(("#N", "#V", "#D", "#R", "Err:")):
        return spell(float(cell.attrib[f"{_OFFICE}value"])) + shown_unit(shown)
    if kind == "date":
        return cell.attrib[f"{_OFFICE}date-value"].replace("T", " ").removesuffix(" 00:00:00")
    if kind == "boolean":
        return cell.attrib[f"{_OFFICE}boolean-value"]
    return shown or cell.get(f"{_OFFICE}string-value", "").strip()
