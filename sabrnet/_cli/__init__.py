"""The command `sabrnet`."""

import gc
from typing import Any

import click

from sabrnet._cli.calibrate import calibrate
from sabrnet._cli.console import plain_messages
from sabrnet._cli.models import compare, info, init
from sabrnet._cli.vol import vol

_OBJECTS_A_SWEEP = 1_000_000  # compiling makes many that live on, and at the usual 700 sweeps take seconds


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        with plain_messages():
            return super().invoke(ctx)


@click.group(
    cls=_Commands,
    commands=[calibrate, vol, compare, info, init],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="sabrnet")
def commands() -> None:
    """The exact SABR model at the speed of Hagan's expansion.

    Numbers are decimals (0.2 is 20%, 0.0085 is 85 bp) and times are years.
    Results go to stdout and messages to stderr.
    """


def main() -> None:
    gc.freeze()  # what was imported lives to the end: sweeping it again and again slows a short run
    gc.set_threshold(_OBJECTS_A_SWEEP)
    commands(prog_name="sabrnet")
