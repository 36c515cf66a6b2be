import json
import subprocess
import sys
from pathlib import Path

import numba
import pytest
import QuantLib as ql

import sabrnet
from sabrnet._cli.console import plain_messages
from sabrnet._engines.store import write_card

SMILE = "--forward 0.01 --expiry 2 --alpha 0.04 --beta 0.5 --nu 0.4 --rho -0.3"


def test_vol_takes_negative_strikes(run):
    rows = json.loads(run(f"vol -0.005 0.02 {SMILE} --shift 0.03 --engine hagan --format json").stdout)
    expected = [
        ql.shiftedSabrVolatility(strike, 0.01, 2, 0.04, 0.5, 0.4, -0.3, 0.03) for strike in (-0.005, 0.02)
    ]
    assert [row["vol"] for row in rows] == pytest.approx(expected)


def test_vol_names_the_engine_and_the_wing(run):
    lines = run(f"vol 0.01 1000 {SMILE}").stdout.splitlines()
    assert [line.split()[2:] for line in lines] == [
        ["engine", "in_wing"],
        ["network", "no"],
        ["network", "yes"],
    ]


@pytest.mark.parametrize(
    ("words", "cause"), [("-0.005", "shift"), ("0.01 --shfit 1", "--shfit"), ("nan", "strike")]
)
def test_vol_refuses_bad_input(run, words, cause):
    assert cause in run(f"vol {words} {SMILE}", status=2).stderr.splitlines()[-1]


def export(**facts):
    """A card in models/export. These commands read nothing else."""
    Path("models/export").mkdir(parents=True)
    write_card(Path("models/export"), "xgboost", sabrnet.load().domain, [], facts)


def test_compare_prefers_the_local_export_and_needs_only_its_card(run):
    hagan = {"base_mean_bp": 42.5, "microseconds": 0.02}
    export(
        comparison={"hagan": hagan, "xgboost": {"base_mean_bp": 1.5, "microseconds": 2.5, "kilobytes": 70.5}}
    )
    assert run("compare").stdout.splitlines() == [
        "base domain  mean",
        "hagan        42.5",
        "xgboost       1.5",
        "",
        "cost       us    kB",
        "hagan    0.02     -",
        "xgboost  2.50  70.5",
    ]
    assert json.loads(run("compare --format json").stdout)[0] == {
        "model": "hagan",
        **hagan,
        "kilobytes": None,
    }


def test_compare_gives_four_figures_for_each_region(run):
    figures = {"median": 1.5, "mean": 2.5, "p99": 3.5, "worst": 4.5}
    keys = ("base_{}_bp", "wide_{}_relative_bp", "outer_{}_relative_bp", "wings_{}_relative_bp")
    export(comparison={"hagan": {key.format(name): value for key in keys for name, value in figures.items()}})
    assert [" ".join(block.split()) for block in run("compare").stdout.split("\n\n")] == [
        f"{region} median mean p99 worst hagan 1.5 2.5 3.5 4.5"
        for region in ("base domain", "wide domain", "outer domain", "wings")
    ]


def test_compare_shows_a_card_that_has_no_median(run):
    export(comparison={"hagan": {"base_mean_bp": 2.5, "base_p99_bp": 3.5, "base_worst_bp": 4.5}})
    assert " ".join(run("compare").stdout.split()) == "base domain mean p99 worst hagan 2.5 3.5 4.5"


def test_compare_falls_back_on_the_released_model(run, monkeypatch):
    export(comparison={"hagan": {"base_mean_bp": 42.5}})
    monkeypatch.setattr("sabrnet._cli.models.RELEASED", Path("models/export").rename("released"))
    assert "42.5" in run("compare").stdout


def test_compare_says_when_there_is_nothing_to_compare(run):
    assert "absent" in run("compare absent", status=2).stderr
    export()
    assert "no comparison" in run("compare", status=2).stderr


def test_info_prints_the_card(run):
    assert json.loads(run("info --format json").stdout) == sabrnet.load().card
    export(settings={"label": {"smiles": 16}}, errors_by_region={"beta = 1": {"rows": 74}})
    shown = run("info models/export").stdout
    assert "\nsettings:\n  label:\n    smiles: 16\n" in shown
    assert "\nerrors_by_region:\n  region    rows\n  beta = 1    74\n" in shown


def test_init_writes_a_project_once(run):
    assert "dvc repro" in run("init mine").stderr
    assert Path("mine/params.yaml").is_file()
    assert "mine" in run("init mine", status=2).stderr


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    first, second = numba.njit(lambda x: x + 1), numba.njit(lambda x: x + 2)
    for announcements in (1, 0):
        with plain_messages():
            first(second(1))
        assert capsys.readouterr().err.count("Compiling") == announcements


def test_the_module_runs_without_loading_a_learner_or_plotting(run):
    line = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "sabrnet",
        "calibrate",
        "heston_quotes.csv",
        "--beta=0.5",
    ]
    expected = run(line[5:]).stdout
    finished = subprocess.run(line, capture_output=True, text=True, check=True)
    assert finished.stdout == expected
    imported = {entry.rpartition("|")[2].strip() for entry in finished.stderr.splitlines()}
    assert "numba" in imported
    heavy = {"tensorflow", "keras", "xgboost", "lightgbm", "sklearn", "matplotlib", "openpyxl", "scipy.stats"}
    assert not imported & {*heavy, "sabrnet_pipeline"}
