"""What a file leaves unsaid is inferred where one reading is credible, and asked for otherwise."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sabrnet import InputError

SIZES = {"decimal": 1, "percent": 100, "bp": 10_000}


def swaption(forward, vols, strikes="-100,0,100", title=""):
    return f"{title}\nExpiry,Tenor,Forward,{strikes}\n1Y,5Y,{forward},{vols}"


def option(forward, vols, strikes):
    return f"Expiry,Forward,{strikes}\n1Y,{forward},{vols}"


@pytest.mark.parametrize(
    ("text", "vol_type", "forward", "strike", "vol"),
    [
        (swaption(2.5, "0.42,0.35,0.33"), "lognormal", 0.025, 0.015, 0.42),
        (swaption(5, "26,22,21"), "lognormal", 0.05, 0.04, 0.26),
        (swaption(-0.2, "0.0031,0.0025,0.0036"), "normal", -0.002, -0.012, 0.0031),
        (swaption(0.01, "70,60,55", title="Black vols"), "lognormal", 0.01, 0.0, 0.7),
        (swaption(0.01, "70,60,55", title="Vols in bp"), "normal", 0.01, 0.0, 0.007),
        (swaption(0.04, "95,100,105", "2,4,6"), "normal", 0.04, 0.02, 0.0095),
        (swaption(0.04, "95,100,105", "200,400,600"), "normal", 0.04, 0.02, 0.0095),
        (swaption(0.04, "95,100,105", "50%,100%,150%"), "normal", 0.04, 0.02, 0.0095),
        (swaption("0.3%", "40,45,50,60", "-0.5,0,1,5", "Normal"), "normal", 0.003, -0.005, 0.004),
        (option(4.1, "110,95,100", "-200,0,200"), "normal", 0.041, 0.021, 0.011),
        ("smile,expiry,forward,strike,vol\na,30,.0005,.0004,.5", "lognormal", 0.0005, 0.0004, 0.5),
        (
            "expiry,forward,strike,vol,shift\n1,.003,-.01,.004,0\n1,.003,0,.004,0\n1,.003,.01,.004,0",
            "normal",
            0.003,
            -0.01,
            0.004,
        ),
        (option(77000, "1.1,0.9,1", "60000,80000,90000"), "lognormal", 77000, 60000, 1.1),
        (option(3.9, "110,100,105", "3,4,5"), "lognormal", 3.9, 3, 1.1),
        (
            option(0.0067, "11,10,10.5", "0.006,0.0065,0.007").replace("Expiry", "Black\nExpiry"),
            "lognormal",
            0.0067,
            0.006,
            0.11,
        ),
        (option(100, "22,20,19", "90,100,110"), "lognormal", 100, 90, 0.22),
        ("T,F,K,Normal vol\n1,75,70,21\n1,75,80,22", "normal", 75, 70, 21),
        ("expiry,forward,strike,vol,vol_type\n1,1,0.99,0.005,normal", "normal", 1, 0.99, 0.005),
        ("expiry,forward,strike,vol,vol_type\n1,7.8,7.7,0.008,lognormal", "lognormal", 7.8, 7.7, 0.008),
        ("expiry,forward,strike,vol,vol_type\n1,100,90,12.45,lognormal", "lognormal", 100, 90, 0.1245),
        ("expiry,forward,strike,vol,vol_type\n1,50,80%,0.2,lognormal", "lognormal", 50, 40, 0.2),
    ],
)
def test_the_one_credible_reading_is_taken(read, text, vol_type, forward, strike, vol):
    first = read(text).iloc[0]
    assert first.vol_type == vol_type
    assert [first.forward, first.strike, first.vol] == pytest.approx([forward, strike, vol], rel=1e-12)


@pytest.mark.parametrize(
    ("text", "name", "value", "column", "expected"),
    [
        (swaption(0.015, "70,60,55"), "vol_type", "normal", "vol", 0.007),
        (swaption(0.015, "70,60,55"), "vol_type", "lognormal", "vol", 0.7),
        (swaption(0.02, "0.55,0.6,0.7"), "vol_type", "normal", "vol", 0.0055),
        (option(7.2, "2.9,2.8,3", "7,7.2,7.4"), "vol_unit", "percent", "vol", 0.029),
        (swaption(0.3, "0.004,0.004,0.005"), "forward_unit", "percent", "forward", 0.003),
        (option(104, "22,20,19", "90,100,110"), "strike_type", "moneyness", "strike", 93.6),
        (option(104, "22,20,19", "90,100,110"), "strike_type", "absolute", "strike", 90),
        (option(50, "22,20,19", "-0.1,0,0.1"), "strike_type", "log-moneyness", "strike", 50 * np.exp(-0.1)),
        (swaption(0.04, "95,99,105", "-1,0,3"), "strike_type", "offset", "strike", 0.03),
        ("Expiry,F,K,IV\n30,100,90,0.2", "expiry_unit", "days", "expiry", 30 / 365),
        ("Expiry,F,K,IV\n3,9,9,.2\n6,9,9,.2\n12,9,9,.2", "expiry_unit", "months", "expiry", 0.25),
        ("Date,Expiry,F,K,IV\n01/02/2024,01/03/2024,9,9,.2", "date_order", "dmy", "expiry", 29 / 365),
        ("Date,Expiry,F,K,IV\n01/02/2024,01/03/2024,9,9,.2", "date_order", "mdy", "expiry", 1 / 365),
        ("Expiry,F,K,IV\n2024-03-01,9,9,.2", "date", "2024-02-01", "expiry", 29 / 365),
    ],
)
def test_doubt_names_the_option_that_settles_it(read, text, name, value, column, expected):
    with pytest.raises(InputError, match=f"{name}=.*--{name.replace('_', '-')}"):
        read(text)
    assert read(text, **{name: value})[column][0] == pytest.approx(expected, rel=1e-12)


def test_a_label_that_the_numbers_belie_is_not_believed(read):
    text = "T,F,K,Vol (%)\n1,100,90,0.22\n1,100,100,0.2"
    with pytest.raises(InputError, match="in percent, as the header says"):
        read(text)
    assert read(text, vol_unit="decimal").vol.tolist() == [0.22, 0.2]
    assert read(text, vol_unit="percent").vol.tolist() == pytest.approx([0.0022, 0.002])


def test_a_smile_in_decimals_among_percents_is_dropped(read):
    quotes = read("T,F,K,IV\n1,9,9,20\n2,9,9,0.21\n3,9,9,22")
    assert quotes.vol.tolist() == [0.2, 0.22]
    assert [quote.smile for quote in quotes.attrs["reading"].dropped] == ["T2"]


def test_strikes_far_from_the_forward_are_refused(read):
    with pytest.raises(InputError, match="do not match a forward of 1"):
        read("T,K,IV\n1,4000,0.2\n1,4400,0.19", forward=1)


@pytest.mark.parametrize(
    "title", ["Shifted Black vols (2% shift)", "Shift:,0.02", "Lognormal, shift = 200bp"]
)
def test_a_shift_in_the_title(read, title):
    quotes = read(swaption("-0.2%", "0.3,0.2,0.19", title=title), vol_type="lognormal")
    assert quotes["shift"].tolist() == [0.02] * 3


@given(
    forward=st.floats(0.007, 0.09),
    vol=st.floats(0.002, 0.02),
    forward_unit=st.sampled_from(["decimal", "percent"]),
    strike_unit=st.sampled_from(list(SIZES)),
    vol_unit=st.sampled_from(list(SIZES)),
)
def test_normal_vols_need_no_unit(read, forward, vol, forward_unit, strike_unit, vol_unit):
    offsets = ",".join(str(offset * SIZES[strike_unit]) for offset in (-0.005, 0, 0.005))
    text = swaption(forward * SIZES[forward_unit], ",".join([str(vol * SIZES[vol_unit])] * 3), offsets)
    first = read(text, vol_type="normal").iloc[0]
    assert [first.strike, first.vol] == pytest.approx([forward - 0.005, vol], rel=1e-12)


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        *[("ON", 1), ("1W", 7), ("2 weeks", 14), ("30D", 30), ("45 days", 45), ("90", 90), ("0.2", 73)],
        *[("6m", 182.5), ("1 MO", 365 / 12), ("18M", 547.5), ("1Y6M", 547.5), ("1.5 yrs", 547.5)],
        *[
            (cell, 43)
            for cell in ("2024-03-15", "2024/3/15", "20240315", "15/03/2024", "3/15/24", "15.03.2024")
        ],
        *[(cell, 43) for cell in ("15-Mar-24", "15MAR24", "March 15th, 2024", "Fri Mar 15 2024", "45366")],
        *[(cell, 43) for cell in ("2024-03-15T16:00:00-05:00", "3/15/2024 4:00:00 PM", "1710489600000")],
        *[(cell, 43) for cell in ("20240315.0", "20,240,315", "1710489600000000")],
        ("04.03.2024", 32),
    ],
)
def test_expiry_spellings(read, cell, days):
    quotes = read(f"Expiry;F;K;IV\n{cell};100;100;0.2", date="2024-02-01")
    assert quotes.expiry[0] == pytest.approx(days / 365, rel=1e-14)


@pytest.mark.parametrize("cell", ["Mar-24", "31/02/2024", "soon", "5%"])
def test_other_expiries_are_refused(read, cell):
    with pytest.raises(InputError, match=f"row 2, column A: '{cell}' is no expiry"):
        read(f"Expiry,F,K,IV\n{cell},100,100,0.2", date="2024-02-01")


def test_one_date_settles_the_order_of_all(read):
    assert read("AsOf,Expiry,F,K,IV\n02/11/2025,30/11/2025,9,9,.2").expiry[0] == 28 / 365


def test_times_of_day_count_when_both_dates_have_them(read):
    quotes = read("Timestamp,Expiry,F,K,IV\n2026-05-21T12:00:00+02:00,2026-05-22 08:00Z,9,9,.2")
    assert quotes.expiry[0] == pytest.approx(22 / 24 / 365)


def test_a_history_gives_a_smile_a_day_or_the_day_asked_for(read):
    text = "Date,Expiry,F,K,IV\n2024-02-01,2024-02-02,9,9,.2\n2024-02-01,2024-03-01,9,9,.3\n"
    text += "2024-02-02,2024-02-02,9,9,.4\n2024-02-02,2024-03-01,9,9,.5"
    quotes = read(text)
    assert (quotes.expiry * 365).round(9).tolist() == [1, 29, 28]
    assert quotes.smile.nunique() == 3
    assert [quote.reason for quote in quotes.attrs["reading"].dropped] == ["expired"]
    assert read(text, date="2024-02-02").vol.tolist() == [0.5]


def test_a_tenor_that_names_the_expiry_makes_no_cube(read):
    quotes = read("Tenor,T,Forward,Strike,Vol\n1M,0.085,1.08,1.07,7.5\n1Y,1.003,1.1,1.07,8")
    assert "tenor" not in quotes
    assert quotes[["smile", "expiry", "forward"]].to_numpy().tolist() == [
        ["1M", 0.085, 1.08],
        ["1Y", 1.003, 1.1],
    ]
