"""The earlier run's large files are checked beside the run."""

import os
import threading

import pytest

from tests.output.support import NEW, OLD, publish
from tests.process.support import visible, wait_for
from varcli.errors import InputError
from varcli.output import hashes
from varcli.output.directory import output_directory


@pytest.fixture(autouse=True)
def all_are_large(monkeypatch):
    monkeypatch.setattr(hashes, "LARGE", 0)


def test_an_edit_that_keeps_the_size_and_the_time_is_seen(tmp_path):
    publish(tmp_path, OLD)
    status = (file := tmp_path / "summary.csv").stat()
    file.write_bytes(b"odd")
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    with pytest.raises(InputError, match="has been changed"):
        publish(tmp_path, NEW)
    assert file.read_bytes() == b"odd"


def test_a_refusal_that_comes_late_stops_the_run_and_loses_nothing(tmp_path, monkeypatch):
    publish(tmp_path, OLD)
    (tmp_path / "summary.csv").write_bytes(b"edited")
    before, digest, begun = visible(tmp_path), hashes.digest, threading.Event()
    monkeypatch.setattr(hashes, "digest", lambda path: begun.wait(20) and digest(path))
    with output_directory(tmp_path, "backtest") as directory:
        directory.check_soon(["summary.csv"])
        directory.write("summary.csv", b"new")
        begun.set()
        with pytest.raises(InputError, match="has been changed"):
            wait_for(directory.raise_refusal, 20)
    assert visible(tmp_path) == before
