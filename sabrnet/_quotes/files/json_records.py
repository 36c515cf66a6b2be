"""JSON: a list of records, a record a line, or a table by columns, at any depth of a service's reply."""

import json
import re
from collections.abc import Iterator
from typing import Any

from sabrnet._errors import InputError
from sabrnet._quotes.files.frames import value_text
from sabrnet._quotes.files.sheet import MOST_CELLS, MOST_COLUMNS, Sheet, check_size
from sabrnet._quotes.files.workbook import Tab, read_tabs

_BETWEEN_LINES = re.compile(r"\}[ \r]*\n\s*\{")
_SIDES = ("calls", "puts")
_MOST_TITLE_LINES = 50

Record = dict[str, Any]


def read_json(text: str, wanted: str | int | None) -> list[Sheet]:
    """A sheet for each list of records, under the single values that stand around it as its title."""
    # Every value follows one of these marks, so they are counted before anything is built.
    check_size("cells", sum(map(text.count, ",[")), MOST_CELLS)
    check_size("records", text.count("{"), MOST_CELLS // 2)
    try:
        # A line break cannot stand in a JSON string, so this only joins records.
        documents = json.loads("[" + _BETWEEN_LINES.sub(lambda gap: "}," + gap[0][1:], text) + "]")
    except json.JSONDecodeError as error:
        raise InputError(f"the file is no sound JSON: {error.msg} on line {error.lineno}") from None
    tabs = list(_tables(documents if len(documents) > 1 else documents[0], "", []))
    if not tabs:
        raise InputError('the JSON holds no list of records, such as [{"strike": 90, "vol": 0.2}, ...]')
    return [
        Sheet(sheet.rows, sheet.numbers, sheet.name, column_names=sheet.rows[sheet.numbers.count(-1) - 1])
        for sheet in read_tabs(tabs, wanted)
    ]


def _tables(node: Any, name: str, title: list[list[str]]) -> Iterator[Tab]:
    title = [*title, *_single_values(node)][:_MOST_TITLE_LINES]
    if records := _records(node):
        yield Tab(name, True, _rows(records, title))
    elif isinstance(node, dict):
        for key, child in node.items():
            yield from _tables(child, key, title)


def _single_values(node: Any) -> list[list[str]]:
    items = node.items() if isinstance(node, dict) else ()
    return [[key, value_text(value)] for key, value in items if not isinstance(value, dict | list)]


def _records(node: Any) -> list[Record]:
    """The records that a node is, in any of the shapes that pandas and the vendors write."""
    if isinstance(node, list):
        return node if all(isinstance(item, dict) for item in node) else []
    if not isinstance(node, dict):
        return []
    if all(isinstance(node.get(side), list) for side in _SIDES):
        return [{"option type": side} | record for side in _SIDES for record in _records(node[side])]
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        return [dict(zip(map(str, node["columns"]), row, strict=True)) for row in node["data"]]
    columns = {key: cells for key, value in node.items() if (cells := _column(value))}
    if len(columns) < 2 or len(set(map(len, columns.values()))) > 1:
        return []
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _column(value: Any) -> list[Any]:
    """A list of single values, or a mapping to them from row numbers."""
    if isinstance(value, dict) and all(key.isdigit() for key in value):
        value = list(value.values())
    return value if isinstance(value, list) and not any(isinstance(v, dict | list) for v in value) else []


def _rows(records: list[Record], title: list[list[str]]) -> Iterator[tuple[int, list[str]]]:
    """The records are numbered from 1. What lies deeper in one, such as its Greeks, is left out."""
    keys = {key: None for record in records for key, v in record.items() if not isinstance(v, dict | list)}
    check_size("columns", len(keys), MOST_COLUMNS)
    check_size("cells", len(keys) * len(records), MOST_CELLS)
    yield from ((-1, row) for row in [*title, list(keys) or ["(no values)"]])
    for number, record in enumerate(records, 1):
        yield number, [value_text(record.get(key)) for key in keys]
