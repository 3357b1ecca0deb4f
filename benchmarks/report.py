"""report.html: its size, the CPU time to write it, and the time that Chromium takes to open it."""

import contextlib
import statistics
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from benchmarks.market import price_file
from tests.browsers.chromium import Chromium
from varcli.cli.main import run
from varcli.report import html


def varcli(line):
    with mock.patch.object(sys, "argv", ["varcli", *line.split()]):
        assert run() == 0


def writing_seconds(line):
    """The CPU time of the page alone, within a whole run."""
    render, spent = html.render_report, []

    def timed(*arguments):
        started = time.thread_time()
        page = render(*arguments)
        spent.append(time.thread_time() - started)
        return page

    with mock.patch.object(html, "render_report", timed):
        varcli(line)
    return spent[0]


def opening_seconds(path, charts):
    """From asking a new browser for the file until its grid and chart are on the screen."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, Chromium(Path(folder)) as browser:
        started = time.perf_counter()
        browser.load(path)
        seconds = time.perf_counter() - started
        assert browser.texts("#grid tbody a")
        assert bool(browser.texts("#lead .scatterlayer .trace")) == charts
        assert not browser.seen("Runtime.exceptionThrown")
    return seconds


def main():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        varcli("init --quiet")
        batch = f"--data {price_file('.', 500, 5000)} -m normal,historical,ewma,fhs -w 250 --forecasts none"
        runs = {
            "the starter": ("config.yaml", 12),
            "500 x 5,000, four methods": (batch, 25),
            "the same, --charts none": (f"{batch} --charts none", 25),
        }
        for name, (arguments, most) in runs.items():
            writing, path = (
                writing_seconds(f"backtest {arguments} --quiet --jobs 1"),
                Path("results/report.html").resolve(),
            )
            opening = "needs Chromium to be opened"
            if Chromium.INSTALLED:
                laps = [opening_seconds(path, "--charts none" not in arguments) for _ in range(3)]
                opening = f"opens in {statistics.median(laps):.2f} s (at most 3)"
            size = f"{path.stat().st_size / 1e6:5.1f} MB (at most {most})"
            print(f"{name:<28}{size} | {writing:.2f} s of CPU to write | {opening}", flush=True)


if __name__ == "__main__":
    main()
