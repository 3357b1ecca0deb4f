"""Makes docs/report.png, the first screen of the demo's report: python -m docs.screenshot

It needs Chromium on PATH.
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from tests.browsers.base import LAPTOP
from tests.browsers.chromium import Chromium

DOCS = Path(__file__).resolve().parent
MOST_BYTES = 150_000


def main():
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder, config = Path(name), DOCS.parent / "configs" / "demo.yaml"
        options = ["--out", folder / "results", "--forecasts", "none", "--quiet"]
        subprocess.run([sys.executable, "-m", "varcli", "backtest", config, *options], check=True)
        with Chromium(folder) as browser:
            browser.load(folder / "results" / "report.html")
            _, top, _, height = browser.box(".glance", scroll=False)
            browser.resize((LAPTOP[0], round(top + height) + 10), scale=1.5)
            shot = Image.open(io.BytesIO(browser.screenshot())).convert("RGB")
            assert browser.complaints() == []
    png = io.BytesIO()
    shot.quantize(256, method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        png, "PNG", optimize=True
    )
    assert png.tell() < MOST_BYTES, f"the picture has {png.tell():,} bytes"
    (DOCS / "report.png").write_bytes(png.getvalue())


if __name__ == "__main__":
    main()
