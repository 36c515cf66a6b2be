"""The networks' evaluator, for each version of the features: describe the options, predict, and finish."""

from typing import Any

import numpy as np

from sabrnet._learned.network import FEATURE_COLUMNS, FEATURES, PREDICTION, PREDICTION_COLUMNS, predict
from sabrnet._learned.versions import CURRENT, FIRST, FeatureSet
from sabrnet_solvers.compilation import kernel
from sabrnet_solvers.routines import inner_loop
from sabrnet_solvers.sabr.evaluator import STRIKE, VOL, read_option, read_variables, tables_at, write_result
from sabrnet_solvers.sabr.wing import Anchor, continue_smile
from sabrnet_solvers.simd.dual import chain
from sabrnet_solvers.simd.tracing import Row, vectorised

_CHUNK = 384  # options: enough to fill blocks for several networks, and few enough for the cache
# A description has these in the idle columns after the features. The anchor's fields come last.
_BASE, _SCALE, _ANCHOR = range(FEATURES, FEATURES + 3)


def _loops(version: FeatureSet) -> tuple[Any, Any, Any]:
    def describe(option: Row, description: Row) -> None:
        arguments = read_option(option)
        held = version.anchor(*arguments)
        features, base, scale = version.describe(*arguments[:-1], held.log_strike)
        for column, value in enumerate((*features, base, scale, *held)):
            description[column] = value

    def finish(option: Row, description: Row, prediction: Row, result: Row) -> None:
        anchor_vol = version.corrected(description[_BASE], description[_SCALE], prediction[PREDICTION])
        held = Anchor(*(description[_ANCHOR + field] for field in range(len(Anchor._fields))))
        result[VOL] = continue_smile(anchor_vol, held, option[STRIKE])

    def differentiate(option: Row, prediction: Row, result: Row) -> None:
        """One backward pass has given the gradient in the features, and dual numbers do the rest."""
        arguments = read_variables(option)
        held = version.anchor(*arguments)
        features, base, scale = version.describe(*arguments[:-1], held.log_strike)
        predicted = chain(prediction[PREDICTION], *((prediction[i], each) for i, each in enumerate(features)))
        write_result(result, continue_smile(version.corrected(base, scale, predicted), held, arguments[-1]))

    return vectorised(describe), vectorised(finish), vectorised(differentiate)


_DESCRIBE, _FINISH, _DIFFERENTIATE = _loops(CURRENT)
_FIRST_DESCRIBE, _FIRST_FINISH, _FIRST_DIFFERENTIATE = _loops(FIRST)


@inner_loop
def _evaluate(
    describe: Any, finish: Any, differentiate: Any, model: int, tables: tuple[Any, Any], wanted: int
) -> None:
    count = len(tables[0])
    descriptions = np.empty((min(count, _CHUNK), FEATURE_COLUMNS))
    predictions = np.empty((min(count, _CHUNK), PREDICTION_COLUMNS))
    for start in range(0, count, _CHUNK):
        options, results = tables[0][start : start + _CHUNK], tables[1][start : start + _CHUNK]
        describe((options, descriptions))
        predict(model, descriptions[: len(options)], predictions, wanted != 0)
        if wanted:
            differentiate((options, predictions, results))
        else:
            finish((options, descriptions, predictions, results))


@kernel
def _current(model: int, options: int, results: int, count: int, wanted: int) -> None:
    _evaluate(_DESCRIBE, _FINISH, _DIFFERENTIATE, model, tables_at(options, results, count), wanted)


@kernel
def _first(model: int, options: int, results: int, count: int, wanted: int) -> None:
    tables = tables_at(options, results, count)
    _evaluate(_FIRST_DESCRIBE, _FIRST_FINISH, _FIRST_DIFFERENTIATE, model, tables, wanted)


KERNELS = {CURRENT.version: _current, FIRST.version: _first}
