"""What each trick in varcli/startup.py gains: a whole command without it, as a ratio to one with it."""

import sys
import tempfile

from benchmarks.market import price_file
from benchmarks.processes import backtest, race
from varcli.sample import sample_path

LAUNCH = "import sys; from varcli import startup; {}; from varcli.cli.main import main; main()"


def launch(arguments, without=None):
    patch = f"startup.{without} = {'sys.exit' if without == 'leave' else 'lambda *_: None'}"
    return [sys.executable, "-c", LAUNCH.format(patch if without else "pass"), *arguments]


def main():
    with tempfile.TemporaryDirectory() as folder:
        runs = {
            "compare": (
                ["compare", sample_path(), "-m", "normal,ewma"],
                ("one_blas_thread", "collect_rarely", "leave"),
                9,
            ),
            "the batch": (
                backtest(folder, price_file(folder, 500, 5000))[1:],
                ("load_compiler", "before_fork", "keep_freed_memory"),
                9,
            ),
        }
        for name, (arguments, tricks, rounds) in runs.items():
            base, *times = race([launch(arguments, trick) for trick in (None, *tricks)], folder, rounds)
            for trick, seconds in zip(tricks, times, strict=True):
                print(f"{name} without {trick:<18}{seconds:6.2f} s | {seconds / base:.2f} of {base:.2f} s")


if __name__ == "__main__":
    main()
