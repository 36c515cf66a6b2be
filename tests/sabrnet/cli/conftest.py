import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from sabrnet._cli import commands

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run `sabrnet` in a folder that holds the example quotes, and check its exit status."""
    for example in EXAMPLES.glob("*.csv"):
        shutil.copy(example, tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(line, status=0, stdin=None):
        result = CliRunner().invoke(commands, line, input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return result

    return run
