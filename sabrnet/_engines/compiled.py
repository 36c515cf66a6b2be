"""The kernels behind the network and the expansions: total vols, and their exact derivatives."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from sabrnet._learned.features import Description
from sabrnet._learned.network import (
    FEATURES,
    FEATURES_BY_TYPE,
    FLOCH_KENNEDY_KIND,
    HAGAN_KIND,
    NETWORK_KIND,
    CompiledModel,
    grouped,
    pack,
    predict,
    scratch_rows,
)
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.compilation import formula, kernel
from sabrnet_solvers.elementary import Number
from sabrnet_solvers.sabr.expansions import floch_kennedy, hagan
from sabrnet_solvers.sabr.wing import Anchor, anchor, continue_smile
from sabrnet_solvers.simd.dual import Dual
from sabrnet_solvers.simd.lanes import LANES, load, spread, store

HAGAN = pack([], kind=HAGAN_KIND)
FLOCH_KENNEDY = pack([], kind=FLOCH_KENNEDY_KIND)

_PARAMETERS = 4
_CACHE_LINE = 64
# The rows of a tile: a, n, beta, rho and k go in; the total vol and its four slopes come out.
_ALPHA_ROW, _NU_ROW, _RHO_ROW, _STRIKE_ROW, _VOL_ROW, _SLOPE_ROW, _TILE_ROWS = 0, 1, 3, 4, 5, 6, 10


def _describe_anchor(model: CompiledModel, option: tuple[Number, ...]) -> tuple[Anchor, Description]:
    raise NotImplementedError("this exists only in kernels")


def _corrected(model: CompiledModel, description: Description, prediction: Number) -> Number:
    raise NotImplementedError("this exists only in kernels")


@overload(_describe_anchor, strict=False)
def _describe_anchor_by_version(model: Any, option: Any) -> Callable[..., Any]:
    _, _, trusted_limits, describe, _ = FEATURES_BY_TYPE[model.instance_class]

    def describe_anchor(model: Any, option: Any) -> tuple[Anchor, Description]:
        scaled_alpha, scaled_nu, beta, rho, log_strike = option
        held = anchor(trusted_limits(scaled_nu, rho), scaled_alpha, scaled_nu, beta, rho, log_strike)
        return held, describe(scaled_alpha, scaled_nu, beta, rho, held.log_strike)

    return describe_anchor


@overload(_corrected, strict=False)
def _corrected_by_version(model: Any, description: Any, prediction: Any) -> Callable[..., Any]:
    corrected = FEATURES_BY_TYPE[model.instance_class].corrected
    return lambda model, description, prediction: corrected(description.base, description.scale, prediction)


@formula
def _workspace(model: CompiledModel) -> FloatArray:
    """A tile's rows, then the networks'; aligned, or each load would span two cache lines."""
    rows = _TILE_ROWS + scratch_rows(model)
    memory = np.empty((rows + 1) * LANES)
    skip = np.int64(memory.ctypes.data % _CACHE_LINE) // memory.itemsize
    return memory[LANES - skip : LANES - skip + rows * LANES].reshape(rows, LANES)


@formula
def _seed(tile: FloatArray, row: int, varied: int) -> Dual:
    return Dual(load(tile, row), spread(1.0 if row == varied else 0.0))


@formula
def _expansion(kind: int, arguments: tuple[Number, Number, Number, Number, Number]) -> Number:
    return hagan(*arguments) if kind == HAGAN_KIND else floch_kennedy(*arguments)


@formula
def _fill_vols(model: CompiledModel, tile: FloatArray, with_gradient: bool) -> Number:
    """Fill a tile's row of vols, and return the network's prediction."""
    arguments = load(tile, 0), load(tile, 1), load(tile, 2), load(tile, 3), load(tile, _STRIKE_ROW)
    if model.kind != NETWORK_KIND:
        store(tile, _VOL_ROW, _expansion(model.kind, arguments))
        return spread(0.0)
    held, description = _describe_anchor(model, arguments)
    for index in range(len(description.features)):
        store(tile, _TILE_ROWS + index, description.features[index])
    for index in range(len(description.features), FEATURES):
        store(tile, _TILE_ROWS + index, spread(0.0))
    prediction = predict(model, tile[_TILE_ROWS:], with_gradient)
    anchor_vol = _corrected(model, description, prediction)
    store(tile, _VOL_ROW, continue_smile(anchor_vol, held, arguments[_STRIKE_ROW]))
    return prediction


@formula
def _fill_slopes(model: CompiledModel, tile: FloatArray, prediction: Number, wanted: BoolArray) -> None:
    """The prediction's gradient in the features serves all parameters; dual numbers do the rest."""
    gradient = tile[-FEATURES:]
    for varied in range(_PARAMETERS):
        if not wanted[varied]:
            continue
        arguments = (
            _seed(tile, 0, varied),
            _seed(tile, 1, varied),
            _seed(tile, 2, varied),
            _seed(tile, 3, varied),
            _seed(tile, _STRIKE_ROW, varied),
        )
        if model.kind == NETWORK_KIND:
            held, description = _describe_anchor(model, arguments)
            slope = spread(0.0)
            for index in range(len(description.features)):
                slope = slope + load(gradient, index) * description.features[index].slope
            anchor_vol = _corrected(model, description, Dual(prediction, slope))
            total_vol = continue_smile(anchor_vol, held, arguments[_STRIKE_ROW])
        else:
            total_vol = _expansion(model.kind, arguments)
        store(tile, _SLOPE_ROW + varied, total_vol.slope)


@kernel
def total_vols(model: CompiledModel, options: FloatArray, vols: FloatArray) -> None:
    """Total vols for `options`, whose five rows are a, n, beta, rho and k."""
    tile, order = _workspace(model), grouped(model, options[_NU_ROW], options[_RHO_ROW], options[_ALPHA_ROW])
    for start in range(0, len(vols), LANES):
        count = min(LANES, len(vols) - start)
        for lane in range(LANES):
            option = order[start + min(lane, count - 1)]
            for row in range(_STRIKE_ROW + 1):
                tile[row, lane] = options[row, option]
        _fill_vols(model, tile, False)
        for lane in range(count):
            vols[order[start + lane]] = tile[_VOL_ROW, lane]


@kernel
def smile_with_slopes(
    model: CompiledModel,
    parameters: FloatArray,
    log_strikes: FloatArray,
    wanted: BoolArray,
    vols: FloatArray,
    slopes: FloatArray,
) -> None:
    """One smile's total vols, and their derivatives in the wanted ones of (a, n, beta, rho)."""
    tile, with_slopes = _workspace(model), wanted[0] or wanted[1] or wanted[2] or wanted[3]
    for row in range(_PARAMETERS):
        store(tile, row, spread(parameters[row]))
    for start in range(0, len(vols), LANES):
        count = min(LANES, len(vols) - start)
        for lane in range(LANES):
            tile[_STRIKE_ROW, lane] = log_strikes[start + min(lane, count - 1)]
        prediction = _fill_vols(model, tile, with_slopes)
        for lane in range(count):
            vols[start + lane] = tile[_VOL_ROW, lane]
        if with_slopes:
            _fill_slopes(model, tile, prediction, wanted)
        for row in range(_PARAMETERS):
            for lane in range(count if wanted[row] else 0):
                slopes[row, start + lane] = tile[_SLOPE_ROW + row, lane]
