"""DataFrames, and the Parquet files that pyarrow makes them from."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sabrnet._quotes.files.sheet import (
    MOST_BYTES,
    MOST_CELLS,
    MOST_COLUMNS,
    Sheet,
    check_size,
    library,
    spell,
)

_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")


def read_parquet(content: bytes) -> Sheet:
    """The footer gives the size, so a file that is too large is refused before it is unpacked."""
    arrow, parquet = (library(name, "in Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    footer = parquet.read_metadata(arrow.BufferReader(content))
    check_size("columns", footer.num_columns, MOST_COLUMNS)
    groups = map(footer.row_group, range(footer.num_row_groups))
    chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
    check_size("cells", sum(chunk.num_values for chunk in chunks), MOST_CELLS)
    check_size("bytes once unpacked", sum(chunk.total_uncompressed_size for chunk in chunks), MOST_BYTES)
    # As a dictionary, a text that every row repeats is held once.
    texts = list({chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"})
    table = parquet.ParquetFile(arrow.BufferReader(content), read_dictionary=texts).read(use_threads=False)
    return from_frame(table.to_pandas(use_threads=False))


def from_frame(frame: pd.DataFrame) -> Sheet:
    """The column labels as rows, then the values. Rows are numbered by position, as `iloc` does."""
    check_size("cells", frame.size, MOST_CELLS)
    counts_rows = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    index_names = [] if counts_rows else frame.index.names
    columns = [frame.index.get_level_values(level) for level in range(len(index_names))]
    columns += [frame.iloc[:, position] for position in range(frame.shape[1])]

    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    heads = [[_UNNAMED.sub("", value_text(label)) for label in (*index_names, *level)] for level in levels]
    if frame.columns.name is not None:
        heads.insert(0, [value_text(frame.columns.name)])
    body = zip(*([value_text(value) for value in column.tolist()] for column in columns), strict=True)
    numbered = [(-1, row) for row in heads] + [(number, list(row)) for number, row in enumerate(body)]
    filled = [(number, row) for number, row in numbered if any(row)]
    return Sheet([row for _, row in filled], [number for number, _ in filled], column_names=heads[-1])


def value_text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if value != value else spell(float(value))
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, pd.Timedelta):
        return f"{value / pd.Timedelta(days=1):.10f}D"
    return str(value).strip().removesuffix(" 00:00:00")
