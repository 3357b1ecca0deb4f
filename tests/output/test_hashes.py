"""The earlier run's large files are checked beside the run, and on Linux need not be read again."""

import hashlib
import os
import threading
import time

import pytest

from tests.output.support import NEW, OLD, publish
from tests.process.support import visible, wait_for
from varcli.errors import InputError
from varcli.output import hashes
from varcli.output.directory import output_directory


@pytest.fixture(autouse=True)
def all_are_large(monkeypatch):
    monkeypatch.setattr(hashes, "LARGE", 0)


@pytest.fixture
def noted(tmp_path, monkeypatch):
    monkeypatch.setattr(hashes, "_MOMENT", 100_000_000)  # a busy machine may take over 2 ms to write a note
    publish(tmp_path, OLD)
    if not hasattr(os, "listxattr") or not os.listxattr(tmp_path / "summary.csv"):
        pytest.skip("this file system has no extended attributes")
    return tmp_path / "summary.csv"


def test_an_untouched_file_is_not_read(noted, monkeypatch):
    monkeypatch.delattr(hashlib, "file_digest")
    assert hashes.digest(noted) == hashlib.sha256(b"old").hexdigest()


def test_an_edit_that_keeps_the_size_and_the_time_is_seen(noted):
    status = noted.stat()
    time.sleep(0.15)
    noted.write_bytes(b"odd")
    os.utime(noted, ns=(status.st_atime_ns, status.st_mtime_ns))
    with pytest.raises(InputError, match="has been changed"):
        publish(noted.parent, NEW)
    assert noted.read_bytes() == b"odd"


@pytest.mark.parametrize("text", [b"", b"\xff", b"7", b"[1, 2]", b'["0", [], "x"]'])
def test_a_damaged_note_is_passed_over(noted, text):
    os.setxattr(noted, os.listxattr(noted)[0], text)
    assert hashes.digest(noted) == hashlib.sha256(b"old").hexdigest()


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
