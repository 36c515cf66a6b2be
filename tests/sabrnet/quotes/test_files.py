"""However a table is saved, it reads the same."""

import datetime
import gzip
import io
import zipfile

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sabrnet import InputError, read_quotes
from sabrnet._quotes.files.sheet import MOST_BYTES, MOST_CELLS, MOST_COLUMNS

CLEAN = """smile,expiry,forward,strike,vol,vol_type,shift
März,0.25,4010.5,3600,0.245,lognormal,0
März,0.25,4010.5,4000,0.2,lognormal,0
März,0.25,4010.5,4400,0.1825,lognormal,0
Juni,0.5,4021,3600,0.235,lognormal,0
Juni,0.5,4021,4400,0.19,lognormal,0
"""
EXPECTED = pd.read_csv(io.StringIO(CLEAN), dtype={"strike": float, "shift": float})
HEADER, *LINES = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ä".encode(), b"\xe4", 1),
    "decomposed accent": CLEAN.replace("ä", "a\u0308", 1),
    "CR": CLEAN.replace("\n", "\r"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "markdown": "\n".join(
        f"|{line}|".replace(",", " | ") for line in [HEADER, ",".join(["---"] * 7), *LINES]
    ),
    "decimal commas": EUROPEAN,
    "points for thousands": EUROPEAN.replace(";3600", ";3.600").replace(";40", ";4.0").replace(";44", ";4.4"),
    "commas for thousands": CLEAN.replace("3600", '"3,600"').replace("4010.5", '"4,010.5"'),
    "spaces for thousands": EUROPEAN.replace("3600", "3\u202f600"),
    "Excel's hint": "sep=;\n" + EUROPEAN,
    "titles": "Index options, close\nSource, our desk\n\n" + CLEAN,
    "comments": "# saved at noon\n# " + CLEAN.replace("Juni", "# later\nJuni", 1),
    "footer": CLEAN + "Total,1.75,20073.5,20000,1.0525,,0\n\nSource: our desk\n",
    "empty rows": CLEAN.replace("\n", "\n,,,,,,\n  \n"),
    "repeated header": CLEAN.replace("Juni", HEADER + "\nJuni", 1),
    "capitals": CLEAN.replace(HEADER, " Smile , EXPIRY,Forward,Strike,VOL,Vol Type,Shift"),
    "starts in column B": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "row numbers": EXPECTED.to_csv(),
    "quoted": EXPECTED.to_csv(index=False, quoting=1),
    "exponents": EXPECTED.to_csv(index=False, float_format="%.5E"),
    "reversed columns": EXPECTED.iloc[:, ::-1].to_csv(index=False),
    "row of units": CLEAN.replace("shift\n", "shift\n,years,-,-,decimal,,\n"),
    "one percent sign": CLEAN.replace("0.245", "24.5%"),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_read_alike(read, form):
    pd.testing.assert_frame_equal(read(SAVED[form]), EXPECTED, rtol=1e-14)


def test_paths_open_files_and_frames(tmp_path):
    path = tmp_path / "quotes (copy).XLS"  # the name is not believed
    path.write_text(CLEAN, encoding="utf-8")
    for source in (path, str(path), io.StringIO(CLEAN), EXPECTED, EXPECTED.set_index(["smile", "expiry"])):
        pd.testing.assert_frame_equal(read_quotes(source), EXPECTED, check_exact=True)


def test_a_code_page_is_reported_and_can_be_named(read):
    content = CLEAN.replace("März", "Март").encode("cp1251")
    assert "encoding=" in str(read(content).attrs["reading"])
    assert read(content, encoding="cp1251").smile[0] == "Март"


def test_a_mark_that_could_be_either_is_asked_about(read):
    text = "expiry;forward;strike;vol\n1Y;1,100;1,050;11\n1Y;1,100;1,150;12\n"
    with pytest.raises(InputError, match=r"row 2, column B: '1,100' .* decimal=.*--decimal"):
        read(text)
    assert read(text, decimal=",").strike.tolist() == [1.05, 1.15]
    assert read(text, decimal=".").strike.tolist() == [1050, 1150]


def test_workbook_cells_of_every_kind(read, workbook):
    day = datetime.datetime(2025, 7, 2)
    rows = [
        ["Valuation date", datetime.datetime(2025, 4, 20)],
        [],
        [None, "Expiry", "Forward", "Strike", "Vol (%)"],
        [None, day, 1.125, "1.05", (0.125, "0.0%")],
        [None, day, 1.125, "1,15", (11.5, '0.0"%"')],
        [None, day, 1.125, 1.25, "#N/A"],
    ]
    quotes = read(workbook(Notes=[["Checked"]], Vols=rows))
    assert quotes[["expiry", "forward", "strike", "vol"]].to_numpy().tolist() == [
        [0.2, 1.125, 1.05, 0.125],
        [0.2, 1.125, 1.15, 0.115],
    ]
    assert quotes.attrs["reading"].dropped == (("2025-07-02", "row 6, column E", "no quote (blank)"),)


def test_one_of_several_sheets_must_be_chosen(read, workbook):
    rows = [line.split(",") for line in CLEAN.splitlines()]
    content = workbook(Monday=rows, Tuesday=rows[:3])
    with pytest.raises(InputError, match=r"sheet='Monday' or 'Tuesday' \(--sheet\)"):
        read(content)
    assert [len(read(content, sheet=sheet)) for sheet in ("tuesday", 1, "2")] == [2, 5, 2]
    with pytest.raises(InputError, match="must be one of 'Monday', 'Tuesday'"):
        read(content, sheet="Friday")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no quotes below"),
        ("a,b,c,d,e\nx,1,2,3,4\ny,2,3,4,5\n", "no header.*'a', 'b'.*--column"),
        (CLEAN.replace("0.235", "about 0.235"), "row 5, column E: 'about 0.235' is not a number"),
        (CLEAN.replace("0.235", "inf"), "row 5, column E: 'inf' is not a number"),
        (CLEAN.replace("0.235", "1.8e308"), "row 5, column E: '1.8e308' is not a number"),
        (CLEAN.replace("0.235", "3.4e38"), "row 5, column E: '3.4e38' is not a number"),
        (CLEAN.replace("0.235", "0,235"), "row 5 has 8 cells but the header has 7"),
        (CLEAN.replace("Juni", '"Juni', 1), "row 5 .*quotation mark"),
        (CLEAN.replace("4010.5,4000", "4100.5,4000"), "row 3, column C: '4100.5' is not the forward"),
        (CLEAN.replace("lognormal", "local", 1), "row 2, column F: 'local' is no vol type"),
        ('[{"strike": 1},\n{"strike" 2}]', "no sound JSON.*line 2"),
        ('{"error": "no such symbol"}', "no list of records"),
        (b"PAR1 cut short", "no sound Parquet"),
        (gzip.compress(CLEAN.encode(), mtime=0), "gzip"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls"),
        (b"PK\x03\x04 cut short", "no sound xlsx"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vol_unit": "points"}, "vol_unit must be one of"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"encoding": "ascii"}, "not in ascii"),
        ({"sheet": 1}, "for workbooks"),
        ({"date": "soon"}, "--date.*'soon'"),
        ({"expiry": 1.0}, "column 'expiry' gives them"),
        ({"vol_type": "normal"}, "row 2, column F: 'lognormal' contradicts"),
        ({"forward": [1, 2]}, "--forward.*must be a number"),
        ({"forward": "no such file.csv"}, "--forward.*cannot read"),
        ({"columns": {"colour": "vol"}}, "role.*'colour'"),
        ({"columns": {"vol": "Close"}}, "no column 'Close'"),
    ],
)
def test_bad_options_are_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_limits(read, tmp_path):
    large = tmp_path / "large.csv"
    with large.open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100,000,000 bytes"):
        read_quotes(large)
    with pytest.raises(InputError, match="limit of 10,000,000 cells"):
        read(HEADER + "\n,,,,,," * (MOST_CELLS // 7 + 1))
    with pytest.raises(InputError, match="limit of 16,384 columns"):
        read("a," * MOST_COLUMNS + "a")

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part in range(101):
            archive.writestr(f"xl/{part}.xml", bytes(MOST_BYTES // 100))
    with pytest.raises(InputError, match="bytes once unpacked"):
        read(packed.getvalue())


@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text(',;"\n%-.e0159MY/x ', max_size=5))
def test_a_damaged_file_gives_sound_quotes_or_an_input_error(read, start, length, patch):
    try:
        quotes = read(CLEAN[:start] + patch + CLEAN[start + length :])
    except InputError:
        return
    assert quotes[list(EXPECTED)].notna().all(axis=None)
    assert (quotes[["vol", "expiry"]] > 0).all(axis=None)
    assert (quotes.groupby("smile")[["expiry", "forward"]].nunique() == 1).all(axis=None)


def test_bars_inside_symbols_are_no_separator(tmp_path):
    rows = [f"SPY|20210115|{strike}.00C,0.5,310,{strike},0.2" for strike in range(280, 340, 5)]
    (tmp_path / "quotes.csv").write_text("\n".join(["note,expiry,forward,strike,vol", *rows]))
    assert list(read_quotes(tmp_path / "quotes.csv").strike) == list(range(280, 340, 5))
