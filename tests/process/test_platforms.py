"""Windows and macOS, simulated: the code is given the calls and the errors that it would meet there."""

import ctypes
import errno
import ntpath
import os
import sys
import threading
from types import SimpleNamespace

import pytest
import typer.core
import yaml

from tests.process.support import like_windows, run, visible
from varcli.cli import app
from varcli.cli.screen import console
from varcli.engine.execution import workers
from varcli.errors import RunError


class Overlay(SimpleNamespace):
    """A module with some names replaced, for one importer alone."""

    def __getattr__(self, name):
        return getattr(self.module, name)


@pytest.fixture
def windows(monkeypatch):
    for module in (app, console):
        monkeypatch.setattr(module, "sys", Overlay(module=sys, platform="win32"))
    monkeypatch.setattr(typer.core, "os", Overlay(module=os, name="nt"))


def test_spawned_workers_without_links_in_cp1252_give_the_same_files(tmp_path, cli, prices):
    prices.rename(columns={"A": "日経"}).iloc[:, :1].to_csv(tmp_path / "prices.csv")
    line = "compare prices.csv -m historical -c 95 --out o"
    assert cli(line).code == 0
    expected = visible(tmp_path / "o")
    done = run(f"{line} --jobs 2", tmp_path, env=like_windows())
    assert done.returncode == 0, done.stderr
    assert rb"\u65e5\u7d4c" in done.stdout
    assert b"Warning" not in done.stderr
    assert visible(tmp_path / "o") == expected


def test_a_task_is_awaited_in_short_waits_as_ctrl_c_ends_no_other_on_windows(monkeypatch):
    timeouts, finish, wait = [], threading.Lock(), threading.Condition.wait

    def record(condition, timeout=None):
        if threading.current_thread() is threading.main_thread():
            timeouts.append(timeout)
            if len(timeouts) == 1:
                finish.release()
        return wait(condition, timeout)

    finish.acquire()
    with workers.thread_workers(1) as one:
        future = one.submit(finish.acquire)
        monkeypatch.setattr(threading.Condition, "wait", record)
        assert one.wait(future)
    assert timeouts
    assert all(timeout is not None and timeout <= 1 for timeout in timeouts)


def test_a_pattern_stays_one_argument_and_a_tilde_is_home(windows, cli, tmp_path, prices, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in "AB":
        prices[[name]].to_csv(tmp_path / f"part_{name}.csv")
    (tmp_path / "c.yaml").write_text("methods: [normal]\nconfidence: 99")
    for pattern in ("part_*.csv", "~/part_*.csv"):
        assert len(cli("backtest c.yaml --dry-run -f json --data", pattern).rows) == 2


def test_init_on_another_drive_names_the_data_in_full(cli, tmp_path, prices, monkeypatch):
    def relpath(path, start):
        return ntpath.relpath(f"C:{path}", f"D:{start}")

    monkeypatch.setattr(
        "varcli.config.starter.os", Overlay(module=os, path=Overlay(module=os.path, relpath=relpath))
    )
    (tmp_path / "d").mkdir()
    assert cli("init prices.csv --out d/c.yaml").code == 0
    assert yaml.safe_load((tmp_path / "d" / "c.yaml").read_text())["data"]["path"] == str(
        tmp_path / "prices.csv"
    )
    assert cli("backtest d/c.yaml --dry-run").code == 0


@pytest.mark.parametrize("platform", ["win32", "linux"])
def test_einval_means_a_closed_pipe_on_windows_only(tmp_path, monkeypatch, platform):
    def write(text):
        raise OSError(errno.EINVAL, "Invalid argument")

    with open(tmp_path / "pipe", "w") as pipe:
        stdout = SimpleNamespace(write=write, fileno=pipe.fileno)
        monkeypatch.setattr(console, "sys", SimpleNamespace(platform=platform, stdout=stdout))
        if platform == "win32":
            console.write_result("table")
            assert os.path.samestat(os.fstat(pipe.fileno()), os.stat(os.devnull))
        else:
            with pytest.raises(RunError, match="Invalid argument"):
                console.write_result("table")


@pytest.mark.parametrize(("kind", "coloured"), [("Windows 10", True), ("older", False), ("NUL", False)])
def test_colour_goes_only_to_a_console_that_turns_it_on(windows, cli, prices, monkeypatch, kind, coloured):
    modes = [3]

    def get_mode(handle, mode):
        mode.contents.value = modes[-1]
        return kind != "NUL"

    def set_mode(handle, mode):
        if kind == "Windows 10":
            modes.append(mode)
        return kind == "Windows 10"

    system = SimpleNamespace(kernel32=SimpleNamespace(GetConsoleMode=get_mode, SetConsoleMode=set_mode))
    monkeypatch.setattr(console, "_ctypes", Overlay(module=ctypes, windll=system))
    monkeypatch.setattr(console, "_msvcrt", SimpleNamespace(get_osfhandle=int))
    monkeypatch.setenv("TERM", "")
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setattr(sys.stdout, "fileno", lambda: 1)
    shown = cli("compare prices.csv -m normal").out
    assert "normal" in shown
    assert ("\x1b[" in shown) == coloured
    assert modes == ([3, 7] if coloured else [3])
