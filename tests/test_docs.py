"""The README's and the manual's examples run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from sabrnet._cli import commands

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = re.compile(r"-?\d+\.\d+")


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture
def _beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pages_with("python")
@pytest.mark.usefixtures("_beside_the_examples")
def test_python_examples_run(page):
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    assert namespace.keys() > {"__builtins__"}


def command_lines():
    """Every `sabrnet` command in the manual that needs no file but the examples."""
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES).replace("\\\n", "")
    return sorted(
        set(re.findall(r"^(?:\$ )?sabrnet (vol .*|calibrate examples/(?!.*models/).*)", text, re.MULTILINE))
    )


@pytest.mark.parametrize("line", command_lines())
@pytest.mark.usefixtures("_beside_the_examples")
def test_commands_run(line):
    result = CliRunner().invoke(commands, shlex.split(line, comments=True))
    assert result.exit_code == 0, result.output


@pytest.mark.usefixtures("_beside_the_examples")
def test_the_readme_shows_real_output():
    """Its first lines. A number may be off by a relative 1e-3, or by one in its last digit."""
    command, *lines = blocks(PAGES[0], "console")[0].removesuffix("...\n").splitlines()
    output = CliRunner().invoke(commands, command.removeprefix("$ sabrnet ")).stdout
    printed, shown = " ".join(output.splitlines()[: len(lines)]), " ".join(lines)
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split()
    for ours, theirs in zip(NUMBER.findall(printed), NUMBER.findall(shown), strict=True):
        last_digit = 10.0 ** -len(theirs.partition(".")[2])
        assert float(ours) == pytest.approx(float(theirs), rel=1e-3, abs=1.5 * last_digit), output


def anchors(page):
    """Those that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
