import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from sabrnet._files import atomic_path, write_text


def fail_halfway(target):
    with atomic_path(target) as partial:
        partial.write_text("ha")
        raise OSError("disk full")


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    target = tmp_path / "marks.csv"
    write_text(target, "old")
    with pytest.raises(OSError, match="disk full"):
        fail_halfway(target)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with ThreadPoolExecutor(1) as pool:
        received = pool.submit(pipe.read_text)
        write_text(pipe, "new")
        assert received.result() == "new"
    assert pipe.is_fifo()
