"""Caplet smiles from flat cap vols."""

from __future__ import annotations

import dataclasses
import warnings
from typing import Any, get_args

import numpy as np
import pandas as pd

from sabrnet import _arguments as arguments
from sabrnet._engines.base import Engine
from sabrnet._engines.selection import EngineName
from sabrnet._errors import InputError, SabrnetWarning
from sabrnet._rates.cap_fit import solve
from sabrnet._rates.cap_model import CapModel
from sabrnet._rates.cap_quotes import Source, read_caps
from sabrnet._rates.caplets import Caplets, Rate, read_caplets
from sabrnet._rates.flat_vols import CapBook
from sabrnet._rates.schedules import Schedule
from sabrnet._rates.term_structure import Interpolation, TermStructure
from sabrnet._surface.surface import Surface
from sabrnet_solvers.arrays import FloatArray, IntArray

_POOR_FIT = 0.03  # the RMS error, as a share of the mean quote


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class CapFit:
    """What `strip_caplets` returns. Errors are in flat vol, in the quotes' own units: 0.0001 is 1 bp.

    Attributes:
        surface: a smile at each caplet's expiry, which prices it as it is. Overnight ones are damped already.
        nodes: the fitted parameters, before any damping: a table of term, expiry, alpha, beta, nu and rho.
        quotes: the caps that were fitted: term, strike, vol, vol_type, shift, fitted_vol and error.
        rms_error: the root mean square of the column error.
        max_error: its largest size.
        converged: whether the optimiser met its tolerance.
        caveats: what `strip_caplets` warns of: a poor fit, a bound that was reached, or dropped quotes.
        notes: how the quotes were read.

    Example:
        >>> caps = pd.DataFrame({"term": [1.0], "strike": 0.03, "vol": 0.01, "vol_type": "normal"})
        >>> caplets = {"start": [0.5], "end": [1.0], "forward": 0.03, "discount": 0.97}
        >>> fit = strip_caplets(caps, caplets, rate="term", shift=float("inf"), nu=0.0, rho=0.0)
        >>> fit.converged, round(float(fit.nodes.alpha[0]), 6)
        (True, 0.01)
    """

    surface: Surface
    nodes: pd.DataFrame
    quotes: pd.DataFrame
    rms_error: float
    max_error: float
    converged: bool
    caveats: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        errors = f"rms_error {self.rms_error:.3g}, max_error {self.max_error:.3g}"
        return "; ".join([f"<CapFit of {len(self.quotes)} caps: {errors}", *self.caveats]) + ">"


