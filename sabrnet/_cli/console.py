"""Data goes to stdout or a file, messages go to stderr, and no traceback goes to either."""

import contextlib
import io
import sys
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path

import click
from numba.core import event

from sabrnet._errors import InputError
from sabrnet._files import write_text
from sabrnet._text import printable
from sabrnet_solvers.compilation import JitDisabledError

NOT_CONVERGED = 1
BAD_INPUT = 2  # also click's status for a bad option
INTERRUPTED = 130  # as shells report Ctrl-C


class _Refusal(click.ClickException):
    exit_code = BAD_INPUT


class _CompilationNotice(event.Listener):
    """Says once that numba is compiling. It raises no event for code that it finds in its cache."""

    def __init__(self) -> None:
        self._said = threading.Lock()

    def on_start(self, _: event.Event) -> None:
        if self._said.acquire(blocking=False):
            say("Compiling what this run needs, which takes some seconds. Later runs reuse the result.")

    def on_end(self, _: event.Event) -> None:
        pass


@contextlib.contextmanager
def plain_messages() -> Iterator[None]:
    """Within this, errors, warnings and compilation each give one line on stderr."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label need not fit the terminal's encoding
    with warnings.catch_warnings(), event.install_listener("numba:compile", _CompilationNotice()):
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        try:
            yield
        except KeyboardInterrupt:
            say("Interrupted.")
            sys.exit(INTERRUPTED)
        except BrokenPipeError:
            raise  # as after `| head`: click leaves quietly
        except (InputError, JitDisabledError, OSError) as error:
            raise _Refusal(printable(str(error))) from None


def say(line: str) -> None:
    click.echo(printable(line), err=True)


def emit(text: str, path: Path | None = None) -> None:
    """Write the command's result to a file, or else to stdout."""
    if path is None:
        click.echo(text, nl=False)
        return
    with writing(path):
        write_text(path, text)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Say that the block wrote a file, or why it could not."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    say(f"Wrote {path}")
