"""The marks of the command, as a surface. The first release wrote the two files `marks_version_1`."""

import math
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

from sabrnet import InputError, SabrnetWarning, Surface, calibrate_all, read_quotes
from sabrnet._cli import commands

HESTON = Path(__file__).parents[3] / "examples" / "heston_quotes.csv"
NUMBERS = ["expiry", "forward", "shift", "alpha", "beta", "nu", "rho"]
LABELS = ["=A1", "007", "NA", "1E5", "2026-03-20"]


def calibrate(quotes, output, *options):
    line = ["calibrate", "-", "--beta", "0.5", "--output", output, *options]
    return CliRunner().invoke(commands, list(map(str, line)), input=quotes.to_csv(index=False)).exit_code


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_the_commands_marks_open_with_their_digits_and_stale_rows(tmp_path, suffix):
    path, quotes = tmp_path / f"marks.{suffix}", pd.read_csv(HESTON)
    quotes["smile"] = "+" + quotes.smile
    assert calibrate(quotes, path) == 0
    expected = calibrate_all(read_quotes(quotes), beta=0.5)
    first = Surface.load(path)
    assert first.table.smile.tolist() == expected.smile.tolist()
    assert first.table[NUMBERS].to_numpy() == pytest.approx(expected[NUMBERS].to_numpy(), rel=1e-15, abs=0)

    assert calibrate(quotes.drop(range(2, 15)).query("expiry < 5"), path, "--start", path) == 1
    second = Surface.load(path)
    assert second.table.stale.tolist() == [True, False, False, False, True]
    assert second.vol(100, expiry=[0.3, 4]) == pytest.approx(first.vol(100, expiry=[0.3, 4]), rel=1e-5)


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_the_first_releases_marks_open_without_their_failed_smile(suffix):
    with pytest.warns(SabrnetWarning, match="left out: 3M"):
        surface = Surface.load(Path(__file__).with_name(f"marks_version_1.{suffix}"))
    # The quotes were those of examples/heston_quotes.csv, which these fits missed by up to 40 bp.
    quotes = pd.read_csv(HESTON).query("smile in ('6M', '1Y')")
    assert surface.vol(quotes.strike, expiry=quotes.smile) == pytest.approx(quotes.vol.to_numpy(), abs=0.004)


def test_a_workbooks_labels_are_text_and_its_numbers_are_numbers(tmp_path):
    marks = {"forward": 0.01, "shift": math.inf, "alpha": 0.007, "beta": 0.0, "nu": 0.3, "rho": 0.1}
    table = pd.DataFrame({"smile": LABELS, "expiry": range(1, 6), **marks, "note": "\x07"})
    Surface(table).save(tmp_path / "marks.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "marks.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(label, "s") for label in LABELS]
    assert (sheet["E2"].value, sheet["I2"].value) == (0.007, "\\x07")
    assert Surface.load(tmp_path / "marks.xlsx").smile(2.5) == Surface(table).smile(2.5)


@pytest.mark.parametrize(
    "content", [b"", b"[]", b"[1]", b"PK\x03\x04", b"\xff\xfe", HESTON.read_bytes()[:200]]
)
def test_other_files_are_refused_by_name(tmp_path, content):
    (tmp_path / "other").write_bytes(content)
    with pytest.raises(InputError, match="other is"):
        Surface.load(tmp_path / "other")
