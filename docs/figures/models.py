"""Put the tables and pictures of a pipeline run into docs/models.md: models.py [PROJECT_FOLDER]"""

import json
import re
import shutil
import sys
from pathlib import Path

from sabrnet._files import write_text
from sabrnet_pipeline import paths
from sabrnet_pipeline.evaluation.tables import tables

DOCS = Path(__file__).parents[1]


def main(project: Path) -> None:
    page = (DOCS / "models.md").read_text(encoding="utf-8")
    for heading, table in tables(json.loads((project / paths.RESULTS).read_bytes())).items():
        marker = f"<!-- {heading} -->\n"
        page, found = re.subn(rf"{re.escape(marker)}(\|.*\n)*", f"{marker}{table}\n", page)
        if found != 1:
            sys.exit(f"docs/models.md must hold the line {marker.strip()} once")
    write_text(DOCS / "models.md", page)
    for picture in (project / paths.MODEL_PLOTS).glob("*.png"):
        shutil.copyfile(picture, DOCS / "images" / picture.name)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
