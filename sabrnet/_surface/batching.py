"""From a table of quotes and a caller's options to the calibrator's batch."""

import math
from typing import Any, NamedTuple

import numpy as np

from sabrnet._arguments import NO_BARRIER, VOL_TYPES
from sabrnet._calibration import inputs
from sabrnet._calibration.records import EQUAL_WEIGHTS, NAMES, NONE_SET_ASIDE, REQUEST, Batch
from sabrnet._errors import InputError
from sabrnet._surface.quoted import QuoteTable
from sabrnet_solvers.arrays import BoolArray, FloatArray

FROM_COLUMN = "column"  # as a quote_shift: the table's own shifts
_MARKET = ("forward", "expiry", "shift", "vol_type")


class Options(NamedTuple):
    """What is asked of every smile, checked."""

    fixed: tuple[float, ...]  # NaN for a parameter to fit
    shift: float | None
    quote_shift: float | str | None
    weights: str | None
    match_atm: bool


def to_batch(table: QuoteTable, options: Options) -> tuple[Batch, dict[int, str]]:
    """The batch, and why some smiles' rows make no sense.

    Those have a NaN expiry in it, so are not fitted.
    """
    refusals: dict[int, str] = {}
    numbers = {name: _numbers(table, name, refusals) for name in table.columns if name != "vol_type"}
    requests = np.zeros(len(table), REQUEST)
    requests["first"], requests["end"] = table.first, table.end
    for name, value in zip(NAMES, options.fixed, strict=True):
        requests[name], requests[f"start_{name}"] = value, math.nan
    requests["by_vega"], requests["match_atm"] = options.weights == "vega", options.match_atm
    for name in ("forward", "expiry", "shift"):
        requests[name] = numbers[name][table.first]
    own_shifts, vol_types = requests["shift"].copy(), table.columns["vol_type"][table.first]
    if options.shift is not None:
        requests["shift"] = options.shift
    quote_shifts: Any = own_shifts if options.quote_shift == FROM_COLUMN else options.quote_shift
    quote_shifts = requests["shift"] if quote_shifts is None else quote_shifts
    requests["quote_shift"] = np.where(vol_types == "normal", math.inf, quote_shifts)
    requests["beta"][np.isnan(requests["beta"]) & (requests["shift"] == NO_BARRIER)] = 0.0

    weights = numbers.get("weight", EQUAL_WEIGHTS) if options.weights is None else EQUAL_WEIGHTS
    if options.weights == "bid-ask":
        weights = inputs.spread_weights(numbers["ask_vol"] - numbers["bid_vol"], table.owners)

    # One pass finds the few smiles that need a closer look, and the checks of a single smile word it.
    market = [name for name in _MARKET if name != "shift" or options.shift is None]
    odd = np.logical_or.reduce([_varies(table, numbers.get(name, table.columns[name])) for name in market])
    if len(weights):
        odd |= (weights < 0) | np.isinf(weights)
    unusable = ~np.isin(vol_types, VOL_TYPES) | (
        (vol_types != "normal") & (requests["quote_shift"] == math.inf)
    )
    for number in {*table.owners[odd].tolist(), *np.flatnonzero(unusable).tolist()} - set(refusals):
        quoted, request = table.smile(number), requests[number]
        try:
            forward, expiry, *_, vol_type = (quoted.single(name) for name in market)
            given = None if options.quote_shift in (None, FROM_COLUMN) else options.quote_shift
            inputs.market(forward, expiry, request["shift"].item(), given, vol_type, request["beta"].item())
            if len(weights):
                inputs.weight_column(weights[request["first"] : request["end"]], len(quoted.columns["vol"]))
        except InputError as error:
            refusals[number] = str(error)
    requests["expiry"][list(refusals)] = math.nan
    return Batch(requests, numbers["strike"], numbers["vol"], weights, NONE_SET_ASIDE), refusals


def _varies(table: QuoteTable, column: Any) -> BoolArray:
    """Which rows differ from the one before them in their smile. NaN does."""
    differs = np.append(False, column[1:] != column[:-1])
    differs[table.first] = False
    return differs


def _numbers(table: QuoteTable, name: str, refusals: dict[int, str]) -> FloatArray:
    """A column as floats. A cell that is no number refuses its own smile alone."""
    cells, argument = (
        table.columns[name],
        {"strike": "strikes", "vol": "vols", "weight": "weights"}.get(name, name),
    )
    try:
        return inputs.column(argument, cells)
    except InputError:
        numbers = np.full(len(cells), math.nan)
    for number, (first, end) in enumerate(zip(table.first, table.end, strict=True)):
        try:
            numbers[first:end] = inputs.column(argument, cells[first:end])
        except InputError as error:
            if name not in ("bid_vol", "ask_vol"):
                refusals[number] = str(error)
    return numbers
