import inspect
import io
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sabrnet
from sabrnet._cli import commands
from sabrnet._cli.files import read_start

HESTON = "calibrate heston_quotes.csv --beta 0.5"
EXPIRIES = ["3M", "6M", "1Y", "2Y", "5Y"]


def rewrite(change):
    change(pd.read_csv("heston_quotes.csv")).to_csv("heston_quotes.csv", index=False)


def test_data_goes_to_stdout_and_messages_to_stderr(run):
    result = run(HESTON)
    header, *rows = (line.split() for line in result.stdout.splitlines())
    assert [row[0] for row in rows] == EXPIRIES
    expected = sabrnet.calibrate_all(sabrnet.read_quotes("heston_quotes.csv"), beta=0.5)
    shown = [float(row[header.index("rms_bp")]) for row in rows]
    np.testing.assert_allclose(shown, expected.rms_error * 1e4, atol=0.01)
    assert result.stderr.startswith("Read heston_quotes.csv:\n") or "Compiling" in result.stderr
    assert "5 of 5 smiles converged; 75 quotes used, 0 dropped" in result.stderr


def test_csv_and_json_hold_what_the_library_returns(run):
    options = "--rho -0.5 --shift 10 --weights vega --match-atm --engine hagan --workers 1"
    expected = sabrnet.calibrate_all(
        sabrnet.read_quotes("heston_quotes.csv"),
        **{"beta": 0.5, "rho": -0.5, "shift": 10, "weights": "vega", "match_atm": True, "engine": "hagan"},
    )
    as_csv = run(f"{HESTON} {options} --format csv").stdout
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(as_csv)), expected)
    assert json.loads(run(f"{HESTON} {options} --format json").stdout) == expected.to_dict("records")


def test_a_bad_smile_gives_status_1_and_valid_json(run):
    rewrite(lambda quotes: quotes.drop(range(2, 15)))
    result = run(f"{HESTON} --format json", status=1)
    rows = json.loads(result.stdout, parse_constant=pytest.fail)
    assert [row["converged"] for row in rows] == [False, True, True, True, True]
    assert rows[0]["alpha"] is None
    assert f"3M: {rows[0]['message']}\n" in result.stderr


def test_smiles_with_the_same_trouble_share_a_line_that_gives_the_worst_case(run):
    rewrite(lambda quotes: quotes.assign(forward=-quotes.forward))
    (line,) = (line for line in run(HESTON, status=1).stderr.splitlines() if "pass a shift" in line)
    assert line.startswith("5Y: ")
    assert line.endswith("above 110.5171. Likewise, with their own figures: 2Y, 1Y, 6M, 3M")


def test_reads_stdin(run):
    piped = run("calibrate - --beta 0.5", stdin=Path("heston_quotes.csv").read_bytes())
    assert piped.stdout == run(HESTON).stdout


def test_every_keyword_of_the_reader_is_an_option(run):
    flags = {parameter.name for parameter in commands.commands["calibrate"].params}
    assert set(inspect.signature(sabrnet.read_quotes).parameters) - flags == {"source"}
    expected = run(HESTON).stdout
    rewrite(lambda quotes: quotes.assign(vol=quotes.vol * 100).rename(columns={"vol": "mine"}))
    assert run(f"{HESTON} --column vol=mine --vol-unit percent").stdout == expected


@pytest.mark.parametrize("name", ["fits.csv", "fits.json", "fits.xlsx"])
def test_todays_output_can_replace_the_file_it_started_from(run, name):
    rewrite(lambda quotes: quotes.assign(smile="=" + quotes.smile))
    assert not run(f"{HESTON} --output {name}").stdout
    labels = [f"={expiry}" for expiry in EXPIRIES]
    yesterday = read_start(Path(name), labels)
    assert list(yesterday.smile) == labels
    run(f"{HESTON} --start {name} --output {name}")
    np.testing.assert_allclose(read_start(Path(name), labels).rho, yesterday.rho, rtol=1e-3)


def test_a_failed_run_keeps_the_last_good_marks_and_the_files_mode(run):
    daily = f"{HESTON} --start marks.csv --output marks.csv"
    assert "starts afresh" in run(daily).stderr
    yesterday = pd.read_csv("marks.csv")
    Path("marks.csv").chmod(0o640)
    good = Path("heston_quotes.csv").read_bytes()
    rewrite(lambda quotes: quotes.drop(range(2, 15)).query("smile != '5Y'"))
    for _ in range(2):
        run(daily, status=1)
        marks = pd.read_csv("marks.csv")
        assert list(marks.stale) == list(~marks.converged) == [True, False, False, False, True]
        pd.testing.assert_frame_equal(
            marks[["smile", "alpha", "nu", "rho"]], yesterday[["smile", "alpha", "nu", "rho"]]
        )
    assert len(sabrnet.Surface(marks).expiries) == 5
    assert Path("marks.csv").stat().st_mode & 0o777 == 0o640
    Path("heston_quotes.csv").write_bytes(good)
    run(daily)
    assert not pd.read_csv("marks.csv").stale.any()


