"""Kills and failures at every step of publishing, on a file system without links."""

import errno
import itertools
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.output.support import (
    MINE,
    NEW,
    OLD,
    before_each_change,
    held_open,
    is_tidy,
    killed_states,
    publish,
    reopen,
    whole_run,
)
from tests.process.support import visible
from varcli.errors import InputError, RunError
from varcli.output import disk

pytestmark = pytest.mark.usefixtures("no_links")


def publish_new(folder):
    publish(folder, NEW)


def just_before_the_commit(folder):
    return [state for state in killed_states(folder, publish_new) if not (state / "run.json").exists()][-1]


def assert_unmixed(folder):
    """Returns the run, if the folder claims by a run.json to hold one."""
    files = visible(folder)
    if "run.json" in files:
        return whole_run(folder)
    assert MINE.items() <= files.items()
    assert files.items() <= (OLD | MINE).items() or files.items() <= (NEW | MINE).items()


def test_a_kill_before_any_step_leaves_no_mix_and_recovers_to_one_whole_run(folder):
    seen = []
    for state in killed_states(folder, publish_new):
        before = assert_unmixed(state)
        reopen(state)
        seen.append(whole_run(state))
        assert before in (None, seen[-1])
        assert is_tidy(state)
    assert seen == sorted(seen, reverse=True)
    assert min(seen.count(b"old"), seen.count(b"new")) > 3


def test_so_does_a_kill_during_that_recovery(folder):
    states = killed_states(just_before_the_commit(folder), reopen)
    assert len(states) > len(OLD) + len(NEW)
    for state in states:
        assert_unmixed(state)
        reopen(state)
        assert whole_run(state) == b"old"
        assert is_tidy(state)


def test_a_first_run_that_is_killed_recovers_to_all_or_nothing(tmp_path):
    (tmp_path / "o").mkdir()
    counts = set()
    for state in killed_states(tmp_path / "o", publish_new):
        reopen(state)
        counts.add(len(visible(state)))
        assert (state / "charts").exists() == bool(visible(state))
    assert counts == {0, len(NEW) + 1}


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failure_of_any_rename_is_rolled_back_at_once(folder, failure):
    for step in itertools.count():
        renames = itertools.count()

        def fail(function, *paths, step=step, renames=renames):
            if function == "replace" and next(renames) == step:
                raise failure

        try:
            with before_each_change(fail):
                publish_new(folder)
            break
        except (RunError, KeyboardInterrupt) as error:
            assert error is failure or "Earlier results are intact" in str(error)
        assert whole_run(folder) == b"old"
        assert is_tidy(folder)
    assert step > len(OLD) + len(NEW)
    assert whole_run(folder) == b"new"


@pytest.mark.parametrize("name", ["run.json", *OLD])
def test_a_file_opened_at_the_last_moment_is_named_and_nothing_changes(folder, name):
    swapping = (folder / ".varcli-work" / "journal.json").exists
    with held_open(Path(name).name, swapping), pytest.raises(RunError) as caught:
        publish_new(folder)
    assert f"{folder / name}: it is open in another program" in str(caught.value)
    assert "Earlier results are intact" in str(caught.value)
    assert whole_run(folder) == b"old"
    assert is_tidy(folder)


def test_a_virus_scanners_brief_hold_is_waited_out(folder):
    tries = itertools.count()
    with held_open("summary.csv", lambda: next(tries) % 2):
        publish_new(folder)
    assert whole_run(folder) == b"new"


def test_a_rollback_that_fails_too_says_so_and_is_completed_by_the_next_run(folder):
    def drive_gone(function, *paths):
        if (folder / "fresh.csv").exists():
            raise OSError(errno.EIO, "Input/output error")

    with before_each_change(drive_gone), pytest.raises(RunError, match="next run there restores") as caught:
        publish_new(folder)
    assert "intact" not in str(caught.value)
    reopen(folder)
    assert whole_run(folder) == b"old"


def test_debris_that_cannot_be_removed_does_not_fail_a_published_run(folder):
    def keep(function, *paths):
        if function == "unlink" and "lock" not in str(paths[0]):
            raise PermissionError

    with before_each_change(keep):
        publish_new(folder)
    reopen(folder)
    assert whole_run(folder) == b"new"
    assert is_tidy(folder)


def test_recovery_keeps_what_the_user_has_edited_since_the_kill(folder):
    state = just_before_the_commit(folder)
    for name in ("summary.csv", "fresh.csv"):
        (state / name).write_bytes(b"edited")
    before = visible(state)
    with pytest.raises(InputError, match=r"summary\.csv has been changed"):
        reopen(state)
    assert visible(state) == before
    (state / "summary.csv").unlink()
    reopen(state)
    assert (state / "fresh.csv").read_bytes() == b"edited"
    (state / "fresh.csv").unlink()
    assert whole_run(state) == b"old"


def test_results_set_aside_are_kept_when_the_journal_is_damaged(folder):
    state = just_before_the_commit(folder)
    (state / ".varcli-work" / "journal.json").write_text("")
    with pytest.raises(InputError, match=r"journal\.json is damaged"):
        reopen(state)
    assert len(list(state.glob(".varcli-work/aside/*"))) == len(OLD) + 1


def test_no_path_in_the_work_area_is_longer_than_a_charts(folder):
    name, lengths = f"charts/{'x' * 100}.png", []
    with before_each_change(lambda *_: lengths.extend(len(str(path)) for path in folder.glob(".v*/**/*"))):
        publish(folder, {name: b""})
        publish_new(folder)
    assert max(lengths) - len(str(folder)) < len("/charts/overview-hit_ratios-c99.png")


def test_a_path_too_long_for_windows_is_explained(folder, monkeypatch):
    def limit(function, *paths):
        if function == "replace" and len(str(paths[1])) >= 260:
            raise FileNotFoundError(errno.ENOENT, "No such path", str(paths[0]), None, str(paths[1]))

    monkeypatch.setattr("varcli.output.directory.sys", SimpleNamespace(platform="win32"))
    with before_each_change(limit), pytest.raises(RunError, match="shorter --out"):
        publish(folder / ("d" * 60), {f"charts/{'x' * 190}.png": b""})
    assert whole_run(folder) == b"old"


def test_windows_deletes_a_read_only_result_once_it_is_made_writable(folder, monkeypatch):
    unlink = os.unlink

    def strict(path, *, dir_fd=None):
        if not os.stat(path, dir_fd=dir_fd).st_mode & 0o200:
            raise PermissionError
        unlink(path, dir_fd=dir_fd)

    (folder / "summary.csv").chmod(0o444)
    monkeypatch.setattr(os, "unlink", strict)
    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="win32"))
    publish_new(folder)
    assert whole_run(folder) == b"new"
    assert is_tidy(folder)


@pytest.mark.skipif(sys.platform == "win32", reason="it cannot open a folder")
@pytest.mark.parametrize("supported", [True, False])
def test_macos_empties_the_drives_cache_before_the_first_move_and_the_commit(folder, monkeypatch, supported):
    shown = []

    def fcntl(descriptor, request):
        assert request == 51
        shown.append(visible(folder))
        if not supported:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    before = visible(folder)
    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(disk, "_fcntl", SimpleNamespace(F_FULLFSYNC=51, fcntl=fcntl))
    publish_new(folder)
    assert shown == [before, NEW | MINE, visible(folder)]
