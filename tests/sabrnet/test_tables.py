import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sabrnet._tables import FORMATS, render

TABLE = pd.DataFrame(
    {
        "smile": ["1Y", "日経", "x"],
        "beta": 0.5,
        "rho": [-1 / 3, np.nan, np.inf],
        "quotes": [7, 12, 0],
        "converged": [True, False, False],
    }
)


def test_text_is_aligned_and_rounded():
    assert render(TABLE, "table").splitlines() == [
        "smile  beta      rho  quotes  converged",
        "1Y      0.5  -0.3333       7  yes",
        "日経    0.5        -      12  no",
        "x       0.5        -       0  no",
    ]


def test_a_small_number_among_large_ones_keeps_two_digits():
    shown = render(pd.DataFrame({"error": [0.02468, 44.44444, 55.55555]}), "table")
    assert shown.split() == ["error", "0.025", "44.444", "55.556"]


def test_json_has_every_digit_and_no_nan():
    rows = json.loads(render(TABLE, "json"), parse_constant=pytest.fail)
    assert rows[0] == {"smile": "1Y", "beta": 0.5, "rho": -1 / 3, "quotes": 7, "converged": True}
    assert [row["rho"] for row in rows[1:]] == [None, None]


def test_csv_has_every_digit_and_negative_numbers_stay_numbers():
    assert render(TABLE, "csv").splitlines()[1:3] == [f"1Y,0.5,{-1 / 3},7,True", "日経,0.5,,12,False"]


@pytest.mark.parametrize(
    ("label", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+3M", "'+3M"),
        ("-A1", "'-A1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        (" =1", "' =1"),
        ("\t=1", "\\t=1"),
        ("a;=1", "a;'=1"),
        ("2026-02-06", "2026-02-06"),
        ('1Y, "long"', '1Y, "long"'),
    ],
)
def test_no_label_or_header_becomes_a_formula(label, cell):
    text = render(pd.DataFrame({label: [label]}), "csv")
    assert list(csv.reader(io.StringIO(text))) == [[cell], [cell]]


@given(st.text(st.characters() | st.sampled_from("\x1b\r\n\x07\x9b\u202e")), st.sampled_from(FORMATS))
def test_no_label_reaches_the_terminal_as_a_control(label, form):
    text = render(pd.DataFrame({"smile": [label]}), form)
    assert text.replace("\n", "").isprintable()
    assert text.count("\n") == render(pd.DataFrame({"smile": ["plain"]}), form).count("\n")
