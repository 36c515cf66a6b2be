"""Put the tables and pictures of a pipeline run into the manual and the README: models.py [PROJECT_FOLDER]"""

import json
import re
import shutil
import sys
from pathlib import Path

from sabrnet._files import write_text
from sabrnet_pipeline import paths
from sabrnet_pipeline.evaluation.tables import TITLES, tables

DOCS = Path(__file__).parents[1]


def fill(page: Path, named_tables: dict[str, str]) -> None:
    """Replace the table under each comment that holds one of the names."""
    text = page.read_text(encoding="utf-8")
    for name, table in named_tables.items():
        marker = f"<!-- {name} -->\n"
        text, found = re.subn(rf"{re.escape(marker)}(\|.*\n)*", f"{marker}{table}\n", text)
        if found != 1:
            sys.exit(f"{page} must hold the line {marker.strip()} once")
    write_text(page, text)


def headline(comparison: dict[str, dict[str, float]]) -> str:
    """Our network's errors and those of Hagan's formula, to two digits."""
    statistics = ("median", "mean", "worst")
    rows = [["model", *statistics], ["---"] * 4]
    for name in ("network", "hagan"):
        rounded = (float(f"{comparison[name][f'base_{each}_bp']:.2g}") for each in statistics)
        rows.append([TITLES[name], *(f"{error:,g}" for error in rounded)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main(project: Path) -> None:
    results = json.loads((project / paths.RESULTS).read_bytes())
    fill(DOCS / "models.md", tables(results))
    fill(DOCS.parent / "README.md", {"Errors on the base domain": headline(results["comparison"])})
    for picture in (project / paths.MODEL_PLOTS).glob("*.png"):
        shutil.copyfile(picture, DOCS / "images" / picture.name)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
