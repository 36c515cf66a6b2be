import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import sabrnet
from sabrnet._options import payoff_sign, payoff_signs

WORDS = ["call", "P", "Payer", " RECEIVER ", "c", "Floor", "CAP", "put", "caplet", "floorlet", "call"]
SIGNS = [1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1]
CONTAINERS = {
    "list": list,
    "tuple": tuple,
    "unicode": np.array,
    "bytes": lambda words: np.array(words, dtype="S"),
    "strings": lambda words: np.array(words, dtype=np.dtypes.StringDType()),
    "objects": lambda words: np.array(words, dtype=object),
    "series": lambda words: pd.Series(words, index=range(100, 100 + len(words))),
    "categories": lambda words: pd.Series(words, dtype="category"),
    "index": pd.Index,
}


@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_every_kind_of_array_gives_the_signs_or_names_its_first_fault(container):
    assert payoff_signs(container(WORDS)).tolist() == SIGNS
    assert payoff_signs(container([])).shape == (0,)
    with pytest.raises(sabrnet.InputError, match=r"option\[2\] = 'collar'"):
        payoff_signs(container(["call", "put", "collar", "straddle", "collar"]))


@pytest.mark.parametrize("container", [list, np.array, lambda rows: np.array(rows, order="F")])
def test_the_shape_is_kept(container):
    assert payoff_signs(container([["C", "P", "P"], ["P", "P", "C"]])).tolist() == [[1, -1, -1], [-1, -1, 1]]
    with pytest.raises(sabrnet.InputError, match=r"option\[1, 0\] = 'X'"):
        payoff_signs(container([["C", "P"], ["X", "C"]]))


def test_signs_and_quantlibs_constants_stand_for_themselves():
    sides = [ql.Option.Call, ql.Option.Put, ql.Swap.Payer, ql.Swap.Receiver]
    assert payoff_signs(sides).tolist() == payoff_signs(np.array(sides, dtype=float)).tolist() == [1, -1] * 2
    assert payoff_signs(np.int64(-1)).shape == ()


@pytest.mark.parametrize(
    "option",
    [
        "",
        "cal",
        0,
        True,
        None,
        {},
        ["call", None],
        [["C"], ["C", "P"]],
        np.array([1, np.nan]),
        np.ones(2, bool),
    ],
    ids=repr,
)
def test_anything_else_is_refused(option):
    with pytest.raises(sabrnet.InputError, match="option must be"):
        payoff_signs(option)


def test_one_side_is_not_an_array():
    with pytest.raises(sabrnet.InputError, match=r"option = \['call'\]"):
        payoff_sign(["call"])


def test_a_smile_takes_the_same_words():
    smile = sabrnet.Smile(forward=0.0, expiry=1, alpha=0.01, beta=0, nu=0.3, rho=0, shift=np.inf)
    assert smile.price(0.01, "Receiver") - smile.price(0.01, "PAYER") == pytest.approx(0.01)
