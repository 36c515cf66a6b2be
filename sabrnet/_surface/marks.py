"""What became of each smile of a table, and the table that says so."""

import functools
import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sabrnet._calibration import remarks
from sabrnet._calibration.batch import Fits
from sabrnet._calibration.causes import explain
from sabrnet._calibration.faults import raise_failure
from sabrnet._calibration.fit import Fit
from sabrnet._calibration.records import NAMES, Outcome, Request, Screening, columns
from sabrnet._calibration.verdict import CAVEATS, VERDICTS, Findings, Verdict, find
from sabrnet._engines.base import Engine, option_table
from sabrnet._errors import InputError
from sabrnet._smile import Smile
from sabrnet._surface.quoted import QuotedSmile, QuoteTable, Unread
from sabrnet_solvers import bachelier
from sabrnet_solvers.arrays import FloatArray, IntArray
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.conversion import NORMAL, convert
from sabrnet_solvers.sabr.evaluator import NO_DERIVATIVES, VOL
from sabrnet_solvers.sabr.normal import LARGEST_SCALED_NU

_WORST = len(VERDICTS) - 1


class Mark(NamedTuple):
    """One smile's quotes and its fit, if it has one."""

    quoted: QuotedSmile
    fit: Fit | None
    verdict: Verdict
    message: str
    quote_shift: float  # infinite for normal vols


def quoted_vols(smile: Smile, strikes: FloatArray, quote_shift: float) -> FloatArray:
    """A smile's vols as they are quoted: Black's with the quotes' shift, or normal if that is infinite."""
    if quote_shift in (math.inf, smile.shift):
        return smile.vol(strikes, "normal" if quote_shift == math.inf else "lognormal")
    root_time, level = math.sqrt(smile.expiry), smile.forward + quote_shift
    total_vols = smile.vol(strikes, "normal") * root_time / level
    return bachelier.to_black_vols(np.log((strikes + quote_shift) / level), total_vols) / root_time


