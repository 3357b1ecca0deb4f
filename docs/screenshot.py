"""Makes docs/report.png, the report's first screen for each of the three jobs: python -m docs.screenshot

It needs Chromium on PATH.
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

from tests.browsers.chromium import Chromium

ROOT = Path(__file__).resolve().parent.parent
JOBS = {
    "method": "backtest configs/demo.yaml",
    "desk": "evaluate sample_data/desks.csv --by desk --pnl actual --hypothetical hypothetical"
    " --theoretical theoretical --var var99 --es es99 --confidence 99",
    "fund": "backtest configs/fund.yaml --holidays carry",
}
PANEL, GAP = (660, 1000), 16
MOST_BYTES = 150_000


def first_screens(folder):
    with Chromium(folder) as browser:
        for job, command in JOBS.items():
            options = ["--out", folder / job, "--forecasts", "none", "--quiet"]
            subprocess.run([sys.executable, "-m", "varcli", *command.split(), *options], check=True, cwd=ROOT)
            browser.load(folder / job / "report.html", size=PANEL)
            yield ImageOps.expand(Image.open(io.BytesIO(browser.screenshot())), 1, "#b9c0c8")
            assert browser.complaints() == []


def main():
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        panels = list(first_screens(Path(folder)))
    width, height = panels[0].size
    picture = Image.new("RGB", (len(panels) * (width + GAP) - GAP, height), "white")
    for place, panel in enumerate(panels):
        picture.paste(panel, (place * (width + GAP), 0))
    png = io.BytesIO()
    picture.quantize(256, method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        png, "PNG", optimize=True
    )
    assert png.tell() < MOST_BYTES, f"the picture has {png.tell():,} bytes"
    (ROOT / "docs" / "report.png").write_bytes(png.getvalue())


if __name__ == "__main__":
    main()
