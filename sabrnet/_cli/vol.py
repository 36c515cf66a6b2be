"""`sabrnet vol`: implied vols from SABR parameters."""

from typing import Any

import click
import numpy as np
import pandas as pd

from sabrnet._arguments import VOL_TYPES, VolType
from sabrnet._cli.console import emit
from sabrnet._cli.options import engine_option, format_option
from sabrnet._smile import Smile
from sabrnet._tables import render

# Enough to show a hundredth of a basis point.
VOL_DIGITS = 6


def _strikes(_: click.Context, __: click.Parameter, words: tuple[str, ...]) -> list[float]:
    strikes = []
    for word in words:
        try:
            strikes.append(float(word))
        except ValueError:
            raise click.UsageError(f"{word!r} is neither a strike nor an option") from None
    return strikes


# Unknown options pass as arguments, because a negative strike looks like one.
@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("strikes", nargs=-1, required=True, callback=_strikes)
@click.option("--forward", type=float, required=True)
@click.option("--expiry", type=float, required=True, help="In years.")
@click.option("--alpha", type=float, required=True)
@click.option("--beta", type=float, required=True)
@click.option("--nu", type=float, required=True)
@click.option("--rho", type=float, required=True)
@click.option(
    "--shift", type=float, default=0.0, help="Added to the forward and the strikes. inf is normal SABR."
)
@click.option("--vol-type", type=click.Choice(VOL_TYPES), default="lognormal", show_default=True)
@engine_option
@format_option
def vol(strikes: list[float], vol_type: VolType, form: str, **parameters: Any) -> None:
    """Print the implied vols of one smile at STRIKES.

    The column in_wing marks strikes so far out that the vol is a continuation, and not the model's own.
    """
    smile, at = Smile(**parameters), np.array(strikes)
    columns = {
        "vol": smile.vol(at, vol_type=vol_type),
        "engine": smile.engine_used,
        "in_wing": smile.in_wing(at),
    }
    emit(render(pd.DataFrame({"strike": at, **columns}), form, digits=VOL_DIGITS))