def strip_caplets(
    caps: Source,
    caplets: Schedule,
    *,
    rate: Rate,
    beta: float | None = None,
    shift: float = 0.0,
    nu: float | None = None,
    rho: float | None = None,
    interpolation: Interpolation = "linear",
    smoothing: float = 0.1,
    damp_quotes: bool = True,
    quote_shift: float | None = None,
    index: str | None = None,
    engine: EngineName | str | Engine = "auto",
    **reading: Any,
) -> CapFit:
    """Find the SABR smiles of caplets whose sums are the quoted caps' premiums, in least squares of flat vol.

    Each quoted term has its own alpha, nu and rho. A fit with `CapFit.caveats` draws a `SabrnetWarning`.

    Args:
        caps: flat vols. A matrix by term and strike, as a path, an open file or a DataFrame; ORE's market
            data; or a DataFrame with the columns term, strike, vol and vol_type, in years and decimals.
        caplets: a row for each period of the longest cap, with the columns start and end (years from
            today), forward (a decimal) and discount (at the payment). Optional are accrual, by default end
            less start, and expiry, by default the start on a term rate and the end on an overnight rate.
        rate: "term", such as Euribor, whose caps omit the first period; or "overnight", such as SOFR.
        beta: from 0 to 1. It is fixed, and may be left out only for normal SABR.
        shift: the rate is absorbed at minus this. `math.inf` is normal SABR.
        nu: not negative. A number is fixed for every caplet, and None is fitted.
        rho: from -1 to 1; likewise. Caps at the money alone need both fixed.
        interpolation: of the parameters between terms: "linear", or "constant" from one term to the next.
        smoothing: not negative. A step of 1 in ln(alpha), nu or rho from one term to the next costs this
            share of the sum of squared errors. It keeps caplets from zigzagging, and spares an exact fit.
        damp_quotes: on an overnight rate, whether a flat vol fades over each accrual period, as in ORE.
            If not, it holds until the caplet's expiry.
        quote_shift: the shift of Black quotes. By default the file's, and otherwise the model's.
        index: picks the caps in ORE's market data, by any parts of a name such as "USD/SOFR/1D".
        engine: as for `implied_vol`.
        **reading: options of `read_quotes`, such as `vol_unit` or `sheet`, where a file leaves a doubt.

    Returns:
        The caplets' surface, the fitted parameters, and each cap's error.

    Raises:
        InputError: an argument or the file breaks a rule, or too few quotes are usable.
        DomainError: the engine cannot serve the parameters that the quotes call for.

    Example:
        >>> caps = pd.DataFrame({"Term": ["1Y", "2Y"], "2%": [104, 101], "3%": [100, 98], "4%": [103, 101]})
        >>> ends = np.arange(1, 9) / 4
        >>> caplets = {"start": ends - 0.25, "end": ends, "forward": 0.03, "discount": np.exp(-0.03 * ends)}
        >>> fit = strip_caplets(caps, caplets, rate="term", shift=float("inf"))
        >>> round(fit.surface.smile(1.75).vol(0.03, vol_type="normal"), 4)
        0.0097
    """
    shift = arguments.number("shift", shift, arguments.SHIFT_OR_NO_BARRIER)
    beta, nu, rho = (_fixed(name, value) for name, value in (("beta", beta), ("nu", nu), ("rho", rho)))
    if shift == arguments.NO_BARRIER:
        arguments.normal_sabr(beta)
        beta = 0.0
    elif beta is None:
        raise InputError("pass beta, from 0 to 1, since caps cannot tell it from rho; or shift=math.inf")
    arguments.choice("interpolation", interpolation, get_args(Interpolation))
    smoothing = arguments.number("smoothing", smoothing, arguments.NOT_NEGATIVE)

    periods = read_caplets(caplets, rate)
    quoted, notes = read_caps(caps, float(periods.money_strikes()[-1]), index, reading)
    quotes, caveats = _usable(_placed(quoted, periods, shift, quote_shift), periods, shift)
    periods = periods.first(quotes["count"].max())
    counts = _counts_with_nodes(quotes, unknowns=1 + (nu is None) + (rho is None))

    book = CapBook(
        quotes, periods, periods.damped_times() if periods.overnight and damp_quotes else periods.expiries
    )
    model = CapModel(
        book, periods, TermStructure(periods.expiries, counts, interpolation), beta, shift, engine
    )
    solution = solve(model, _normal_vols_at_the_money(quotes, periods, counts), nu, rho, smoothing)

    fitted_vols = model.flat_vols(solution.at_nodes)
    errors = fitted_vols - book.vols
    rms_error, worst = float(np.sqrt(np.mean(errors**2))), int(np.abs(errors).argmax())
    caveats += solution.caveats
    if rms_error > _POOR_FIT * book.vols.mean():
        caveats.append(
            f"poor fit: the RMS error is {rms_error / book.vols.mean():.1%} of the mean quote, and the worst "
            f"is at the term {quotes['term'][worst]:.4g} and the strike {quotes['strike'][worst]:.6g}"
        )
    if caveats:
        warnings.warn("; ".join(caveats), SabrnetWarning, stacklevel=2)
    smiles = _parameters(model.effective(model.structure.spread(solution.at_nodes)), beta)
    terms = quotes.groupby("count")["term"].first()[counts].to_numpy()
    return CapFit(
        surface=Surface(
            pd.DataFrame({"expiry": periods.expiries, "forward": periods.forwards, "shift": shift, **smiles}),
            engine=engine,
        ),
        nodes=pd.DataFrame(
            {"term": terms, "expiry": model.structure.times, **_parameters(solution.at_nodes, beta)}
        ),
        quotes=quotes[["term", "strike", "vol", "vol_type", "shift"]].assign(
            fitted_vol=fitted_vols, error=errors
        ),
        rms_error=rms_error,
        max_error=float(abs(errors[worst])),
        converged=solution.converged,
        caveats=tuple(caveats),
        notes=tuple(notes),
    )


