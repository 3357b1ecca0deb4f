"""Whole runs against edits, open files, signals and full disks. None of them may rely on links."""

import errno
import gc
import json
import os
import resource
import signal
import zipfile
from pathlib import Path

import psutil
import pytest

from tests.output.support import NEW, OLD, held_open, publish
from tests.process.support import bound_by_permissions, like_windows, run, start, visible, wait_for
from varcli.errors import InputError
from varcli.output.directory import output_directory
from varcli.output.hashes import HashedFile

pytestmark = pytest.mark.usefixtures("no_links")

QUICK = "compare prices.csv -m normal -c 95 --charts none --out o"
SLOW = "compare prices.csv -m normal,ewma -w 20,30,40,50,60 --charts all --jobs 2 --out o"


def test_only_varclis_own_unchanged_files_are_replaced_or_removed(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "stale.csv").write_bytes(b"edited")
    publish(tmp_path, NEW)
    assert visible(tmp_path)["stale.csv"] == b"edited"
    (tmp_path / "summary.csv").write_bytes(b"edited")
    before = visible(tmp_path)
    for files, words in [
        ({"summary.csv": b""}, "changed since"),
        ({"stale.csv": b""}, "not written by varcli"),
    ]:
        with pytest.raises(InputError, match=words):
            publish(tmp_path, files)
    assert visible(tmp_path) == before


@pytest.mark.parametrize(
    "manifest",
    [
        "mine",
        "[]",
        '{"format": 1, "files": ["notes.txt"]}',
        '{"format": 2, "tool": "varcli"}',
        '{"format": 1, "tool": "varcli", "command": "backtest", "file_sha256": {"../x": ""}}',
    ],
)
def test_a_run_json_that_is_not_this_versions_is_left_alone(tmp_path, manifest):
    (tmp_path / "run.json").write_text(manifest)
    with pytest.raises(InputError):
        publish(tmp_path, NEW)
    assert visible(tmp_path) == {"run.json": manifest.encode()}


def test_out_dot_keeps_the_users_files_and_leaves_no_stale_chart(tmp_path, cli, prices):
    (tmp_path / "charts").mkdir()
    (tmp_path / "charts" / "mine.png").write_bytes(b"mine")
    mine = visible(tmp_path)
    for column in "AB":
        assert cli(f"compare prices.csv -m normal -c 95 --columns {column} --out .").code == 0
    files = visible(tmp_path)
    assert set(files) == {*mine, *json.loads(files["run.json"])["files"]}
    assert mine.items() <= files.items()
    assert not list(tmp_path.glob("charts/A-*"))
    assert list(tmp_path.glob("charts/B-*"))


@pytest.fixture
def earlier(tmp_path, cli, prices):
    assert cli(QUICK).code == 0
    return visible(tmp_path / "o")


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (QUICK, "ranking.csv"),
        (QUICK, "run.json"),
        (f"{QUICK} --forecasts none", "forecasts.csv"),
        ("backtest c.yaml --data prices.csv --out o --dry-run", "summary.csv"),
    ],
)
def test_an_open_file_is_found_before_the_work(tmp_path, cli, earlier, monkeypatch, line, name):
    (tmp_path / "c.yaml").write_text("methods: [normal]")
    monkeypatch.setattr("varcli.engine.commands.backtest.run_task", None)
    with held_open(name):
        done = cli(line)
    assert done.code == 1
    assert f"cannot replace {Path('o', name)}: it is open in another program" in done.err
    assert visible(tmp_path / "o") == earlier


def test_an_open_file_that_stays_is_no_obstacle(cli, earlier):
    with held_open("forecasts.csv"):
        assert cli("forecast prices.csv -m normal --charts none --out o").code == 0
        assert cli("evaluate o/forecasts.csv --forecasts none --charts none --out o").code == 0


def test_an_input_is_known_in_any_case_where_the_disk_ignores_case(folder, monkeypatch):
    (folder / "SUMMARY.csv").write_bytes(b"another file")
    with output_directory(folder, "backtest", [str(folder / "SUMMARY.csv")]) as directory:
        directory.check(["summary.csv"])
        monkeypatch.setattr(os.path, "samefile", lambda one, other: one.lower() == other.lower())
        with pytest.raises(InputError, match="this run's input"):
            directory.check(["summary.csv"])


