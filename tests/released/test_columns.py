"""Every table begins with the columns that were released, in their order. New ones come after them.

columns.txt has each command, and below it the header of each table as the release wrote it.
"""

from pathlib import Path

import pandas as pd
import pytest

BLOCKS = [block.splitlines() for block in Path(__file__).with_name("columns.txt").read_text().split("\n\n")]
SERIES = "data: {path: prices.csv}\noutput: {forecasts: csv}\n"
BOOK = "portfolios: {book: {weights: {A: 0.5, B: 0.5}, value: 100}}\nscenarios: {crash: {shock: {A: -10%}}}\n"


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: block[0][2:])
def test_released_columns_keep_their_places(block, cli, prices):
    prices[["A", "B"]][:150].to_csv("prices.csv")
    pnl = prices.diff()[1:150]
    pd.DataFrame({"pnl": pnl["A"], "model": pnl["B"], "var": 2.0}).to_csv("desk.csv")
    Path("series.yaml").write_text(SERIES)
    Path("book.yaml").write_text(SERIES + BOOK)
    command, released = block[0].removeprefix("$ "), dict(line.split() for line in block[1:])

    done = cli(command + (" --format csv" if "stdout" in released else " --out out --charts none"))

    assert done.code == 0, done.err
    for name, header in released.items():
        text = done.out if name == "stdout" else Path("out", name).read_text()
        columns = header.split(",")
        assert text.partition("\n")[0].split(",")[: len(columns)] == columns, name