class Marks:
    """The fits of a table's smiles. `refusals` say why some were not tried."""

    def __init__(self, quotes: QuoteTable, fits: Fits, refusals: dict[int, str]) -> None:
        self.quotes, self.fits, self._refusals = quotes, fits, refusals
        beyond_the_integral = (fits.batch.requests["shift"] == math.inf) & (
            fits.outcomes["scaled_nu"] > LARGEST_SCALED_NU
        )
        self._fitted = fits.fitted & ~beyond_the_integral

    def each(self) -> list[Mark]:
        """In the order of the table's rows."""
        smiles = [*map(self.quotes.smile, range(len(self.quotes))), *self.quotes.lost]
        fits = [Fit(self.fits, number) if fitted else None for number, fitted in enumerate(self._fitted)]
        fits += [None] * len(self.quotes.lost)
        quote_shifts = [
            *self.fits.batch.requests["quote_shift"].tolist(),
            *[math.nan] * len(self.quotes.lost),
        ]
        return list(map(Mark, smiles, fits, self.table["verdict"], self.table["message"], quote_shifts))

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        """A row for each smile. Without a fit, the parameters are NaN."""
        fits, quotes, fitted = self.fits, self.quotes, self._fitted
        requests, kept = fits.batch.requests, fits.screenings["kept"]
        ranks, engines = np.full(len(quotes), _WORST), np.full(len(quotes), "", object)
        messages, money_vols = np.full(len(quotes), "converged", object), np.full(len(quotes), math.nan)
        for engine, smiles in self._by_engine():
            engines[smiles], money_vols[smiles] = engine.name, _money_vols(fits, engine, smiles)
            ranks[smiles] = self._judge(engine, smiles, messages)
        for number in np.flatnonzero(~fitted).tolist():
            messages[number] = self._refusals.get(number) or _failure(fits, number)
        unread = np.zeros(len(quotes), np.int64)
        for number, lost in quotes.unread.items():
            unread[number], messages[number] = len(lost), _with_unread(messages[number], lost)

        given = quotes.end - quotes.first
        expiries = requests["expiry"].copy()
        for number in self._refusals:
            expiries[number] = pd.to_numeric(quotes.columns["expiry"][quotes.first[number]], errors="coerce")
        results = {
            "expiry": expiries,
            **{name: requests[name].copy() for name in ("forward", "shift")},
            **{
                name: np.where(fitted, fits.outcomes[name], math.nan)
                for name in (*NAMES, "rms_error", "max_error")
            },
            "quotes": np.where(fitted, kept, given),
            "dropped": np.where(fitted, given - kept, 0) + unread,
            "engine": engines,
            "converged": fitted & fits.converged,
            "message": messages,
            "verdict": np.array(VERDICTS, object)[ranks],
            "vol_type": quotes.columns["vol_type"][quotes.first].astype(object),
            "atm_vol": money_vols,
        }
        black = requests["quote_shift"] < math.inf
        if (black & (requests["quote_shift"] != requests["shift"])).any():
            results["quote_shift"] = np.where(black, requests["quote_shift"], math.nan)
        if "bid_vol" in quotes.columns and "ask_vol" in quotes.columns:
            results["inside_spread"] = np.where(fitted, self._shares_inside_the_spread(), math.nan)
        labels = {
            f"{name}_label" if name in results else name: values for name, values in quotes.labels.items()
        }
        table = pd.DataFrame({"smile": quotes.names, **labels, **results}, copy=False)
        return pd.concat([table, _rows_of(quotes.lost)], ignore_index=True) if quotes.lost else table

    def _by_engine(self) -> list[tuple[Engine, IntArray]]:
        kinds = (self.fits.batch.requests["shift"] == math.inf).astype(np.int64)
        kinds[list(self.fits.departures)] = -1
        groups = (np.flatnonzero(self._fitted & (kinds == kind)) for kind in (-1, 0, 1))
        return [(self.fits.engine(int(smiles[0])), smiles) for smiles in groups if len(smiles)]

    def _judge(self, engine: Engine, smiles: IntArray, messages: Any) -> IntArray:
        """The smiles' ranks. Only those with something to say need words, which go into `messages`."""
        fits = self.fits
        records = (Request, fits.batch.requests), (Screening, fits.screenings), (Outcome, fits.outcomes)
        request, screening, outcome = (
            columns(view, each if len(smiles) == len(each) else each[smiles]) for view, each in records
        )
        found = find(request, screening, outcome, engine.limits.scaled_alpha[1], engine.limits.scaled_nu[1])  # type: ignore[arg-type]
        causes = explain(fits, smiles[found.poor]) if found.poor.any() else {}
        conditions = np.array(found).T
        remarkable = conditions.any(axis=1) | (int(smiles[0]) in fits.departures)
        for smile, row in zip(smiles[remarkable].tolist(), conditions[remarkable].tolist(), strict=True):
            own = Findings._make(row)
            told = remarks.caveats(fits, smile, own, causes.get(smile)) if any(row[:CAVEATS]) else ()
            messages[smile] = remarks.message(fits, smile, own, told)
        return found.rank

    def _shares_inside_the_spread(self) -> FloatArray:
        """Of each smile's quotes that have a bid and an ask; NaN if none has."""
        fits, quotes = self.fits, self.quotes
        owners, used = fits.batch.owners()[fits.used], fits.quotes[fits.used]
        rows = used["position"] - (fits.batch.requests["first"] - quotes.first)[owners]
        bids, asks = (
            pd.to_numeric(quotes.columns[side], errors="coerce")[rows] for side in ("bid_vol", "ask_vol")
        )
        with np.errstate(all="ignore"):
            vols = fits.batch.vols[used["position"]] + used["error"]
            inside = np.bincount(owners, (bids <= vols) & (vols <= asks), len(quotes))
            return inside / np.bincount(owners, bids <= asks, len(quotes))


def _failure(fits: Fits, smile: int) -> str:
    try:
        raise_failure(fits, smile)
    except InputError as error:
        return str(error)
    return "no fit"


def _with_unread(message: str, unread: Unread) -> str:
    reasons = Counter(reason for _, reason in unread)
    return "; ".join(
        [message, *(f"{count} dropped on reading: {reason}" for reason, count in reasons.items())]
    )


def _rows_of(lost: list[QuotedSmile]) -> pd.DataFrame:
    """For the smiles of which the reader dropped every quote."""
    same = {"quotes": 0, "engine": "", "converged": False, "verdict": VERDICTS[_WORST]}
    return pd.DataFrame(
        {
            "smile": smile.name,
            "dropped": len(smile.unread),
            "message": _with_unread("no usable quote", smile.unread),
            **same,
        }
        for smile in lost
    )


def _money_vols(fits: Fits, engine: Engine, smiles: IntArray) -> FloatArray:
    """The fitted vols at the forward, of the quotes' own type."""
    requests, outcomes, screenings = fits.batch.requests, fits.outcomes, fits.screenings
    parameters = (outcomes[name][smiles] for name in ("scaled_alpha", "scaled_nu", "beta", "rho"))
    vols = engine.evaluate(option_table(*parameters, np.zeros(len(smiles))), NO_DERIVATIVES)[:, VOL].copy()
    levels = ((requests["forward"] + requests["quote_shift"]) / screenings["level"])[smiles]
    _convert_at_the_money(vols, NORMAL if engine.normal else 1.0, levels)
    return vols / screenings["unit"][smiles]


@kernel
def _convert_at_the_money(total_vols: FloatArray, level: float, new_levels: FloatArray) -> None:
    for row in range(len(total_vols)):
        total_vols[row] = convert(0.0, total_vols[row], level, new_levels[row])[0]
