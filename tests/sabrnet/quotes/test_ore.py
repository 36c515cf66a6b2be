"""ORE's market data."""

import pytest

from sabrnet import InputError
from sabrnet._quotes.files.ore import is_market_data, read_lines
from sabrnet._quotes.files.text import split

MIXED = """# rates, then vols
20260320 IR_SWAP/RATE/USD/2D/1D/5Y 0.04
20260320,CAPFLOOR/RATE_NVOL/USD/1Y/3M/0/0/0.03,0.009
#20260320 CAPFLOOR/RATE_NVOL/USD/2Y/3M/0/0/0.03 0.5
20260320;CAPFLOOR/RATE_NVOL/USD/2Y/3M/0/0/0.03\t0.0095  # the close
20260320 CAPFLOOR/RATE_NVOL/USD/1Y/3M/0/0/0.03 0.011
"""


def test_lines_have_any_separator_and_the_first_of_a_key_counts():
    sheet = split(MIXED, [])
    assert is_market_data(sheet)
    lines = read_lines(sheet, "CAPFLOOR")
    assert [(line.date, line.key[3], line.value) for line in lines] == [
        ("20260320", "1Y", "0.009"),
        ("20260320", "2Y", "0.0095"),
    ]


def test_a_table_is_no_market_data():
    assert not is_market_data(split("date,pair,vol\n20260320,EUR/USD,0.08", []))


def test_a_line_without_a_value_is_named():
    with pytest.raises(InputError, match=r"row 7: .* is not a date, a key and a value"):
        read_lines(split(MIXED + "20260320 CAPFLOOR/RATE_NVOL/USD/5Y/3M/0/0/0.03", []), "CAPFLOOR")
