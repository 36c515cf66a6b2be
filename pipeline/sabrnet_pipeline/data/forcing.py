"""Detect `dvc repro --force`. DVC does not tell a stage that it was forced, so we read DVC's command line.

A rerun with unchanged inputs does not imply --force. Restoring an older dvc.lock causes one too, and must
not delete shards that took hours to solve.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import psutil

# -f may be joined to the other switches of `dvc repro`, as in -sf.
_FORCE = re.compile(r"--force|-[sipPRmkqv]*f[sipPRmkqv]*")


def is_forced() -> bool:
    """Whether the nearest `dvc` among this process's ancestors has --force."""
    if "DVC_ROOT" not in os.environ:  # DVC sets it for every stage
        return False
    for ancestor in psutil.Process().parents():
        try:
            arguments = _dvc_arguments(ancestor.cmdline())
        except psutil.Error:  # it has ended, or is another user's
            continue
        if arguments is not None:
            return any(_FORCE.fullmatch(argument) for argument in arguments)
    return False


def _dvc_arguments(command: Sequence[str]) -> Sequence[str] | None:
    """What follows `dvc`, `dvc.exe` or `python -m dvc`. None for another program."""
    for index, word in enumerate(command):
        if Path(word).name in ("dvc", "dvc.exe"):
            return command[index + 1 :]
    return None