def test_ctrl_c_exits_with_130(run, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("sabrnet._surface.calibrate_all.Fits", interrupt)
    assert not run(HESTON, status=130).stdout


@pytest.mark.parametrize("file", ["heston_quotes.csv", "swaption_cube.csv"])
def test_the_options_that_auto_prints_repeat_its_fits(run, file):
    chosen = run(f"calibrate {file} --auto --format csv")
    (options,) = (
        line.partition(": ")[2] for line in chosen.stderr.splitlines() if line.startswith("--auto chose")
    )
    assert run(f"calibrate {file} {options} --format csv").stdout == chosen.stdout


def test_auto_is_recommended_only_where_it_would_help(run):
    assert "--auto" not in run(HESTON).stderr
    rewrite(lambda quotes: quotes.assign(vol=quotes.vol.where(quotes.index != 20, 0.9)))
    assert "Try --auto" in run(HESTON).stderr
    assert "5 good" in run(f"{HESTON} --auto").stderr


def test_verify_shows_how_far_hagans_formula_is_from_the_model(run):
    rewrite(lambda quotes: quotes[quotes.smile == "2Y"])
    (row,) = json.loads(run(f"{HESTON} --engine hagan --verify --format json").stdout)
    parameters = {name: row[name] for name in ("forward", "expiry", "alpha", "beta", "nu", "rho")}
    strikes = pd.read_csv("heston_quotes.csv").strike
    hagan, exact = (sabrnet.implied_vol(strikes, **parameters, engine=name) for name in ("hagan", "pde"))
    assert row["pde_gap"] == pytest.approx(np.abs(hagan - exact).max())
    (row,) = json.loads(run(f"{HESTON} --verify --format json").stdout)
    assert row["pde_gap"] < 0.1 * np.abs(hagan - exact).max()


def test_labels_cannot_command_the_terminal(run):
    rewrite(lambda quotes: quotes.assign(smile="\x1b[2J" + quotes.smile).drop(range(2, 15)))
    result = run(HESTON, status=1)
    assert "\\x1b[2J3M" in result.stdout
    assert "\\x1b[2J3M" in result.stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("calibrate absent.csv", "absent.csv"),
        ("calibrate option_chain.csv --beta 1", "--date"),
        ("calibrate heston_quotes.csv --beta 50", "beta must be between 0 and 1"),
        (f"{HESTON} --engine hagen", "hagan"),
        (f"{HESTON} --engine .", "model"),
        (f"{HESTON} --column vol", "ROLE=HEADER"),
        (f"{HESTON} --output ./heston_quotes.csv", "overwrite"),
        (f"{HESTON} --output a.csv --report a.csv", "overwrite"),
        (f"{HESTON} --output fits.pdf", "--format"),
        (f"{HESTON} --report absent/fits.html", "no folder"),
        (f"{HESTON} --start option_chain.csv", "--start"),
        (f"{HESTON} --start heston_quotes.csv", "start must be"),
    ],
)
def test_bad_input_gives_status_2_and_no_data(run, line, cause):
    result = run(line, status=2)
    assert not result.stdout
    assert cause in result.stderr.splitlines()[-1]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_a_pipe_is_written_to_and_not_replaced(run):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as pipe:  # noqa: PTH123
        run(f"{HESTON} --output pipe")
        assert pipe.read() == run(HESTON).stdout


@pytest.mark.parametrize(
    ("line", "smiles"),
    [
        ("calibrate swaption_cube.csv --beta 0.5 --shift 0.03", 12),
        ("calibrate option_chain.csv --beta 1 --date 2025-01-17 --weights bid-ask", 3),
    ],
)
def test_the_other_examples_calibrate_and_report(run, line, smiles):
    assert len(run(f"{line} --report fits.html").stdout.splitlines()) == 1 + smiles
    assert Path("fits.html").read_text(encoding="utf-8").count("<section") == smiles


@pytest.mark.parametrize(("name", "message"), [("--verify", "needs a file's name"), ("fits.pdf", ".html")])
def test_a_report_needs_a_fitting_name(run, name, message):
    assert message in run(f"calibrate heston_quotes.csv --beta 0.5 --report {name}", status=2).stderr
