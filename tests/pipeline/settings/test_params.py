from pathlib import Path

import pytest

from sabrnet import InputError
from sabrnet_pipeline.settings.params import load_params

VERSION_1 = Path(__file__).with_name("version_1.yaml")


def load_edited(folder, old, new, encoding="utf-8"):
    text = VERSION_1.read_text()
    assert old in text
    (folder / "params.yaml").write_bytes(text.replace(old, new).encode(encoding))
    return load_params(folder / "params.yaml")


def test_the_projects_own_file_has_its_three_profiles(pytestconfig):
    assert set(load_params(pytestconfig.rootpath / "params.yaml").profiles) >= {"smoke", "quick", "release"}


def test_a_file_of_version_1_opens_and_keeps_its_samples_and_weights():
    params = load_params(VERSION_1)
    assert (params.active.sample.solves, params.domain.scaled_nu) == (64, (0.0, 2.5))
    assert params.active.sample.wide_share == 0
    assert params.active.network.wing_weight == params.active.network.margin_weight


def test_a_file_of_version_2_opens():
    params = load_params(VERSION_1.with_name("version_2.yaml"))
    assert (params.active.sample.wide_share, params.domain.scaled_nu) == (0.4, (0.0, 6.0))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("solves: 64", "sovles: 64", "profiles.smoke.sample.sovles is not a setting; did you mean solves?"),
        ("assemble:", "Assemble:", "profiles.smoke.Assemble is not a setting; did you mean assemble?"),
        ("solves: 64, ", "", "profiles.smoke.sample.solves is missing"),
        ("solves: 64", "solves: 0", "sample.solves = 0: Input should be greater than 0"),
        ("solves: 64", "solves: 6.5", "sample.solves = 6.5: Input should be a valid integer"),
        ("solves: 64", "solves: true", "sample.solves = True"),
        ("solves: 64", "solves: 64, solves: 65", 'duplicate key "solves"'),
        ("rho_borders: []", "rho_borders: [0.5, 0]", "rho_borders must be in rising order"),
        ("base_share: 0.4", "base_share: 40%", "sample.base_share = '40%'"),
        ("base_share: 0.4", "base_share: .nan", "sample.base_share = nan"),
        ("hundsdorfer-verwer", "douglas", "'hundsdorfer-verwer' or 'craig-sneyd'"),
        ("beta: [0.0, 1.0]", "beta: [0.0, 1.1]", "domain.beta.1 = 1.1"),
        ("beta: [0.0, 1.0]", "beta: [0.7, 0.3]", "beta must be [low, high], but is [0.7, 0.3]"),
        ("[0.0, 2.5]", "[1, 1]", "scaled_nu changes with the expiry, so it cannot be fixed at 1"),
        ("profile: smoke", "profile: smoky", "profile must be one of smoke, but is 'smoky'"),
        ("format_version: 1", "format_version: 3\nnovelty: 1", "version 3, but this sabrnet reads up to 2"),
        ("profiles:", "profiles: [", "is not valid YAML"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError) as caught:
        load_edited(tmp_path, old, new)
    assert message in str(caught.value)


def test_files_saved_on_windows(tmp_path):
    assert load_edited(tmp_path, "\n", "\r\n", "utf-8-sig") == load_params(VERSION_1)
    with pytest.raises(InputError, match="must be saved as UTF-8"):
        load_edited(tmp_path, "\n", "\r\n", "utf-16")


def test_an_exponent_without_a_point_is_a_number_as_it_is_to_dvc(tmp_path):
    params = load_edited(tmp_path, "smallest_alpha: 0.0001", "smallest_alpha: 2e-3")
    assert params.active.sample.smallest_alpha == 0.002


def test_a_missing_or_empty_file_is_named(tmp_path):
    with pytest.raises(InputError, match="sabrnet init"):
        load_params(tmp_path / "params.yaml")
    (tmp_path / "params.yaml").touch()
    with pytest.raises(InputError, match="must hold keys and values"):
        load_params(tmp_path / "params.yaml")
