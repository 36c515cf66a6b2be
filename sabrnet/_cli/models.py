"""`sabrnet compare`, `info` and `init`: exported models, and a project to train one. None needs a learner."""

import importlib
import json
import shlex
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click
import pandas as pd

from sabrnet._cli.console import emit, say
from sabrnet._cli.options import format_option
from sabrnet._engines.store import RELEASED, read_card
from sabrnet._errors import ModelError
from sabrnet._tables import render
from sabrnet._text import printable

LOCAL_EXPORT = Path("models/export")
INDENT = "  "
DIGITS = 3
# Each region's prefix in a card, and its heading in `compare`.
REGIONS = {"base_": "base domain", "wide_": "wide domain", "outer_": "outer domain", "wings_": "wings"}
UNITS = {"microseconds": "us", "kilobytes": "kB"}

_folder = click.Path(file_okay=False, path_type=Path)


@click.command()
@click.argument("directory", type=_folder, required=False)
@format_option
def compare(directory: Path | None, form: str) -> None:
    """Print each learner's errors, speed and size.

    Errors are given by region, as median, mean, 99th percentile and worst. They were measured when the
    model in DIRECTORY was exported. The default is models/export if that exists, and otherwise the released
    model.
    """
    directory = directory or (LOCAL_EXPORT if LOCAL_EXPORT.is_dir() else RELEASED)
    card = read_card(directory)
    if "comparison" not in card:
        raise ModelError(f"the card of {_name(directory)} holds no comparison: the stage `export` writes one")
    table = _table(card["comparison"], "model")
    say(f"Errors against the PDE on the test split of {_name(directory)}:")
    if form != "table":
        emit(render(table, form))
        return
    emit("\n".join(render(block, form, digits=DIGITS) for block in _blocks(table)))
    say("Base domain: in bp of vol. Elsewhere: relative, in units of 1e-4. us: microseconds an option.")


@click.command()
@click.argument("directory", type=_folder, default=RELEASED)
@click.option("--format", "form", type=click.Choice(["table", "json"]), default="table", show_default=True)
def info(directory: Path, form: str) -> None:
    """Print a model's card: domain, settings and errors.

    DIRECTORY holds an exported model. The default is the released one.
    """
    card = read_card(directory)
    say(f"The card of {_name(directory)}:")
    emit((json.dumps(card, indent=2) if form == "json" else "\n".join(_outline(card))) + "\n")


@click.command()
@click.argument("directory", type=_folder)
def init(directory: Path) -> None:
    """Write a project that trains a model of your own.

    Running it needs sabrnet's train extra.
    """
    # By name, so that nothing else in sabrnet comes to depend on the pipeline.
    written = importlib.import_module("sabrnet_pipeline.project").create(directory)
    emit("".join(f"{printable(str(path))}\n" for path in written))
    say(f"Edit params.yaml there, then run: cd {shlex.quote(str(directory))} && dvc repro")


def _name(directory: Path) -> str:
    return "the released model" if directory == RELEASED else str(directory)


def _table(rows: Mapping[str, Mapping[str, Any]], key: str) -> pd.DataFrame:
    columns = dict.fromkeys(name for row in sorted(rows.values(), key=len, reverse=True) for name in row)
    return pd.DataFrame([{key: name, **row} for name, row in rows.items()], columns=[key, *columns])


def _blocks(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """A narrow table for each region, then one of costs. Figures that a card lacks get no column."""
    headers: dict[str, dict[str, str]] = {}
    for name in table.columns.drop("model"):
        prefix = next((prefix for prefix in REGIONS if name.startswith(prefix)), "")
        short = name.removeprefix(prefix).removesuffix("_bp").removesuffix("_relative")
        headers.setdefault(REGIONS.get(prefix, "cost"), {})[name] = UNITS.get(name, short)
    for heading, columns in headers.items():
        yield table[["model", *columns]].rename(columns={"model": heading} | columns)


def _outline(section: Mapping[str, Any]) -> Iterator[str]:
    """Nested settings as indented lines. The errors become a table."""
    for name, value in section.items():
        if not isinstance(value, dict):
            yield printable(f"{name}: {value:.6g}" if isinstance(value, float) else f"{name}: {value}")
        elif name == "errors_by_region":
            yield f"{name}:"
            yield textwrap.indent(render(_table(value, "region"), "table", digits=DIGITS).rstrip(), INDENT)
        elif name != "comparison":  # `compare` prints it
            yield printable(f"{name}:")
            yield from (textwrap.indent(line, INDENT) for line in _outline(value))
