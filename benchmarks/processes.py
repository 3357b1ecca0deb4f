"""Whole commands beside their baselines. For one part only: python -m benchmarks.processes batch"""

import compileall
import contextlib
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil

import varcli
from benchmarks.market import price_file

VARCLI = str(Path(sys.executable).with_name("varcli"))
BASELINES = Path(__file__).parent / "baselines"
FOUR = "normal,historical,ewma,fhs"
QUIET = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def seconds(command, **options):
    started = time.perf_counter()
    subprocess.run(command, check=True, **QUIET, **options)
    return time.perf_counter() - started


def race(commands, folder, rounds=5):
    """Median seconds of each, taking turns in shuffled order, after a round that fills the caches."""
    laps, order = [[] for _ in commands], random.Random(0)
    for _ in range(rounds + 1):
        for place in order.sample(range(len(commands)), len(commands)):
            laps[place].append(seconds(commands[place], cwd=folder))
    return [statistics.median(own[1:]) for own in laps]


def report(work, ours, peer, theirs, ceiling=None):
    ratio = ours / theirs
    verdict = (
        ""
        if ceiling is None
        else f", {'within' if ratio <= ceiling else 'OVER'} its ceiling of {ceiling:.3g}"
    )
    print(f"{work:<44}{ours:7.2f} s | {peer:<22}{theirs:8.2f} s | {ratio:.3g} of it{verdict}", flush=True)


def backtest(folder, data, methods=FOUR, window=250, forecasts="none", charts="none"):
    config = Path(folder, "config.yaml")
    config.write_text(f"output: {{charts: {charts}}}")
    options = f"-m {methods} -w {window} --forecasts {forecasts} --out results --quiet"
    return [VARCLI, "backtest", config, "--data", data, *options.split()]


def against_script(work, folder, data, ceiling, rounds=9, **output):
    script = [sys.executable, BASELINES / "pandas_backtest.py", data, "baseline.csv"]
    ours, theirs = race([backtest(folder, data, **output), script], folder, rounds)
    keys = ["series", "method", "confidence"]
    both = pd.read_csv(f"{folder}/results/summary.csv").merge(pd.read_csv(f"{folder}/baseline.csv"), on=keys)
    assert len(both) == 4000
    # pandas' EWMA has no window, which can move a breach that is very close to the line.
    assert (both["breaches_x"] - both["breaches_y"]).abs().max() <= 1
    report(work, ours, "pandas, VaR and Kupiec", theirs, ceiling)


def batch(folder):
    against_script("500 x 5,000, four methods, every test", folder, price_file(folder, 500, 5000), 0.75)


def ragged(folder):
    against_script("the same, listed over 3,000 days", folder, price_file(folder, 500, 5000, 3000), 0.9)


def default_output(folder):
    data = price_file(folder, 500, 5000)
    against_script(
        "the batch with charts and forecasts.csv", folder, data, 3, 5, forecasts="csv", charts="auto"
    )


def printer(folder):
    """Why kernels/csv_text exists. It should save a fifth of the time."""
    command = backtest(folder, price_file(folder, 500, 5000), forecasts="csv", charts="auto")
    launch = "from varcli.report import csv_format; csv_format.can_format = lambda table: False;"
    launch += "from varcli.cli.main import main; main()"
    ours, theirs = race([command, [sys.executable, "-c", launch, *command[1:]]], folder, 3)
    report("the batch with charts and forecasts.csv", ours, "Arrow's formatting", theirs, 0.8)


def garch(folder):
    data, days = price_file(folder, 20, 5000), 25
    (ours,) = race([backtest(folder, data, "garch:dist=t", 1000)], folder, 3)
    loop = [sys.executable, BASELINES / "arch_loop.py", data, str(days)]
    per_fit = float(subprocess.run(loop, check=True, capture_output=True).stdout)
    report("GARCH-t, 80,000 daily fits", ours, f"arch, from {20 * days} fits", 80_000 * per_fit, 1 / 300)


def start_up(folder):
    commands = [
        [sys.executable, "-c", "import pandas"],
        [VARCLI, "--help"],
        [VARCLI, "compare", "-m", "normal,ewma"],
    ]
    imported, helped, compared = race(commands, folder, 11)
    report("--help", helped, "import pandas", imported)
    report("compare --methods normal,ewma", compared, "import pandas", imported, 1.8)


