"""Normal SABR from a file of quotes to a saved surface."""

import io
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from sabrnet import InputError, Surface, calibrate_all, clv, read_quotes
from sabrnet._cli import commands
from sabrnet.local_volatility import andreasen_huge

VERSION_2 = Path(__file__).with_name("surface_version_2.json")
CUBE = "Expiry,Tenor,-100,-50,0,50,100\n1Y,10Y,105,101,100,103,110\n5Y,10Y,92,90,90.5,93,97\n"
PARAMETERS = ["alpha", "beta", "nu", "rho"]


def read(text=CUBE, **options):
    return read_quotes(io.StringIO(text), **options)


def test_a_cube_of_offsets_needs_no_forwards():
    quotes = read(shift=math.inf)
    assert quotes.strike[:5].tolist() == pytest.approx([-0.01, -0.005, 0.0, 0.005, 0.01])
    assert quotes.vol[0] == pytest.approx(0.0105)
    with_forwards = read(forward={"1Yx10Y": 0.04, "5Yx10Y": -0.01}, vol_type="normal")
    expected = calibrate_all(with_forwards, beta=0, shift=math.inf)[PARAMETERS].to_numpy()
    by_offset = quotes.drop(columns=["forward", "shift"]).rename(columns={"strike": "offset"})
    for fits in (calibrate_all(quotes), calibrate_all(by_offset, shift=math.inf)):
        assert fits.converged.all()
        assert fits[PARAMETERS].to_numpy() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "shift"), [(CUBE, 0.03), (CUBE.replace("-100,-50,0,50,100", "1%,2%,3%,4%,5%"), math.inf)]
)
def test_other_cubes_still_need_forwards(text, shift):
    with pytest.raises(InputError, match="forwards are missing"):
        read(text, shift=shift)


def test_a_table_is_refused_before_any_fit():
    quotes = read(shift=math.inf)
    with pytest.raises(InputError, match="beta must be 0"):
        calibrate_all(quotes, beta=0.5, shift=math.inf)
    with pytest.raises(InputError, match="no Black vol"):
        calibrate_all(quotes.drop(columns="vol_type"), shift=math.inf)


def test_version_2_opens_interpolates_and_is_written_back(tmp_path):
    surface = Surface.load(VERSION_2)
    smile = surface.smile(2.0)
    assert (smile.shift, smile.forward) == (math.inf, pytest.approx(0.0025))
    first, last = (each.vol(each.forward, "normal") for each in (surface.smile(1.0), surface.smile(3.0)))
    assert smile.vol(smile.forward, "normal") == pytest.approx(math.sqrt((first**2 + 3 * last**2) / 4))
    surface.save(tmp_path / "marks.json")
    assert (tmp_path / "marks.json").read_text() == VERSION_2.read_text()


def test_calendar_arbitrage_is_in_normal_vol():
    table = Surface.load(VERSION_2).table.assign(nu=0.0)
    assert Surface(table).calendar_arbitrage().empty
    found = Surface(table.assign(alpha=[0.006, 0.003])).calendar_arbitrage()
    assert found.shortfall.tolist() == pytest.approx([0.006 / math.sqrt(3) - 0.003])


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda table: Surface(table.assign(shift=[0.03, math.inf])), "in every row or in none"),
        (lambda table: Surface(table.assign(beta=0.5)), "'1Yx2Y': beta must be 0"),
        (lambda table: andreasen_huge(Surface(table)), "finite shift"),
        (
            lambda table: clv.fit(Surface(table), [1.0], kernel=clv.OrnsteinUhlenbeck(kappa=0.0)),
            "finite shift",
        ),
    ],
)
def test_refusals(use, cause):
    with pytest.raises(InputError, match=cause):
        use(Surface.load(VERSION_2).table)


def test_the_command(tmp_path):
    def run(*arguments):
        result = CliRunner().invoke(
            commands, ["calibrate", "-", "--shift", "inf", *map(str, arguments)], input=CUBE
        )
        assert result.exit_code == 0, result.output
        return result.stdout

    assert " inf " in run("--verify", "--report", tmp_path / "cube.html")
    assert 'class="note"' not in (tmp_path / "cube.html").read_text()
    rows = json.loads(run("--beta", 0, "--format", "json"), parse_constant=pytest.fail)
    assert [row["shift"] for row in rows] == ["inf", "inf"]
    run("--output", tmp_path / "marks.csv")
    run("--start", tmp_path / "marks.csv")
    smile = Surface(pd.read_csv(tmp_path / "marks.csv")).smile(1, 10)
    assert smile.vol([-0.01, 0.0, 0.01], "normal") == pytest.approx(np.array([105, 100, 110]) / 1e4, abs=5e-5)
