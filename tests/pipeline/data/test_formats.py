from pathlib import Path

import numpy as np
import pytest

from sabrnet import InputError
from sabrnet_pipeline.data import dataset, tables
from sabrnet_pipeline.data.shards import ShardStore

VERSION_1 = Path(__file__).parent / "version_1"
LAYOUT = tables.schema("numbers", value="float64")
NUMBERS = {"value": np.random.default_rng(0).random(1000)}


def test_files_of_version_1_open():
    assert tables.read(VERSION_1 / "samples.parquet", tables.SAMPLES)["lowest_alpha"] == [0.1]
    assert tables.read(VERSION_1 / "labels.parquet", tables.LABELS)["total_vol"] == [0.25]
    assert dataset.read_split("test", folder=VERSION_1)["total_vol"] == [0.25]
    assert ShardStore(VERSION_1).load("example")["total_vol"] == [0.25]


def test_a_newer_version_is_refused(tmp_path):
    tables.write(tmp_path / "new", LAYOUT.with_metadata({"format_version": "2"}), NUMBERS)
    with pytest.raises(InputError, match="format version 2, but this sabrnet reads up to 1"):
        tables.read(tmp_path / "new", LAYOUT)


def test_a_missing_file_and_one_of_another_kind_are_named(tmp_path):
    with pytest.raises(InputError, match=r"train\.parquet is missing: run `dvc repro`"):
        dataset.read_split("train", folder=tmp_path)
    with pytest.raises(InputError, match=r"samples\.parquet must hold labels"):
        tables.read(VERSION_1 / "samples.parquet", tables.LABELS)


@pytest.mark.parametrize("damage", [lambda own: own[:-9], lambda own: own[:999] + b"damage" + own[1005:]])
def test_damage_is_noticed(tmp_path, damage):
    path = tmp_path / "numbers"
    tables.write(path, LAYOUT, NUMBERS)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match="is damaged"):
        list(tables.batches(path, LAYOUT))
