"""Options that several commands share, and those that settle how a quote file is read."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from sabrnet._engines.base import Engine
from sabrnet._engines.selection import ENGINE_NAMES
from sabrnet._engines.store import load
from sabrnet._quotes.options import CHOICES
from sabrnet._tables import FORMATS

Command = Callable[..., None]

# The keywords of read_quotes: the name of a value that is no choice, and the help.
READING = {
    "date": ("YYYY-MM-DD", "The valuation date, where expiries are dates."),
    "forward": ("F|FILE", "One forward, or a table of forwards by expiry and tenor."),
    "expiry": ("T", "The expiry of a file of one smile: 0.5, 6M or a date."),
    "rate": ("R", "The continuous rate that discounts a chain where parity cannot."),
    "vol_type": (None, "Whether the vols are Black's or Bachelier's."),
    "vol_unit": (None, "The unit of the vols."),
    "strike_type": (None, "What the strikes measure."),
    "strike_unit": (None, "The unit of the strikes."),
    "forward_unit": (None, "The unit of the forwards."),
    "expiry_unit": (None, "The unit of expiries that are plain numbers."),
    "date_order": (None, "Whether 01/02/2026 has the day or the month first."),
    "decimal": (None, "The decimal mark."),
    "encoding": ("NAME", "The encoding of a text file, such as cp1252."),
    "sheet": ("NAME", "The sheet of a workbook."),
}


def _engine(_: click.Context, __: click.Parameter, name: str) -> str | Engine:
    if name in ENGINE_NAMES:
        return name
    if not Path(name).exists():
        raise click.BadParameter(
            f"{name!r} is none of {', '.join(ENGINE_NAMES)}, nor the folder of an exported model"
        )
    return load(name)


def _columns(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str] | None:
    for pair in pairs:
        if "=" not in pair:
            raise click.BadParameter(f"{pair!r} is not ROLE=HEADER, such as vol=Mid")
    return dict(pair.split("=", 1) for pair in pairs) or None


engine_option = click.option(
    "--engine",
    default="auto",
    metavar="NAME|DIR",
    callback=_engine,
    show_default=True,
    help=f"One of {', '.join(ENGINE_NAMES)}, or the folder of an exported model.",
)
format_option = click.option(
    "--format", "form", type=click.Choice(FORMATS), default="table", show_default=True
)


def reading_options(command: Command) -> Command:
    """Give a command one option for each keyword of read_quotes."""
    command = click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="ROLE=HEADER",
        callback=_columns,
        help="A column's header or letter, as in vol=Mid. May be repeated.",
    )(command)
    for name, (metavar, text) in reversed(READING.items()):
        kind: dict[str, Any] = {"metavar": metavar} if metavar else {"type": click.Choice(CHOICES[name])}
        command = click.option("--" + name.replace("_", "-"), help=text, **kind)(command)
    return command
