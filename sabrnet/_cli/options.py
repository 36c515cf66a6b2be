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
    "date": ("YYYY-MM-DD", "The day of the quotes, and any time, where expiries are dates."),
    "forward": ("F|FILE", "One forward, or a table of forwards by expiry and tenor."),
    "spot": ("S", "The spot, for strikes written as K/S, American options and FX."),
    "expiry": ("T", "The expiry of a file of one smile: 0.5, 6M or a date."),
    "expiry_time": ("HH:MM", "The time of day at which options expire."),
    "rate": ("R", "The continuous rate that discounts prices; in FX, the domestic one."),
    "foreign_rate": ("R", "The continuous rate of the foreign currency."),
    "option": (None, "What all the prices are of."),
    "exercise": (None, "With american, take out the premium for early exercise."),
    "delta_type": (None, "Whether deltas are in the spot or in the forward."),
    "strangle_type": (None, "Whether strangles give vols outright, or fix a premium."),
    "atm_type": (None, "The strike of an FX vol at the money.  [default: delta-neutral]"),
    "vol_type": (None, "Whether the vols are Black's or Bachelier's."),
    "vol_unit": (None, "The unit of the vols."),
    "strike_type": (None, "What the strikes measure."),
    "strike_unit": (None, "The unit of the strikes."),
    "forward_unit": (None, "The unit of the forwards."),
    "price_unit": (None, "With underlying, prices are shares of it, such as coins."),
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


def _dividends(_: click.Context, __: click.Parameter, lists: tuple[str, ...]) -> dict[str, float] | None:
    dividends: dict[str, float] = {}
    for pair in (pair.strip() for text in lists for pair in text.split(",") if text not in ("", "none")):
        day, amount = pair.partition("=")[::2]
        try:
            dividends[day] = dividends.get(day, 0.0) + float(amount)
        except ValueError:
            raise click.BadParameter(f"{pair!r} is not EX-DATE=AMOUNT, such as 2026-04-03=2.0") from None
    return dividends if lists else None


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
    command = click.option(
        "--dividends",
        "--dividend",
        "dividends",
        multiple=True,
        metavar="DATE=AMOUNT",
        callback=_dividends,
        help="A cash dividend by its ex-date, or none. May be repeated.",
    )(command)
    command = click.option(
        "--premium-adjusted/--no-premium-adjusted", default=None, help="Whether deltas include the premium."
    )(command)
    for name, (metavar, text) in reversed(READING.items()):
        kind: dict[str, Any] = {"metavar": metavar} if metavar else {"type": click.Choice(CHOICES[name])}
        command = click.option("--" + name.replace("_", "-"), help=text, **kind)(command)
    return command
