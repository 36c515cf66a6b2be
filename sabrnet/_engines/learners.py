"""Each learner's file, and how its bytes become an engine."""

import functools
import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from sabrnet._engines.base import Domain, Engine
from sabrnet._engines.learned import NetworkEngine, RegressorEngine
from sabrnet._errors import ModelError
from sabrnet._learned import dense
from sabrnet._learned.versions import CURRENT, FeatureSet
from sabrnet_solvers.arrays import FloatArray

MODEL_FILES = {
    "network": "weights.npz",
    "source_network": "weights.npz",
    "xgboost": "trees.ubj",
    "lightgbm": "trees.txt",
}
DENSE_LEARNERS = ("network", "source_network")
_ROWS_AT_ONCE = 4096  # bounds the memory of a wide layer


def build_engine(
    learner: str, content: bytes, domain: Domain, name: str, features: FeatureSet = CURRENT
) -> Engine:
    if learner == "network":
        return NetworkEngine(dense.read_networks(content), domain, name, features)
    predict = functools.partial(_in_parts, _PREDICTORS[learner](content))
    predict(np.zeros((1, len(features.names))))  # a model of another shape fails now, not at first use
    return RegressorEngine(predict, domain, name, features)


def _in_parts(predict: Callable[[FloatArray], Any], features: FloatArray) -> FloatArray:
    prediction = np.empty(len(features))
    for start in range(0, len(features), _ROWS_AT_ONCE):
        prediction[start : start + _ROWS_AT_ONCE] = predict(features[start : start + _ROWS_AT_ONCE])
    return prediction


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ModelError(f"this model needs {name}, which is not installed: pip install {name}") from None


_PREDICTORS: dict[str, Callable[[bytes], Callable[[FloatArray], Any]]] = {
    "source_network": lambda content: functools.partial(dense.predict, dense.read_networks(content)),
    "xgboost": lambda content: _library("xgboost").Booster(model_file=bytearray(content)).inplace_predict,
    "lightgbm": lambda content: _library("lightgbm").Booster(model_str=content.decode()).predict,
}
