"""What every stage shares: its entry point, its progress lines and its metrics file."""

import json
import sys
import time
from collections.abc import Callable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

from sabrnet._errors import InputError
from sabrnet._files import write_text
from sabrnet_pipeline.settings.params import Params, load_params

SECONDS_BETWEEN_LINES = 10.0
INTERRUPTED_STATUS = 130


class StageError(RuntimeError):
    """A stage cannot go on, or its result misses a limit in params.yaml."""


def run(main: Callable[[Params], object]) -> None:
    """Run a stage on the checked settings. Failures that the user can mend get no traceback."""
    try:
        main(load_params())
    except (InputError, StageError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        print("interrupted: `dvc repro` goes on from here", file=sys.stderr)
        sys.exit(INTERRUPTED_STATUS)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write a small result atomically, making its folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, json.dumps(content, indent=2, allow_nan=False) + "\n")


class Progress:
    """Prints a plain line now and then, which reads as well in a log as on a terminal."""

    def __init__(self, total: int, unit: str) -> None:
        self._total, self._unit, self._done = total, unit, 0
        self._started = self._printed = time.monotonic()

    def advance(self, amount: int = 1, note: str = "") -> None:
        self._done += amount
        now = time.monotonic()
        if now - self._printed >= SECONDS_BETWEEN_LINES or self._done >= self._total:
            self._printed = now
            spent = now - self._started
            left = spent * max(self._total - self._done, 0) / max(self._done, 1)
            clock = f"{timedelta(seconds=round(spent))} spent, {timedelta(seconds=round(left))} left"
            print(f"  {self._done:,} of {self._total:,} {self._unit}, {clock} {note}".rstrip(), flush=True)
