"""The files around a calibration: yesterday's output, and where today's goes."""

import io
import json
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from sabrnet._errors import InputError
from sabrnet._text import spreadsheet_text

FORMAT_OF_SUFFIX = {".csv": "csv", ".json": "json", ".txt": "table", "": "table"}


def output_format(output: Path | None) -> str:
    """The format that a file's name implies."""
    suffix = output.suffix.lower() if output else ""
    if suffix not in FORMAT_OF_SUFFIX:
        raise InputError(f"--output {output} must end in .csv, .json or .txt, unless --format is given")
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
    """An earlier run's CSV or JSON, or a saved surface. `names` are today's smiles."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        if text.lstrip().startswith(("[", "{")):
            stored = json.loads(text)
            return pd.DataFrame(stored["smiles"] if isinstance(stored, dict) else stored)
        table = pd.read_csv(io.StringIO(text), converters={"smile": str})
        as_written = {spreadsheet_text(name): name for name in names}
        return table.assign(smile=[as_written.get(name, name) for name in table["smile"]])
    except OSError as error:
        raise InputError(f"--start {path} cannot be read: {error.strerror}") from None
    except (ValueError, KeyError):
        raise InputError(f"--start {path} must be the CSV or JSON that sabrnet calibrate wrote") from None
