"""`sabrnet calibrate`: from a file of quotes to a table of parameters."""

import contextlib
import io
import math
import sys
from pathlib import Path
from typing import Any

import click
import pandas as pd

from sabrnet._cli.console import NOT_CONVERGED, emit, say
from sabrnet._cli.files import check_targets, output_format, read_start, write_table
from sabrnet._cli.options import engine_option, reading_options
from sabrnet._cli.remarks import advice, choices, remarks
from sabrnet._cli.stale import with_stale_marks
from sabrnet._cli.verify import with_pde_gaps
from sabrnet._errors import InputError
from sabrnet._quotes.reader import read_quotes
from sabrnet._surface.batching import FROM_COLUMN
from sabrnet._surface.calibrate_all import WEIGHTS, mark
from sabrnet._surface.readable import summary
from sabrnet._surface.starts import usable_marks
from sabrnet._tables import FORMATS

STDIN = "-"

_target = click.Path(dir_okay=False, writable=True, path_type=Path)
# The options that are arguments of calibrate_all, as they are.
_FITTING = ("alpha", "beta", "nu", "rho", "shift", "quote_shift", "weights", "match_atm", "engine", "workers")
_REPAIRING = ("auto", "smoothing", "outliers", "fix_calendar")


def _quote_shift(_: click.Context, __: click.Parameter, word: str | None) -> float | str | None:
    return word if word in (None, FROM_COLUMN) else click.FLOAT(word)


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
@click.option(
    "--auto", is_flag=True, help="Choose what is not given: beta, shift, smoothing, outliers, calendar."
)
@click.option("--alpha", type=float, help="Hold alpha.")
@click.option("--beta", type=float, help="Hold beta, as is usual: one smile hardly tells it from rho.")
@click.option("--nu", type=float, help="Hold nu.")
@click.option("--rho", type=float, help="Hold rho.")
@click.option(
    "--shift", type=float, help="Added to forwards and strikes, in place of the file's; inf for normal SABR."
)
@click.option(
    "--quote-shift",
    metavar="S|column",
    callback=_quote_shift,
    help="The shift of Black quotes, where it is not the model's; column for the file's own.",
)
@click.option("--weights", type=click.Choice(WEIGHTS), help="[default: the file's weights, or equal]")
@click.option("--match-atm", is_flag=True, help="Reproduce the vol at the money exactly.")
@click.option("--smoothing", type=float, help="Draw loose nu and rho towards their neighbours; 1 is usual.")
@click.option(
    "--outliers", type=float, help="Set aside quotes this many times further off than the rest; 8 is usual."
)
@click.option("--fix-calendar/--no-fix-calendar", default=None, help="Remove a surface's calendar arbitrage.")
@click.option(
    "--start",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Take first guesses from an earlier run's CSV, JSON or xlsx. If it is also --output, a smile "
    "without a fit keeps its mark, flagged as stale.",
)
@engine_option
@click.option("--workers", type=click.IntRange(min=1), metavar="N", help="Threads.  [default: one a core]")
@click.option("--format", "form", type=click.Choice(FORMATS), help="[default: by --output's name, or table]")
@click.option("--output", type=_target, help="Write the result here: .csv, .json, .xlsx or .txt.")
@click.option("--verify", is_flag=True, help="Reprice each fit with the PDE, and show the gap.")
@click.option("--report", type=_target, metavar="FILE.html", help="Write a page with every smile's charts.")
@reading_options
def calibrate(
    *,
    file: str,
    start: Path | None,
    form: str | None,
    output: Path | None,
    verify: bool,
    report: Path | None,
    **options: Any,
) -> None:
    """Fit SABR to every smile in FILE.

    FILE is CSV, JSON, Parquet or a workbook (or - for stdin), of vols, option prices or FX deltas.
    The options from --date on are needed only where the file leaves a doubt.

    The exit status is 0 if every smile converged, 1 if some did not, 2 for bad input, and 130 after Ctrl-C.
    """
    fitting = {name: options.pop(name) for name in (*_FITTING, *_REPAIRING)}
    form = form or output_format(output)
    inputs = [Path(name) for name in (file, options["forward"]) if name]
    check_targets(inputs, {"--output": output, "--report": report})
    replaces_start = start is not None and output is not None and start.resolve() == output.resolve()
    if replaces_start and form == "table":
        raise InputError(
            f"--output {output} is also --start, so it needs the format csv or json, which keep every digit"
        )

    source = "stdin" if file == STDIN else Path(file).name
    quotes = _read(file, fitting, options)
    notes = quotes.attrs["reading"].notes
    for line in (f"Read {source}:", *(f"  {note}" for note in notes)):
        say(line)

    earlier = guesses = None
    if start and replaces_start and not start.exists():
        say(f"{start} does not exist yet, so this run starts afresh.")
    elif start:
        earlier = guesses = read_start(start, quotes["smile"].unique())
        guesses = None if replaces_start and usable_marks(earlier).empty else guesses
    progress = sys.stderr.isatty()
    marks = mark(quotes, **fitting, start=guesses, progress=progress)
    table = (
        with_pde_gaps(marks.table, marks.each(), workers=fitting["workers"], progress=progress)
        if verify
        else marks.table
    )
    written = with_stale_marks(table, earlier) if replaces_start and earlier is not None else table
    write_table(written, form, output)

    for line in (*choices(table.attrs.get("auto", {})), *remarks(table), summary(table)):
        say(line)
    if stale := written.get("stale", pd.Series()).sum():
        say(f"{stale} smiles keep their last good mark, flagged in the column stale.")
    for line in () if fitting["auto"] else advice(table):
        say(line)
    if report:
        from sabrnet._report.page import page  # it loads matplotlib

        emit(page(source, notes, marks.each(), table), report)
    if not table["converged"].all() or (verify and table["pde_gap"].isna().any()):
        sys.exit(NOT_CONVERGED)


def _read(file: str, fitting: dict[str, Any], options: dict[str, Any]) -> pd.DataFrame:
    """The reader's shift is that of the quotes.

    With --auto, a cube without forwards is read for normal SABR.
    """
    content = sys.stdin.buffer.read() if file == STDIN else None

    def read(shift: float | None) -> pd.DataFrame:
        return read_quotes(file if content is None else io.BytesIO(content), shift=shift, **options)

    shift, quote_shift = fitting["shift"], fitting["quote_shift"]
    try:
        return read(shift if quote_shift is None else None if quote_shift == FROM_COLUMN else quote_shift)
    except InputError as refusal:
        if fitting["auto"] and shift is None:
            with contextlib.suppress(InputError):
                quotes = read(math.inf)
                fitting["shift"] = math.inf
                say("--auto chose --shift inf, which is normal SABR and needs no forwards.")
                return quotes
        raise refusal from None
