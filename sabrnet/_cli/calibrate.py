"""`sabrnet calibrate`: from a file of quotes to a table of parameters."""

import sys
from pathlib import Path
from typing import Any

import click

from sabrnet._cli.console import NOT_CONVERGED, emit, say
from sabrnet._cli.files import check_targets, output_format, read_start
from sabrnet._cli.options import engine_option, reading_options
from sabrnet._cli.remarks import remarks
from sabrnet._cli.verify import with_pde_gaps
from sabrnet._engines.base import Engine
from sabrnet._quotes.reader import read_quotes
from sabrnet._surface.calibrate_all import WEIGHTS, fit_smiles
from sabrnet._surface.outcome import readable, summary, tabulate
from sabrnet._surface.starts import PARAMETERS
from sabrnet._tables import FORMATS, render

STDIN = "-"

_target = click.Path(dir_okay=False, writable=True, path_type=Path)


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
@click.option("--alpha", type=float, help="Hold alpha.")
@click.option("--beta", type=float, help="Hold beta, as is usual: one smile hardly tells it from rho.")
@click.option("--nu", type=float, help="Hold nu.")
@click.option("--rho", type=float, help="Hold rho.")
@click.option(
    "--shift", type=float, help="Added to forwards and strikes, in place of the file's; inf for normal SABR."
)
@click.option("--weights", type=click.Choice(WEIGHTS), help="[default: the file's weights, or equal]")
@click.option("--match-atm", is_flag=True, help="Reproduce the vol at the money exactly.")
@click.option(
    "--start",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Take first guesses from an earlier run's CSV or JSON.",
)
@engine_option
@click.option("--workers", type=click.IntRange(min=1), metavar="N", help="Threads.  [default: one a core]")
@click.option("--format", "form", type=click.Choice(FORMATS), help="[default: by --output's name, or table]")
@click.option("--output", type=_target, help="Write the result here, not to stdout.")
@click.option("--verify", is_flag=True, help="Reprice each fit with the PDE, and show the gap.")
@click.option("--report", type=_target, metavar="FILE.html", help="Write a page with every smile's charts.")
@reading_options
def calibrate(
    *,
    file: str,
    shift: float | None,
    weights: str | None,
    match_atm: bool,
    start: Path | None,
    engine: str | Engine,
    workers: int | None,
    form: str | None,
    output: Path | None,
    verify: bool,
    report: Path | None,
    **options: Any,
) -> None:
    """Fit SABR to every smile in FILE.

    FILE is CSV, JSON, Parquet or a workbook (or - for stdin), of vols, option prices or FX deltas.
    The options from --date on are needed only where the file leaves a doubt.

    The exit status is 0 if every smile converged, 1 if some did not, and 2 for bad input.
    """
    held = {name: options.pop(name) for name in PARAMETERS}
    form = form or output_format(output)
    inputs = [Path(name) for name in (file, options["forward"]) if name]
    check_targets(inputs, {"--output": output, "--report": report})

    source = "stdin" if file == STDIN else Path(file).name
    quotes = read_quotes(sys.stdin.buffer if file == STDIN else file, shift=shift, **options)
    notes = quotes.attrs["reading"].notes
    for line in (f"Read {source}:", *(f"  {note}" for note in notes)):
        say(line)

    running: dict[str, Any] = {"workers": workers, "progress": sys.stderr.isatty()}
    outcomes = fit_smiles(
        quotes,
        held=held,
        shift=shift,
        weights=weights,
        match_atm=match_atm,
        start=read_start(start, quotes["smile"].unique()) if start else None,
        engine=engine,
        **running,
    )
    table = tabulate(outcomes)
    if verify:
        table = with_pde_gaps(table, outcomes, **running)
    emit(render(readable(table) if form == "table" else table, form), output)
    for line in (*remarks(outcomes), summary(outcomes)):
        say(line)
    if report:
        from sabrnet._report.page import page  # it loads matplotlib

        emit(page(source, notes, outcomes, table), report)
    if not table["converged"].all() or (verify and table["pde_gap"].isna().any()):
        sys.exit(NOT_CONVERGED)
