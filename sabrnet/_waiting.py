"""What a call says when it is about to solve many PDEs."""

import sys

MANY_SOLVES = 50  # a wait of seconds


def announce(solves: int, task: str) -> None:
    """One line on stderr, if the solves are many. It is no warning, since the caller asked for the PDE."""
    if solves >= MANY_SOLVES and sys.stderr is not None:
        print(f"sabrnet: about to {task}. This may take a while.", file=sys.stderr, flush=True)


def shows_progress(solves: int) -> bool:
    return solves >= MANY_SOLVES and sys.stderr is not None and sys.stderr.isatty()
