"""The first backtest of one series, on an empty kernel cache, beside the first release's.

python -m benchmarks.first_run [METHODS ...]

Needs the git history, from which that release is unpacked.
"""

import compileall
import io
import os
import statistics
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from benchmarks.processes import FOUR, backtest, report, seconds
from varcli.sample import sample_path

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "1f24cd7"


def unpack_release(folder):
    command = ["git", "-C", ROOT, "archive", "--format=zip", RELEASE, "varcli"]
    zipfile.ZipFile(io.BytesIO(subprocess.run(command, check=True, capture_output=True).stdout)).extractall(
        folder
    )
    return folder


def timed_run(tree, methods, folder):
    """Seconds, and the forecasts. The kernel cache is in `folder`."""
    folder.mkdir(exist_ok=True)
    arguments = backtest(folder, sample_path(), methods, 1000, "csv")[1:]
    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(folder / "cache")}
    taken = seconds(
        [sys.executable, "-m", "varcli", *arguments, "--columns", "SP500"], cwd=folder, env=environment
    )
    return taken, (folder / "results" / "forecasts.csv").read_bytes()


def one_round(release, methods, folder):
    """Seconds on an empty cache, on a full one, and for the release on an empty one."""
    (cold, first), (warm, second) = (timed_run(ROOT, methods, folder / "new") for _ in range(2))
    assert first == second, "a cold and a warm cache gave different forecasts"
    return cold, warm, timed_run(release, methods, folder / "old")[0]


def main(cases):
    with tempfile.TemporaryDirectory() as scratch:
        release = unpack_release(Path(scratch, "release"))
        for tree in (ROOT, release):
            compileall.compile_dir(tree / "varcli", quiet=1)
        for methods in cases:
            laps = [one_round(release, methods, Path(tempfile.mkdtemp(dir=scratch))) for _ in range(3)]
            cold, warm, theirs = map(statistics.median, zip(*laps, strict=True))
            report(
                f"{methods} (then {warm:.1f} s)",
                cold,
                f"commit {RELEASE}",
                theirs,
                0.55 if methods == "ensemble" else None,
            )


if __name__ == "__main__":
    main(sys.argv[1:] or (FOUR, "garch:dist=t", "ensemble"))
