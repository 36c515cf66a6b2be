"""The files around a calibration: yesterday's output, and where today's goes."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from sabrnet._cli.console import emit, writing
from sabrnet._errors import InputError
from sabrnet._surface import storage
from sabrnet._surface.readable import readable
from sabrnet._tables import WORKBOOK_SUFFIX, render, write_workbook
from sabrnet._text import printable, without_apostrophes

WORKBOOK = "xlsx"
FORMAT_OF_SUFFIX = {".csv": "csv", ".json": "json", WORKBOOK_SUFFIX: WORKBOOK, ".txt": "table", "": "table"}


def output_format(output: Path | None) -> str:
    """The format that a file's name implies."""
    suffix = output.suffix.lower() if output else ""
    if suffix not in FORMAT_OF_SUFFIX:
        raise InputError(
            f"--output {output} must end in .csv, .json, .xlsx or .txt, unless --format is given"
        )
    return FORMAT_OF_SUFFIX[suffix]


def check_targets(sources: Iterable[Path], targets: dict[str, Path | None]) -> None:
    """Refuse, before any work, a target that has no folder or would overwrite another file in use."""
    taken = {source.resolve(): "an input" for source in sources}
    for option, path in targets.items():
        if path is None:
            continue
        if str(path).startswith("--"):
            raise InputError(f"{option} needs a file's name, but is followed by the option {path}")
        if not path.parent.is_dir():
            raise InputError(f"{option} {path}: there is no folder {path.parent}")
        if path.resolve() in taken:
            raise InputError(f"{option} {path} would overwrite {taken[path.resolve()]}")
        if option == "--report" and path.suffix.lower() not in ("", ".html", ".htm"):
            raise InputError(f"--report writes HTML, so {path} must end in .html")
        taken[path.resolve()] = f"the file of {option}"


def read_start(path: Path, names: Iterable[str]) -> pd.DataFrame:
    """An earlier run's table, or a saved surface. `names` are today's smiles."""
    try:
        table, _ = storage.read(path)
    except InputError as error:
        raise InputError(f"--start must be a table that sabrnet calibrate wrote: {error}") from None
    if "smile" not in table:
        return table
    today = set(names)
    as_written = {without_apostrophes(printable(name)): name for name in today}
    return table.assign(
        smile=[name if name in today else as_written.get(name, name) for name in table["smile"]]
    )


def write_table(table: pd.DataFrame, form: str, output: Path | None) -> None:
    """The result, to a file or else to stdout."""
    if form != WORKBOOK or output is None:
        emit(render(readable(table) if form == "table" else table, form), output)
        return
    with writing(output):
        write_workbook(output, table)