def start_working(tmp_path, **options):
    """A run that has staged its first file and has both its workers, but has yet to draw its charts."""
    process = start(SLOW, tmp_path, **options)
    wait_for((tmp_path / "o" / ".varcli-work" / "new" / "0").exists)
    wait_for(lambda: len(workers_of(process)) >= 2)
    return process


def workers_of(process):
    """Without those that only compile ahead."""
    family = psutil.Process(process.pid).children(recursive=True)
    return [member for member in family if "-P" not in member.cmdline()]


@pytest.mark.parametrize(
    ("number", "code", "spawned"),
    [
        (signal.SIGKILL, -9, False),
        (signal.SIGINT, 130, False),
        (signal.SIGINT, 130, True),
        (signal.SIGTERM, 143, False),
    ],
)
def test_a_signal_mid_run_keeps_the_previous_results_and_ends_the_workers(
    tmp_path, cli, earlier, number, code, spawned
):
    process = start_working(tmp_path, env=like_windows() if spawned else None)
    workers = psutil.Process(process.pid).children(recursive=True)
    # Ctrl-C reaches the whole process group.
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    _, errors = process.communicate(timeout=30)
    assert process.returncode == code
    assert b"Traceback" not in errors
    assert len(workers) >= 2
    wait_for(lambda: all(not w.is_running() or w.status() == psutil.STATUS_ZOMBIE for w in workers), 20)
    assert visible(tmp_path / "o") == earlier
    assert (tmp_path / "o" / ".varcli-work").exists() == (number == signal.SIGKILL)
    assert cli(QUICK).code == 0
    assert not (tmp_path / "o" / ".varcli-work").exists()


def test_a_second_run_exits_1_and_a_killed_worker_ends_the_first_with_a_message(tmp_path, cli, earlier):
    first = start_working(tmp_path)
    first.send_signal(signal.SIGSTOP)
    try:
        second = cli(QUICK)
        assert (tmp_path / "o" / ".varcli-work" / "new" / "0").exists()
        workers_of(first)[-1].kill()
    finally:
        first.send_signal(signal.SIGCONT)
    assert second.code == 1
    assert "another varcli run" in second.err
    _, errors = first.communicate(timeout=60)
    assert first.returncode == 1
    assert b"worker process was killed" in errors
    assert visible(tmp_path / "o") == earlier


@pytest.mark.parametrize("forecasts", ["csv", "parquet"])
def test_a_disk_that_refuses_more_keeps_the_previous_results(tmp_path, earlier, forecasts):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = run(f"{QUICK} -w 100 --forecasts {forecasts}", tmp_path, preexec_fn=limit)
    assert done.returncode == 1
    assert b"cannot write to o" in done.stderr
    assert b"Traceback" not in done.stderr
    assert visible(tmp_path / "o") == earlier
    assert not (tmp_path / "o" / ".varcli-work").exists()


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("room", [0, 3_000, 12_000, 30_000])
def test_a_disk_that_fills_while_reuse_is_written_is_one_error(cli, prices, tmp_path, monkeypatch, room):
    """Once it is full, every file that is still open fails again as it is closed."""
    free = [room]

    def spend(size):
        free[0] -= size
        if free[0] < 0:
            raise OSError(errno.ENOSPC, "No space left on device")

    def limited(write):
        return lambda file, data: spend(len(data)) or write(file, data)

    close = zipfile.ZipFile.close
    monkeypatch.setattr(zipfile._ZipWriteFile, "write", limited(zipfile._ZipWriteFile.write))
    monkeypatch.setattr(zipfile.ZipFile, "close", lambda file: file.fp and (close(file), spend(1)))
    monkeypatch.setattr(HashedFile, "write", limited(HashedFile.write))
    (tmp_path / "c.yaml").write_text("data: prices.csv\nmethods: normal\noutput: {dir: o, charts: none}")
    outcome = cli("backtest c.yaml --reuse")
    gc.collect()
    assert outcome.code == 1
    assert "No space left" in outcome.err


def test_an_unwritable_directory_is_found_before_the_work(tmp_path, prices):
    (tmp_path / "o").mkdir(mode=0o555)
    # The work would end in exit code 2, as the window is too long.
    done = run(f"{QUICK} -w 9999", tmp_path, bound_by_permissions())
    assert done.returncode == 1
    assert b"Permission denied" in done.stderr