def decompose(folder):
    data = price_file(folder, 1000, 2500)
    methods = ("normal", "ewma", "historical", "monte_carlo")
    commands = [[VARCLI, "decompose", data, "--weights", "equal", "--method", method] for method in methods]
    inspected, *taken = race([[VARCLI, "inspect", data], *commands], folder, 3)
    for method, ours in zip(methods, taken, strict=True):
        report(f"decompose 1,000 x 2,500, {method}", ours, "inspect", inspected)


def peak_memory(command, folder):
    """The highest sum of resident memory over the command and its workers, in GB."""
    process, peak = psutil.Popen(command, cwd=folder, **QUIET), 0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(
                peak, sum(member.memory_info().rss for member in [process, *process.children(recursive=True)])
            )
        time.sleep(0.02)
    assert process.returncode == 0
    return peak / 1e9


def scale(folder):
    """The host's load drifts within minutes, so the small run is timed on both sides of each large one."""
    small = backtest(folder, price_file(folder, 500, 5000), forecasts="parquet")
    seconds(small, cwd=folder)
    for series, days in ((5000, 5000), (500, 50_000)):
        large = [*backtest(folder, price_file(folder, series, days), forecasts="parquet"), "--out", "large"]
        peak = peak_memory(large, folder)
        laps = [seconds(command, cwd=folder) for command in (small, small, large, small, small)]
        ours = laps.pop(2)
        work = f"{series:,} x {days:,}, Parquet, peak {peak:.2f} GB"
        report(work, ours, "500 x 5,000", statistics.median(laps))


def drifting(folder):
    data = price_file(folder, 20, 3000)
    commands = []
    for rebalance in ("never", "always"):
        place = Path(folder, rebalance)
        place.mkdir()
        commands.append([*backtest(place, data, "ensemble", 1000), "--jobs", "1"])
        book = f"portfolios_only: true\nportfolios: {{book: {{weights: equal, rebalance: {rebalance}}}}}"
        Path(place, "config.yaml").write_text("output: {charts: none}\n" + book)
    ours, fixed = race(commands, folder, 3)
    report("ensemble, buy-and-hold 20 x 3,000, one core", ours, "fixed weights", fixed)


def reuse(folder, rounds=3):
    """Each round is a night: the file grows by a day, and is run in full and on the night before."""
    header, *rows = price_file(folder, 20, 5000).read_text().splitlines(keepends=True)
    data, laps = Path(folder, "tonight.csv"), []
    full = [*backtest(folder, data, "ensemble", 1000), "--out", "full"]
    nightly = [*backtest(folder, data, "ensemble", 1000), "--reuse"]
    for days in range(len(rows) - rounds, len(rows) + 1):
        data.write_text("".join([header, *rows[:days]]))
        laps.append([seconds(command, cwd=folder) for command in (nightly, full)])
        for table in Path(folder, "full").glob("*.csv"):
            assert table.read_bytes() == Path(folder, "results", table.name).read_bytes()
    ours, whole = map(statistics.median, zip(*laps[1:], strict=True))
    report("ensemble, 20 x 5,000, a day more, --reuse", ours, "a full run", whole, 0.25)


def one_series(folder):
    command = backtest(folder, price_file(folder, 1, 50_000), "ensemble", 1000)
    ours, alone = race([command, [*command, "--jobs", "1"]], folder, 3)
    report("ensemble, one series of 50,000 days", ours, "--jobs 1", alone)


def main(names=()):
    # pip gave the peers their bytecode. An editable install under PYTHONDONTWRITEBYTECODE never gets any.
    compileall.compile_dir(Path(varcli.__file__).parent, quiet=1)
    parts = {
        part.__name__: part
        for part in (
            batch,
            ragged,
            default_output,
            printer,
            garch,
            start_up,
            decompose,
            scale,
            drifting,
            reuse,
            one_series,
        )
    }
    with tempfile.TemporaryDirectory() as scratch:
        for name in names or parts:
            folder = Path(scratch, name)
            folder.mkdir()
            parts[name](folder)


if __name__ == "__main__":
    main(sys.argv[1:])
