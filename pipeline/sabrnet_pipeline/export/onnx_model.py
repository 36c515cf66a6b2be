"""Dense networks as ONNX, from raw parameters and strike to the Black vol, in double precision.

The graph is traced from the formulas that `implied_vol` compiles, so the two cannot drift apart.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import onnx

from sabrnet._arguments import FINITE, POSITIVE, SABR_RULES
from sabrnet._engines.base import Domain
from sabrnet._engines.learned import total_vol_from
from sabrnet._learned.dense import Network, predict
from sabrnet_pipeline.export.tracer import Graph

ONNX_FILE = "model.onnx"
_RULES = {"strike": FINITE, **SABR_RULES}


def build_onnx(networks: Sequence[Network], domain: Domain) -> onnx.ModelProto:
    """A graph cannot raise: where `implied_vol` would, `in_domain` is false and `vol` is NaN."""
    graph = Graph("options")
    given: dict[str, Any] = {name: graph.input(name) for name in _RULES}
    forward, strike = given["forward"] + given["shift"], given["strike"] + given["shift"]
    root_time = np.sqrt(given["expiry"])
    scaled_alpha = given["alpha"] * forward ** (given["beta"] - 1) * root_time
    parameters = scaled_alpha, given["nu"] * root_time, given["beta"], given["rho"]
    blended = functools.partial(predict, networks)
    vol = total_vol_from(blended, *parameters, np.log(strike / forward)) / root_time

    served = domain.contains(*parameters)
    checks = [(given[name], rule) for name, rule in _RULES.items()]
    for value, rule in [*checks, (forward, POSITIVE), (strike, POSITIVE), (vol, POSITIVE)]:
        # A strict bound at zero, since a runtime may flush the smallest positive number to it.
        above = value > 0.0 if rule == POSITIVE else value >= rule.lowest
        served = served & above & (value <= rule.highest)
    outputs: dict[str, Any] = {"vol": (np.where(served, vol, np.nan), float), "in_domain": (served, bool)}
    model = graph.model("sabrnet", outputs)
    model.producer_name = "sabrnet"
    model.doc_string = "SABR's Black vol on forward and strike plus shift; NaN where in_domain is false."
    return model
