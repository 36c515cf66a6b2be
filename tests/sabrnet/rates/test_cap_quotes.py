import io

import pandas as pd
import pytest

from sabrnet import InputError
from sabrnet._rates.cap_quotes import read_caps

ORE = """# made-up numbers
20260320 ZERO/RATE/EUR/EUR1D/A365/1Y 0.02
20260320 CAPFLOOR/RATE_NVOL/EUR/1Y/6M/0/0/0.01 0.0071
20260320 CAPFLOOR/RATE_NVOL/EUR/1Y/6M/0/0/0.01 0.0099
20260320 CAPFLOOR/RATE_NVOL/EUR/18M/6M/1/1/0 0.0072
20260320 CAPFLOOR/RATE_NVOL/EUR/2Y/6M/0/1/-0.005 0.0073
20260320 CAPFLOOR/RATE_NVOL/EUR/2Y/6M/0/0/0.1 0
20260320 CAPFLOOR/RATE_SLNVOL/EUR/1Y/6M/0/0/0.01 0.21
20260320 CAPFLOOR/RATE_LNVOL/EUR/1Y/6M/0/0/0.01 0.55
20260320 CAPFLOOR/SHIFT/EUR/6M 0.02
20260320 CAPFLOOR/RATE_LNVOL/EUR/1Y/3M/0/0/0.01 0.5
20260320 CAPFLOOR/RATE_NVOL/USD/USD-SOFR/5Y/1D/0/0/0.04 0.0105
20260320 CAPFLOOR/PRICE/USD/5Y/1D/0/0/0.04/C 0.02
"""


def read(source, index=None, **options):
    caps, _ = read_caps(io.StringIO(source) if isinstance(source, str) else source, 0.03, index, options)
    return caps


def rows(caps):
    return sorted(map(tuple, caps[["term", "strike", "relative", "vol"]].round(10).to_numpy().tolist()))


@pytest.mark.parametrize(
    "text",
    [
        "Term,1%,2%,5%\n18M,100,101,\n2Y,90,91,92\n",
        "Normal cap vols (bp)\nMaturity;1,0;2,0;5,0\n18M;100,0;101,0;\n2Y;90,0;91,0;92,0\n",
        "Strike,18M,2Y\n0.01,0.0100,0.0090\n0.02,0.0101,0.0091\n0.05,,0.0092\n",
    ],
)
def test_a_matrix_may_lie_either_way_in_any_unit(text):
    caps = read(text)
    assert set(caps.vol_type) == {"normal"}
    assert rows(caps) == [
        (1.5, 0.01, False, 0.01),
        (1.5, 0.02, False, 0.0101),
        (2, 0.01, False, 0.009),
        (2, 0.02, False, 0.0091),
        (2, 0.05, False, 0.0092),
    ]


def test_strikes_at_and_from_the_money_are_relative():
    assert rows(read("Term,ATM,3%,4%\n1Y,80,81,82\n")) == [
        (1, 0, True, 0.008),
        (1, 0.03, False, 0.0081),
        (1, 0.04, False, 0.0082),
    ]
    assert rows(read("Term,-50bp,ATM,+50bp\n1Y,80,81,82\n"))[0] == (1, -0.005, True, 0.008)


@pytest.mark.parametrize(
    ("headers", "lowest"),
    [
        ("ATM,-1.5,-0.5,0,2,10", (1, -0.015, False, 0.0081)),
        ("ATM,-0.5%,0%,1%,2%,5%", (1, -0.005, False, 0.0081)),
        ("ATM,-50,+50,+100,+200,+400", (1, -0.005, True, 0.0081)),
        ("ATM,-100,-50,50,100,200", (1, -0.01, True, 0.0081)),
    ],
)
def test_strikes_beside_the_money_are_absolute_unless_they_show_otherwise(headers, lowest):
    assert rows(read(f"Term,{headers}\n1Y,80,81,82,83,84,85\n"))[0] == lowest


def test_strikes_in_percent_are_never_multiples_of_the_forward():
    caps = read("Term,0.5,1,1.5,2\n1Y,30%,31%,32%,33%\n2Y,30%,31%,32%,33%\n")
    assert sorted(set(caps.strike)) == pytest.approx([0.005, 0.01, 0.015, 0.02])
    assert caps["shift"].isna().all()


def test_a_workbook_takes_the_readers_options(tmp_path):
    with pd.ExcelWriter(tmp_path / "caps.xlsx") as book:
        for name, vol in (("EUR", 70), ("USD", 100)):
            pd.DataFrame({"Term": ["1Y", "2Y"], "2%": vol, "3%": vol}).to_excel(
                book, sheet_name=name, index=False
            )
    assert set(read(tmp_path / "caps.xlsx", sheet="USD").vol) == {0.01}


def test_ores_keys_give_absolute_relative_and_money_strikes():
    assert rows(read(ORE, "eur/6m", vol_type="normal")) == [
        (1, 0.01, False, 0.0071),
        (1.5, 0, True, 0.0072),
        (2, -0.005, True, 0.0073),
    ]
    assert (
        rows(read(io.BytesIO(ORE.encode()), "USD")) == rows(read(ORE, "SOFR")) == [(5, 0.04, False, 0.0105)]
    )


def test_ores_black_vols_bring_their_shift():
    assert read(ORE, "6M", vol_type="lognormal")[["vol", "shift"]].to_numpy().tolist() == [[0.21, 0.02]]
    assert read(ORE, "3M")[["vol", "shift"]].to_numpy().tolist() == [[0.5, 0.0]]


def test_one_of_ores_days_is_picked():
    two_days = ORE + "20260323 CAPFLOOR/RATE_NVOL/USD/USD-SOFR/5Y/1D/0/0/0.04 0.0111\n"
    assert read(two_days, date="2026-03-23").vol.tolist() == [0.0111]
    with pytest.raises(InputError, match=r"date must pick one .* '20260320', '20260323'"):
        read(two_days)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ORE, {}, "index must pick one .* 'EUR/3M', 'EUR/6M', 'USD/USD-SOFR/1D', but index = None"),
        (ORE, {"index": "EUR"}, "'EUR/3M', 'EUR/6M', but index = 'EUR'"),
        (ORE, {"index": "GBP"}, "'USD/USD-SOFR/1D', but index = 'GBP'"),
        (ORE, {"index": "6M"}, "vol_type must pick one"),
        (ORE, {"index": "USD", "vol_unit": "bp"}, "vol_unit cannot be used with ORE's"),
        (ORE.replace("0.0105", "n/a"), {"index": "USD"}, "row 12: .* has 'n/a' for a decimal"),
        (ORE.replace("0.0105", "-0.01"), {"index": "USD"}, "negative vol"),
        (ORE.replace("SOFR/5Y", "SOFR/soon"), {"index": "USD"}, "row 12: .* is not the key"),
        (ORE.replace("/0/0/0.04 ", " "), {}, "row 12: .* is not the key"),
        (ORE.replace("CAPFLOOR", "OTHER"), {}, "has no cap vols"),
        ("Term,1%,2%\n1Y,80,81\n", {"index": "USD"}, "index cannot be used with a matrix"),
        ("Term,1,2\n1Y,80,81\n", {"strike_type": "moneyness"}, "'absolute' or 'offset'"),
    ],
)
def test_doubt_and_damage_are_named(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
