"""ORE's market data."""

import math

import pandas as pd
import pytest

from sabrnet import InputError, SabrnetWarning, read_quotes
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


def swaptions(kind="RATE_NVOL/USD/SOFR", vol=0.009, day=20260320):
    keys = {
        "ATM": vol,
        "Smile/-0.01": vol * 1.1,
        "Smile/0.0": vol * 2,
        "Smile/0.01": vol * 1.2,
        "Smile/0.02": 0,
    }
    lines = [f"{day} SWAPTION/{kind}/5Y/10Y/{key} {value}" for key, value in keys.items()]
    return "\n".join([*lines, f"{day} SWAPTION/{kind}/1Y/10Y/ATM {vol}", ""])


def test_smiles_are_full_vols_and_lone_points_are_listed(read):
    quotes = read(MIXED + swaptions(), forward=0.04)
    assert quotes[["smile", "underlying", "date"]].drop_duplicates().to_numpy().tolist() == [
        ["5Yx10Y", "USD SOFR", "2026-03-20"]
    ]
    assert quotes.strike.tolist() == pytest.approx([0.03, 0.04, 0.05])
    assert quotes.vol.tolist() == pytest.approx([0.0099, 0.009, 0.0108])
    assert "only a vol at the money, so left out (1): 1Yx10Y" in quotes.attrs["reading"].notes


def test_types_and_shifts(read):
    text = swaptions("RATE_NVOL/EUR") + swaptions("RATE_SLNVOL/EUR", 0.2)
    with pytest.raises(InputError, match="no SHIFT: pass shift="):
        read(text, forward=0.02, vol_type="lognormal")
    text += "20260320 SWAPTION/SHIFT/EUR/120M 0.03"
    with pytest.raises(InputError, match=r"both types.*--vol-type"):
        read(text, forward=0.02)
    assert read(text, forward=0.02, vol_type="lognormal").loc[1, ["vol", "shift"]].tolist() == [0.2, 0.03]
    assert read(text, shift=math.inf).loc[1, ["vol", "vol_type"]].tolist() == [0.009, "normal"]


def test_currencies_and_days_stay_apart(read):
    text = swaptions() + swaptions("RATE_NVOL/EUR") + swaptions(day=20260323)
    assert read(text, shift=math.inf).smile.nunique() == 3
    assert read(text, shift=math.inf, date="2026-03-23").smile.nunique() == 1
    with pytest.warns(SabrnetWarning, match="same forwards to several underlyings"):
        read(text, forward=0.04)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MIXED, "no Black or normal swaption vols"),
        (swaptions().splitlines()[0], "all at the money"),
        (swaptions().replace("Smile/0.01", "Smile/up"), "row 4: .* does not end in"),
        (swaptions(), "forwards are missing.*--shift"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_real_file_gives_the_cube_that_was_made_from_it(market):
    quotes = read_quotes(market / "as-saved" / "ore_usd_20240319.csv", shift=math.inf)
    plain = pd.read_csv(market / "sofr_ore_20240319.csv")
    both = plain.assign(strike=(plain.strike - plain.forward).round(6)).merge(quotes, on=["smile", "strike"])
    assert (quotes.smile.nunique(), len(quotes.attrs["reading"].set_aside), len(both)) == (
        98,
        168,
        len(plain),
    )
    assert both.vol_x.tolist() == pytest.approx(both.vol_y.tolist(), rel=1e-6)