def _fixed(name: str, value: float | None) -> float | None:
    return None if value is None else arguments.number(name, value, arguments.SABR_RULES[name])


def _parameters(rows: FloatArray, beta: float) -> dict[str, Any]:
    alpha, nu, rho = rows
    return {"alpha": alpha, "beta": beta, "nu": nu, "rho": rho}


def _placed(quotes: pd.DataFrame, caplets: Caplets, shift: float, quote_shift: float | None) -> pd.DataFrame:
    """The quotes in order, each with its count of caplets, its absolute strike and its shift."""
    if quotes["vol_type"].nunique() != 1:
        raise InputError("caps must hold some vols, and all of one vol_type")
    if quotes["vol_type"].iloc[0] == "normal":
        shifts = 0.0
    elif quote_shift is not None:
        shifts = arguments.number("quote_shift", quote_shift)
    elif shift == arguments.NO_BARRIER and quotes["shift"].isna().any():
        raise InputError("normal SABR has no shift to lend to Black quotes: pass quote_shift, which may be 0")
    else:
        shifts = quotes["shift"].fillna(shift)
    counts = caplets.counts(quotes["term"].to_numpy())
    strikes = quotes["strike"] + quotes["relative"] * caplets.money_strikes()[counts - 1]
    return quotes.assign(count=counts, strike=strikes, shift=shifts).sort_values(["term", "strike"])


def _usable(quotes: pd.DataFrame, caplets: Caplets, shift: float) -> tuple[pd.DataFrame, list[str]]:
    """Without the strikes at which the model, or Black's formula, has no time value; and a caveat if any."""
    black = quotes["vol_type"].iloc[0] == "lognormal"
    reach = min(shift, quotes["shift"].min()) if black else shift
    arguments.shifted("caplets.forward", caplets.forwards[: quotes["count"].max()], reach)
    kept = quotes["strike"] + reach > 0
    dropped = (
        f"dropped {(~kept).sum()} of {len(quotes)} quotes, whose strikes are at or below {0.0 - reach:.6g}"
    )
    if not kept.any():
        raise InputError(f"{dropped}: raise the shift")
    return quotes[kept].reset_index(drop=True), [] if kept.all() else [dropped]


def _counts_with_nodes(quotes: pd.DataFrame, unknowns: int) -> IntArray:
    """How many caplets there are in each term that has enough strikes to fix its own parameters."""
    strikes = quotes.groupby("count")["strike"].nunique()
    if strikes.max() < unknowns:
        raise InputError(
            f"fitting {unknowns} parameters needs a term with as many strikes, but none has more than "
            f"{strikes.max()}: pass nu and rho"
        )
    return strikes.index[strikes >= unknowns].to_numpy()


def _normal_vols_at_the_money(quotes: pd.DataFrame, caplets: Caplets, counts: IntArray) -> FloatArray:
    """Roughly, from the quotes of each node's cap."""
    vols = []
    for count, money in zip(counts, caplets.money_strikes()[counts - 1], strict=True):
        own = quotes[quotes["count"] == count]
        unit = money + own["shift"].iloc[0] if own["vol_type"].iloc[0] == "lognormal" else 1.0
        vols.append(unit * np.interp(money, own["strike"], own["vol"]))
    return np.array(vols)
