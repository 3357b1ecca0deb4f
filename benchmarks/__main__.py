"""`make bench`: every speed comparison, each in a fresh process."""

import subprocess
import sys

for name in (
    "kernel",
    "reading",
    "garch",
    "garch_regressors",
    "fitted",
    "processes",
    "books",
    "statement",
    "report",
    "first_run",
):
    print(f"\n== benchmarks.{name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
